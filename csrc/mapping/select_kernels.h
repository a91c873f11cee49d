/* The one pass over a keyframe that point selection needs. */
#pragma once

#include "image/image.h"

enum {
    CELL = 4,                         /* pixels a side */
    GRADIENT_ONE = 2 * INTENSITY_ONE, /* fixed point of a gradient's size */
    PLACE_IN_CELL = CELL * CELL - 1,  /* the low bits of `strongest`: row * CELL + column */
};

typedef struct {
    /* For the cells with their top at pixel row `y`, which is not the image's first or last: the
     * strongest usable gradient with its place, and one of the gradients as a sample. Writes whole
     * vectors, so up to seven cells too many. */
    void (*scan_cells)(const Image *image, int y, int16_t *strongest, int16_t *sample);
} SelectKernels;

extern const SelectKernels select_kernels_simd, select_kernels_scalar;
