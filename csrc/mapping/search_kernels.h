/* A patch compared with a frame at places along its epipolar line. */
#pragma once

#include "window/patch.h"

enum { ENERGY_ONE = 8 }; /* a scan's fixed point, which saturates far above any match */

typedef struct {
    const Image *image;
    float u[PATTERN_SIZE], v[PATTERN_SIZE]; /* the warped pattern at the line's start */
    float expected[PATTERN_SIZE];           /* the patch, in the frame's brightness */
    float du, dv;                           /* a pixel along the line */
    float shading;
} SearchLine;

typedef struct {
    float energy;
    float step; /* Gauss-Newton's, in pixels along the line */
} LineFit;

/* The pattern must lie a pixel inside the image at each place asked for. */
typedef struct {
    /* The Huber energy at 0, 1, ... count - 1 pixels along, with the last repeated up to a multiple
     * of eight. The pattern's radius must be under seven pixels. */
    void (*scan)(const SearchLine *line, int count, int16_t *energies);
    LineFit (*fit)(const SearchLine *line, float along);
} SearchKernels;

extern const SearchKernels search_kernels_simd, search_kernels_scalar;
