/* Inverse-compositional image alignment: the frame supplies intensities only, and the Jacobian is
 * the reference's. The variables are a twist of the reference's points, a gain and an offset. */
#pragma once

#include "tracking/reference.h"

enum { ALIGN_DIMENSION = 8 };

typedef struct {
    float residual[4];
    float weight[4]; /* zero where the pixel is out of view */
} ResidualBlock;

typedef struct {
    const Image *image;
    Warp warp; /* from rays */
    Transfer transfer;
    float outlier_scale; /* the residual at which the Cauchy weight is a half */
} AlignPass;

typedef struct {
    float gradient[ALIGN_DIMENSION]; /* J^T W r */
    float energy;                    /* r^T W r, which outliers add a bounded amount to */
    float visible;                   /* pixels */
} AlignSums;

typedef struct {
    AlignSums (*evaluate)(const AlignPass *pass, const ReferenceLevel *level,
                          ResidualBlock *residuals);
    /* J^T W J, with the weights that `evaluate` left. */
    void (*hessian)(const ReferenceLevel *level, const ResidualBlock *residuals,
                    double H[ALIGN_DIMENSION][ALIGN_DIMENSION]);
} AlignKernels;

extern const AlignKernels align_kernels_simd, align_kernels_scalar;
