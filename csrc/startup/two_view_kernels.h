/* What a motion makes of sightings, four at a time. */
#pragma once

#include "startup/sightings.h"

/* Weighted least squares in six unknowns, with errors in focal lengths. Only the lower triangle
 * counts. The weights are Cauchy's, and `support` is their sum. */
typedef struct {
    double H[6][6], g[6], support;
} Normal;

/* Misfits are squared pixels from the half of the epipolar line that is in front of the camera. */
typedef struct {
    float inverse_depth[MOST_SIGHTINGS]; /* in the first view */
    float misfit[MOST_SIGHTINGS];
    float reversed_misfit[MOST_SIGHTINGS]; /* were the translation turned round */
} Triangulations;

typedef struct {
    void (*triangulate)(const Se3 *T_last_first, const Sightings *sightings, Triangulations *out);
    /* The unknowns are a change of the translation, and a rotation on the left of R. */
    Normal (*epipolar)(const Se3 *T_last_first, const Sightings *sightings, float outlier_pixels);
    /* The unknown is a twist on the left of T. Points whose misfit is not under `most_misfit` are
     * left out. Without points, all are at infinity. */
    Normal (*reproject)(const Se3 *T_seen_first, const Sightings *sightings, const Rays *seen,
                        const Triangulations *points, float most_misfit, float outlier_pixels);
} TwoViewKernels;

extern const TwoViewKernels two_view_kernels_simd, two_view_kernels_scalar;
