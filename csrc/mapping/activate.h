/* Turns candidates into points where the newest keyframe has fewest (paper section 3.2, step 3). */
#pragma once

#include "mapping/candidates.h"
#include "mapping/depth_memory.h"

/* A candidate that could be activated. */
typedef struct {
    Candidate *candidate;
    int host, cell;
    float inverse_depth;
    DepthPrior prior;
} Applicant;

typedef struct {
    uint8_t *distances; /* squared, in cells, to the nearest point */
    int columns, rows;
    float cells_a_pixel;
    Applicant *applicants;
    int applicant_count;
} Activator;

void activator_init(Activator *activator, Arena *arena, int width, int height, int points,
                    int candidates);

/* `candidates` is indexed by host. */
void activate_points(Activator *activator, Window *window, Candidates candidates[MAX_SLOTS],
                     DepthMemory *memory);
