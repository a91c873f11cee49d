/* The passes over whole images. */
#pragma once

#include "image/image.h"

enum {
    LINEAR_WHITE = 255 * 128, /* full scale of a linearised frame, before the vignette is undone */
    GAIN_ONE = 8192,          /* takes that scale to INTENSITY_ONE, as a Q15 factor */
};

/* Where eight neighbouring working pixels come from. */
typedef struct {
    int32_t offset[8];     /* of the top-left source pixel */
    uint16_t fractions[8]; /* in 1/256 of a pixel: down in the high byte, right in the low */
    int16_t gain[8];       /* undoes the vignette; its lowest bit marks the pixel UNUSABLE */
} RemapBlock;

/* A level x, from 0 to 1, becomes x + (1 - x) (lift + bend x (1 - 2 x)). Both are in Q15. */
typedef struct {
    int16_t lift, bend;
} Tone;

typedef struct {
    const char *name;
    /* Scale a row of a linear camera to LINEAR_WHITE. */
    void (*scale_bytes)(const uint8_t *from, int16_t *to, int count);
    void (*scale_words)(const uint16_t *from, int16_t *to, int count);
    /* Averages 2 x 2 cells into `count` pixels, rounded up to a vector. */
    void (*halve_rows)(const int16_t *upper, const int16_t *lower, int16_t *to, int count);
    /* Fills `count` blocks of pixels, and marks those brighter than `saturation`. The blocks'
     * offsets are from `upper` and `lower`, the source's first two rows. */
    void (*remap)(const int16_t *upper, const int16_t *lower, const RemapBlock *blocks, int count,
                  int16_t saturation, Tone tone, int16_t *to);
} ImageKernels;

extern const ImageKernels image_kernels_simd, image_kernels_scalar;

/* Makes the coarser rows that row y completes, while it is still in the cache. */
static inline void pyramid_extend(const ImageKernels *kernels, const Pyramid *pyramid, int y) {
    for (int level = 1; level < pyramid->levels && y % 2; level++, y /= 2) {
        const Image *fine = &pyramid->level[level - 1], *coarse = &pyramid->level[level];
        kernels->halve_rows(image_row(fine, y - 1), image_row(fine, y), image_row(coarse, y / 2),
                            coarse->width);
    }
}
