/* Shifts the pixels of a row, eight at a time. */
#pragma once

#include "image/image.h"

/* Along a row, with x the ray's: a pixel's source is u + lateness (du . [1 x x^2]), and v alike. */
typedef struct {
    float du[3], dv[2];
    float x, x_a_pixel; /* of the first pixel */
    float row, rows_past_middle;
} RowFlow;

typedef struct {
    void (*shift_row)(const Image *from, const RowFlow *flow, int16_t *to);
} StraightenKernels;

extern const StraightenKernels straighten_kernels_simd, straighten_kernels_scalar;
