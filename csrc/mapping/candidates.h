/* Points that wait for a depth, and then for a place in the window (paper section 3.2). */
#pragma once

#include "math/vec3.h"
#include "window/patch.h"

typedef struct {
    Patch patch;
    Structure structure;
    float farthest, nearest; /* the interval of inverse depths that it may have */
    float inverse_depth;     /* the best match, once `matched` */
    bool matched;
    bool edgewise; /* on an edge that runs nearly along the line, so the pose's error sets its depth
                    */
    uint8_t misses; /* searches in a row that found nothing */
    uint8_t pass;   /* of the selection that chose it: later ones are weaker */
} Candidate;

/* One keyframe's, in image order. */
typedef struct {
    Candidate *items;
    int count;
    Vec3 searched_from; /* where the camera was at the last search, in the host's frame */
} Candidates;

/* How many each keyframe has at most. */
static inline int candidates_for(int points) { return points * 3 / 4; }
