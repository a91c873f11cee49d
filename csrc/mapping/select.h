/* Region-adaptive choice of a keyframe's candidates (paper section 3.2, step 1). */
#pragma once

#include "mapping/candidates.h"
#include "mapping/select_kernels.h"

typedef struct {
    const SelectKernels *kernels;
    int wanted;
    int columns, rows, stride; /* of the cells */
    int region_columns, region_rows;
    float block_cells; /* the paper's d, carried from one keyframe to the next */
    int16_t *strongest, *sample;
    float *medians, *thresholds; /* by region */
    uint8_t *chosen;             /* by cell: its pass plus one */
} Selector;

void selector_init(Selector *selector, Arena *arena, int width, int height, int wanted, bool simd);

/* Gives at most `wanted`, each with inverse depths from zero to `nearest`. */
void select_candidates(Selector *selector, const Pyramid *pyramid, float nearest,
                       Candidates *candidates);
