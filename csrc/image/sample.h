/* Bilinear sampling, inlined into the kernels. Values are in the image's fixed point. */
#pragma once

#include "image/image.h"
#include "math/simd.h"

/* Four places, each as its top-left pixel and the fractions beyond it. */
typedef struct {
    int32_t offset[4];
    f32x4 right, down;
} Taps4;

/* The same for eight places, with the fractions in Q15. */
typedef struct {
    int32_t offset[8];
    i16x8 right, down;
} Taps8;

typedef struct {
    i16x8 value;
    i16x8 dx, dy; /* across two pixels: twice the gradient */
    bool unusable;
} Samples8;

/* A mask of the places at least `margin` inside the image. False for NaN. */
SIMD_INLINE f32x4 inside4(const Image *image, f32x4 u, f32x4 v, float margin) {
    f32x4 low = f4_splat(margin);
    return f4_and(f4_and(f4_less(low, u), f4_less(u, f4_splat(image->width - 1 - margin))),
                  f4_and(f4_less(low, v), f4_less(v, f4_splat(image->height - 1 - margin))));
}

SIMD_INLINE void split4(int stride, f32x4 u, f32x4 v, int32_t offset[4], f32x4 *right,
                        f32x4 *down) {
    f32x4 x = f4_from_i4(i4_truncate(u)), y = f4_from_i4(i4_truncate(v));
    i4_store(offset, i4_truncate(f4_fma(y, f4_splat(stride), x))); /* exact below 2^24 pixels */
    *right = f4_sub(u, x);
    *down = f4_sub(v, y);
}

SIMD_INLINE void locate4(const Image *image, f32x4 u, f32x4 v, Taps4 *taps) {
    split4(image->stride, u, v, taps->offset, &taps->right, &taps->down);
}

SIMD_INLINE i16x8 to_q15(const f32x4 fraction[2]) {
    f32x4 one = f4_splat(32767);
    return s8_narrow(i4_truncate(f4_mul(fraction[0], one)), i4_truncate(f4_mul(fraction[1], one)));
}

SIMD_INLINE void locate8(const Image *image, const f32x4 u[2], const f32x4 v[2], Taps8 *taps) {
    f32x4 right[2], down[2];
    for (int h = 0; h < 2; h++)
        split4(image->stride, u[h], v[h], taps->offset + 4 * h, &right[h], &down[h]);
    taps->right = to_q15(right);
    taps->down = to_q15(down);
}

/* `usable` masks the samples that touch no unusable pixel. */
SIMD_INLINE f32x4 sample4(const Image *image, const Taps4 *taps, f32x4 *usable) {
    i16x8 top = s8_load_pairs(image->pixels, taps->offset);
    i16x8 bottom = s8_load_pairs(image->pixels + image->stride, taps->offset);
    *usable = f4_zero_pairs(s8_and(s8_or(top, bottom), s8_splat(UNUSABLE)));
    return f4_lerp(f4_lerp(f4_from_evens(top), f4_from_evens(bottom), taps->down),
                   f4_lerp(f4_from_odds(top), f4_from_odds(bottom), taps->down), taps->right);
}

/* Interpolates between the pairs of pixels that s8_load_pairs gathered, for eight places. */
SIMD_INLINE i16x8 blend8(const i16x8 top[2], const i16x8 bottom[2], i16x8 right, i16x8 down) {
    i16x8 first = s8_lerp(top[0], bottom[0], s8_double_low(down));
    i16x8 last = s8_lerp(top[1], bottom[1], s8_double_high(down));
    return s8_lerp(s8_evens(first, last), s8_odds(first, last), right);
}

SIMD_INLINE i16x8 sample8(const Image *image, const Taps8 *taps) {
    i16x8 top[2], bottom[2];
    for (int h = 0; h < 2; h++) {
        top[h] = s8_load_pairs(image->pixels, taps->offset + 4 * h);
        bottom[h] = s8_load_pairs(image->pixels + image->stride, taps->offset + 4 * h);
    }
    return blend8(top, bottom, taps->right, taps->down);
}

/* Values and interpolated central differences, formed from the 4 x 4 pixels round each place,
 * so that no gradient image is stored. The places must be a pixel inside the image. */
SIMD_INLINE Samples8 sample8_with_gradient(const Image *image, const Taps8 *taps) {
    const ptrdiff_t stride = image->stride;
    const int16_t *origin = image->pixels - 1;
    i16x8 low = s8_double_low(taps->down), high = s8_double_high(taps->down);
    i16x8 down[4] = {s8_double_low(low), s8_double_high(low), s8_double_low(high),
                     s8_double_high(high)};
    i16x8 value[4], dy[4], marks = s8_splat(0);
    for (int k = 0; k < 4; k++) {
        const int16_t *a = origin + taps->offset[2 * k], *b = origin + taps->offset[2 * k + 1];
        i16x8 above = s8_load_quads(a - stride, b - stride), top = s8_load_quads(a, b);
        i16x8 bottom = s8_load_quads(a + stride, b + stride);
        i16x8 below = s8_load_quads(a + 2 * stride, b + 2 * stride);
        value[k] = s8_lerp(top, bottom, down[k]);
        dy[k] = s8_sub(s8_lerp(bottom, below, down[k]), s8_lerp(above, top, down[k]));
        marks = s8_or(marks, s8_or(top, bottom));
    }
    s8_transpose_quads(value);
    s8_transpose_quads(dy);
    i16x8 right = taps->right, left = s8_sub(s8_splat(32767), right);
    return (Samples8){
        .value = s8_lerp(value[1], value[2], right),
        .dx = s8_sub(s8_lerp(value[2], value[3], right), s8_lerp(value[0], value[1], right)),
        .dy = s8_add(s8_mul_q15(dy[1], left), s8_mul_q15(dy[2], right)),
        .unusable = s8_any(s8_and(marks, s8_splat(UNUSABLE))),
    };
}

SIMD_INLINE f32x4 f4_from_half(i16x8 a, int half) {
    return half ? f4_from_high(a) : f4_from_low(a);
}
