/* Working images: irradiance on a 0-255 scale, in 16-bit fixed point. */
#pragma once

#include <stdint.h>

#include "arena.h"

enum {
    INTENSITY_ONE = 32, /* leaves room up to 1023, for corners that the vignette darkened */
    UNUSABLE = 1,       /* the lowest bit marks a masked or saturated pixel */
    MAX_LEVELS = 6,
};

/* Rows are padded, so kernels may work on whole vectors up to the stride. */
typedef struct {
    int16_t *pixels;
    int width, height, stride;
} Image;

typedef struct {
    Image level[MAX_LEVELS];
    int levels;
} Pyramid;

Image image_allocate(Arena *arena, int width, int height);
Pyramid pyramid_allocate(Arena *arena, int width, int height);

void pyramid_copy(Pyramid *to, const Pyramid *from);

/* Frames move between owners by exchange. */
static inline void pyramid_swap(Pyramid *a, Pyramid *b) {
    Pyramid held = *a;
    *a = *b;
    *b = held;
}

static inline int16_t *image_row(const Image *image, int y) {
    return image->pixels + y * image->stride;
}

/* False for NaN. */
static inline bool image_contains(const Image *image, float u, float v, float margin) {
    return u >= margin && v >= margin && u < image->width - 1 - margin &&
           v < image->height - 1 - margin;
}

/* Of the coarsest level's pixels, on the 0-255 scale. */
typedef struct {
    float mean;
    float contrast; /* mean difference between usable neighbours */
} Brightness;

Brightness pyramid_brightness(const Pyramid *pyramid);

/* Equal for equal frames, and all but certainly different for any two with noise in them. */
uint64_t pyramid_fingerprint(const Pyramid *pyramid);
