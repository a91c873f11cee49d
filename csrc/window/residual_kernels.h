/* The photometric residuals of one host's points in one target, and their normal equations. */
#pragma once

#include "math/pinhole.h"
#include "window/point.h"
#include "window/quadratic.h"
#include "window/view.h"

typedef struct {
    const Image *image; /* the target's */
    int target;
    float outlier_energy;
    float shading;
    /* At the current estimate, for the residuals. */
    Warp warp;
    Transfer transfer;
    /* At the first estimate, for the Jacobians (paper eq. 13). */
    float R[3][3], t[3];
    float first_gain, first_host_offset;
    float fx, fy, cx, cy;
} Pair;

/* Among faint patches a sharp one would be an outlier for a fraction of a pixel, though it says the
 * most. `sharpness` is its weighted sum of squared gradients. */
static inline float outlier_energy(const Pair *pair, float sharpness) {
    const float ALLOWED_PIXELS = 0.18f;
    return pair->outlier_energy + square(ALLOWED_PIXELS) * sharpness;
}

static const float TYPICAL_SHARE = 0.3f; /* of that: where a patch has half its weight */

/* A pair's variables: the target's block relative to the host, and the constant. */
enum { PAIR_ONE = BLOCK + ONE, PAIR_DIMENSION };

typedef struct {
    float m[PAIR_DIMENSION][PAIR_DIMENSION]; /* the upper triangle of [J r]^T W [J r] */
} PairSums;

/* A point's row of the normal equations, laid out as a Quadratic's, each target's block being
 * relative to the host. Its own diagonal entry takes a spare place in the first block. */
enum { DEPTH = ONE + 1 };
typedef struct {
    _Alignas(16) float row[DIMENSION];
} Coupling;

typedef struct {
    /* Evaluates the points that have a residual in the target. Sets their `visible` and `inliers`
     * bits and their energy, adds the inliers to their couplings, and overwrites `sums`. */
    void (*linearise)(const Pair *pair, Point *points, Coupling *couplings, int count,
                      PairSums *sums);
    /* The sum over the couplings' rows of the block at `a` times the block at `b`, transposed.
     * When `a` is the first block, only the rows up to ONE are set. */
    void (*sum_outer_products)(const float *const *couplings, int count, int a, int b,
                               float sum[BLOCK][BLOCK]);
    float (*dot)(const Coupling *coupling, const float step[DIMENSION]);
} ResidualKernels;

extern const ResidualKernels residual_kernels_simd, residual_kernels_scalar;
