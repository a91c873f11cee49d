/* The vector layer that every kernel is written against: f32x4, i32x4 and i16x8.
 * simd_scalar.h says what each operation means; the other back ends match it up to float rounding.
 * A comparison gives a mask: an f32x4 whose lanes have all bits set or none. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* Before a loop over an array of vectors: unrolled early, the array can live in registers. */
#define UNROLLED _Pragma("GCC unroll 16")
#define SIMD_INLINE static inline __attribute__((always_inline))

SIMD_INLINE int32_t load_two_samples(const int16_t *p) {
    int32_t pair;
    memcpy(&pair, p, sizeof pair);
    return pair;
}

#if defined(__ARM_NEON) && !defined(SIMD_SCALAR)
#include "math/simd_neon.h"
#elif defined(__SSE4_1__) && !defined(SIMD_SCALAR)
#include "math/simd_sse.h"
#else
#include "math/simd_scalar.h"
#endif

/* Names the table of kernels that this compilation of a *_kernels.c defines. */
#ifdef SIMD_SCALAR
#define KERNEL_TABLE(name) name##_scalar
#else
#define KERNEL_TABLE(name) name##_simd
#endif

SIMD_INLINE f32x4 f4_zero(void) { return f4_splat(0); }

/* a * b + c * d */
SIMD_INLINE f32x4 f4_dot2(f32x4 a, f32x4 b, f32x4 c, f32x4 d) { return f4_fma(a, b, f4_mul(c, d)); }

SIMD_INLINE f32x4 f4_lerp(f32x4 a, f32x4 b, f32x4 t) { return f4_fma(f4_sub(b, a), t, a); }

SIMD_INLINE float f4_sum(f32x4 a) { return f4_first(f4_sums(a, a, a, a)); }

/* For non-negative a and b, with t in Q15. */
SIMD_INLINE i16x8 s8_lerp(i16x8 a, i16x8 b, i16x8 t) {
    return s8_add(a, s8_mul_q15(s8_sub(b, a), t));
}
