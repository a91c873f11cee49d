/* A corner's surroundings, compared with a later frame: Lucas-Kanade, blind to gain and offset. */
#pragma once

#include "image/image.h"

enum { TEMPLATE_SIZE = 32 };

/* Each array has had its mean removed. */
typedef struct {
    float intensity[TEMPLATE_SIZE], du[TEMPLATE_SIZE], dv[TEMPLATE_SIZE];
} Template;

/* Sums of the frame's intensities, less their mean, times themselves and the template's arrays. */
typedef struct {
    float by_itself, by_intensity, by_du, by_dv;
} Correlation;

/* Takes a template's pixel offsets to a frame's: (u, v) + [uu uv; vu vv] offset. */
typedef struct {
    float u, v, uu, uv, vu, vv;
} Placement;

/* Both are false when the template does not fit in the image. */
typedef struct {
    /* Also false when it touches an unusable pixel. */
    bool (*read)(const Image *image, float u, float v, Template *template);
    bool (*correlate)(const Image *image, const Template *template, const Placement *placement,
                      Correlation *correlation);
} CornerKernels;

extern const CornerKernels corner_kernels_simd, corner_kernels_scalar;
