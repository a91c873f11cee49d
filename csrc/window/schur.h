/* Linearises the window's points and eliminates their depths, leaving an energy over the rest. */
#pragma once

#include "window/residual_kernels.h"
#include "window/window.h"

/* Some of one keyframe's points. */
typedef struct {
    Point *points;
    int count;
} PointSpan;

typedef struct {
    const ResidualKernels *kernels;
    Quadratic energy; /* the result: a function of the step from the current estimate */
    /* By host. */
    PointSpan spans[MAX_SLOTS];
    Coupling *couplings[MAX_SLOTS];
    PairSums pair_sums[MAX_SLOTS][MAX_SLOTS];
    /* A target's step relative to its host is its own, less this times the host's. */
    double adjoint[MAX_SLOTS][MAX_SLOTS][BLOCK][BLOCK];
    Quadratic of_one_host;
    Coupling *coupling_store;
    const float **listed; /* scratch: some of the couplings' rows */
} Schur;

void schur_init(Schur *schur, Arena *arena, int points, bool simd);

/* Sets `energy` from the points in `spans`, which is indexed by host. */
void schur_reduce(Schur *schur, const Window *window, const PointSpan spans[MAX_SLOTS]);

/* Gives those points the inverse depths that go with `step`. Returns by how many standard
 * deviations they moved, as a root mean square. */
float schur_back_substitute(const Schur *schur, const Window *window, const double step[DIMENSION]);

/* Added to each depth's diagonal, so that one which nothing observes cannot jump. */
static inline float schur_depth_damping(const Window *window) {
    return INTENSITY_VARIANCE / square(2 * window->scene_inverse_depth);
}

Pair schur_pair(const Window *window, int host, int target);
