/* The vector layer on NEON, 64- and 32-bit. simd_scalar.h defines the operations. */
#pragma once

#include <arm_neon.h>

#define SIMD_NAME "neon"

typedef float32x4_t f32x4;
typedef int32x4_t i32x4;
typedef int16x8_t i16x8;

#define BITS(a) vreinterpretq_u32_f32(a)
#define MASK(a) vreinterpretq_f32_u32(a)
#define UNSIGNED(a) vreinterpretq_u16_s16(a)
#define SIGNED(a) vreinterpretq_s16_u16(a)
#define PAIRS(a) vreinterpretq_u32_s16(a)
#define BYTES(a) vreinterpretq_u8_s16(a)

#ifdef __aarch64__
SIMD_INLINE f32x4 f4_div(f32x4 a, f32x4 b) { return vdivq_f32(a, b); }
SIMD_INLINE bool f4_all(f32x4 mask) { return vminvq_u32(BITS(mask)) != 0; }
SIMD_INLINE bool s8_any(i16x8 a) { return vmaxvq_u32(PAIRS(a)) != 0; }
SIMD_INLINE f32x4 add_neighbours(f32x4 a, f32x4 b) { return vpaddq_f32(a, b); }
SIMD_INLINE i16x8 s8_add_neighbours(i16x8 a, i16x8 b) { return vpaddq_s16(a, b); }

SIMD_INLINE i16x8 s8_shuffle_bytes(i16x8 a, const uint8_t index[16]) {
    return vreinterpretq_s16_u8(vqtbl1q_u8(vreinterpretq_u8_s16(a), vld1q_u8(index)));
}
#else
/* 32-bit NEON cannot divide: two Newton steps bring its estimate to float precision. */
SIMD_INLINE f32x4 f4_div(f32x4 a, f32x4 b) {
    f32x4 inverse = vrecpeq_f32(b);
    inverse = vmulq_f32(inverse, vrecpsq_f32(b, inverse));
    return vmulq_f32(a, vmulq_f32(inverse, vrecpsq_f32(b, inverse)));
}

SIMD_INLINE bool f4_all(f32x4 mask) {
    return vget_lane_u64(vreinterpret_u64_u16(vmovn_u32(BITS(mask))), 0) == UINT64_MAX;
}

SIMD_INLINE bool s8_any(i16x8 a) {
    return vget_lane_u64(vreinterpret_u64_u8(vqmovn_u16(UNSIGNED(a))), 0) != 0;
}

SIMD_INLINE f32x4 add_neighbours(f32x4 a, f32x4 b) {
    return vcombine_f32(vpadd_f32(vget_low_f32(a), vget_high_f32(a)),
                        vpadd_f32(vget_low_f32(b), vget_high_f32(b)));
}

SIMD_INLINE i16x8 s8_add_neighbours(i16x8 a, i16x8 b) {
    return vcombine_s16(vpadd_s16(vget_low_s16(a), vget_high_s16(a)),
                        vpadd_s16(vget_low_s16(b), vget_high_s16(b)));
}

SIMD_INLINE i16x8 s8_shuffle_bytes(i16x8 a, const uint8_t index[16]) {
    uint8x16_t bytes = vreinterpretq_u8_s16(a);
    uint8x8x2_t table = {{vget_low_u8(bytes), vget_high_u8(bytes)}};
    return vreinterpretq_s16_u8(
        vcombine_u8(vtbl2_u8(table, vld1_u8(index)), vtbl2_u8(table, vld1_u8(index + 8))));
}
#endif

SIMD_INLINE f32x4 f4_splat(float a) { return vdupq_n_f32(a); }
SIMD_INLINE f32x4 f4_load(const float *p) { return vld1q_f32(p); }
SIMD_INLINE void f4_store(float *p, f32x4 a) { vst1q_f32(p, a); }
SIMD_INLINE float f4_first(f32x4 a) { return vgetq_lane_f32(a, 0); }
#define f4_splat_lane(a, lane) vdupq_n_f32(vgetq_lane_f32(a, lane))
SIMD_INLINE f32x4 f4_add(f32x4 a, f32x4 b) { return vaddq_f32(a, b); }
SIMD_INLINE f32x4 f4_sub(f32x4 a, f32x4 b) { return vsubq_f32(a, b); }
SIMD_INLINE f32x4 f4_mul(f32x4 a, f32x4 b) { return vmulq_f32(a, b); }
SIMD_INLINE f32x4 f4_fma(f32x4 a, f32x4 b, f32x4 c) { return vfmaq_f32(c, a, b); }
SIMD_INLINE f32x4 f4_fms(f32x4 a, f32x4 b, f32x4 c) { return vfmsq_f32(c, a, b); }
SIMD_INLINE f32x4 f4_abs(f32x4 a) { return vabsq_f32(a); }
SIMD_INLINE f32x4 f4_min(f32x4 a, f32x4 b) { return vminq_f32(a, b); }
SIMD_INLINE f32x4 f4_max(f32x4 a, f32x4 b) { return vmaxq_f32(a, b); }
SIMD_INLINE f32x4 f4_less(f32x4 a, f32x4 b) { return MASK(vcltq_f32(a, b)); }
SIMD_INLINE f32x4 f4_and(f32x4 a, f32x4 b) { return MASK(vandq_u32(BITS(a), BITS(b))); }

SIMD_INLINE f32x4 f4_sums(f32x4 a, f32x4 b, f32x4 c, f32x4 d) {
    return add_neighbours(add_neighbours(a, b), add_neighbours(c, d));
}

SIMD_INLINE void f4_transpose(f32x4 v[4]) {
    float32x4x2_t even = vzipq_f32(v[0], v[2]), odd = vzipq_f32(v[1], v[3]);
    float32x4x2_t low = vzipq_f32(even.val[0], odd.val[0]);
    float32x4x2_t high = vzipq_f32(even.val[1], odd.val[1]);
    v[0] = low.val[0], v[1] = low.val[1], v[2] = high.val[0], v[3] = high.val[1];
}

SIMD_INLINE i32x4 i4_truncate(f32x4 a) { return vcvtq_s32_f32(a); }
SIMD_INLINE f32x4 f4_from_i4(i32x4 a) { return vcvtq_f32_s32(a); }
SIMD_INLINE void i4_store(int32_t *p, i32x4 a) { vst1q_s32(p, a); }

SIMD_INLINE i16x8 s8_splat(int16_t a) { return vdupq_n_s16(a); }
SIMD_INLINE i16x8 s8_load(const void *p) { return vreinterpretq_s16_u8(vld1q_u8(p)); }
SIMD_INLINE void s8_store(void *p, i16x8 a) { vst1q_u8(p, vreinterpretq_u8_s16(a)); }
SIMD_INLINE i16x8 s8_load_bytes(const uint8_t *p) { return SIGNED(vmovl_u8(vld1_u8(p))); }

SIMD_INLINE i16x8 s8_load_quads(const int16_t *p, const int16_t *q) {
    return vcombine_s16(vld1_s16(p), vld1_s16(q));
}

SIMD_INLINE i16x8 s8_load_pairs(const int16_t *p, const int32_t at[4]) {
    i32x4 pairs = vdupq_n_s32(load_two_samples(p + at[0]));
    pairs = vsetq_lane_s32(load_two_samples(p + at[1]), pairs, 1);
    pairs = vsetq_lane_s32(load_two_samples(p + at[2]), pairs, 2);
    return vreinterpretq_s16_s32(vsetq_lane_s32(load_two_samples(p + at[3]), pairs, 3));
}

SIMD_INLINE i16x8 s8_add(i16x8 a, i16x8 b) { return SIGNED(vaddq_u16(UNSIGNED(a), UNSIGNED(b))); }
SIMD_INLINE i16x8 s8_sub(i16x8 a, i16x8 b) { return SIGNED(vsubq_u16(UNSIGNED(a), UNSIGNED(b))); }
SIMD_INLINE i16x8 s8_mul(i16x8 a, i16x8 b) { return SIGNED(vmulq_u16(UNSIGNED(a), UNSIGNED(b))); }
SIMD_INLINE i16x8 s8_mul_q15(i16x8 a, i16x8 b) { return vqrdmulhq_s16(a, b); }
SIMD_INLINE i16x8 s8_abs(i16x8 a) { return vabsq_s16(a); }
SIMD_INLINE i16x8 s8_min(i16x8 a, i16x8 b) { return vminq_s16(a, b); }
SIMD_INLINE i16x8 s8_max(i16x8 a, i16x8 b) { return vmaxq_s16(a, b); }
SIMD_INLINE i16x8 s8_and(i16x8 a, i16x8 b) { return vandq_s16(a, b); }
SIMD_INLINE i16x8 s8_or(i16x8 a, i16x8 b) { return vorrq_s16(a, b); }
SIMD_INLINE i16x8 s8_shift_left(i16x8 a, int bits) { return vshlq_s16(a, vdupq_n_s16(bits)); }

SIMD_INLINE i16x8 u8_shift_right(i16x8 a, int bits) {
    return SIGNED(vshlq_u16(UNSIGNED(a), vdupq_n_s16(-bits)));
}
SIMD_INLINE i16x8 u8_average(i16x8 a, i16x8 b) {
    return SIGNED(vrhaddq_u16(UNSIGNED(a), UNSIGNED(b)));
}
SIMD_INLINE i16x8 u8_add(i16x8 a, i16x8 b) { return SIGNED(vqaddq_u16(UNSIGNED(a), UNSIGNED(b))); }
SIMD_INLINE i16x8 u8_sub(i16x8 a, i16x8 b) { return SIGNED(vqsubq_u16(UNSIGNED(a), UNSIGNED(b))); }
SIMD_INLINE i16x8 u8_mul_high(i16x8 a, i16x8 b) {
    uint32x4_t low = vmull_u16(vget_low_u16(UNSIGNED(a)), vget_low_u16(UNSIGNED(b)));
    uint32x4_t high = vmull_u16(vget_high_u16(UNSIGNED(a)), vget_high_u16(UNSIGNED(b)));
    return vuzpq_s16(vreinterpretq_s16_u32(low), vreinterpretq_s16_u32(high)).val[1];
}

SIMD_INLINE i16x8 s8_missing(i16x8 a, i16x8 mask) { return vbicq_s16(mask, a); }
SIMD_INLINE i16x8 s8_greater(i16x8 a, i16x8 b) { return SIGNED(vcgtq_s16(a, b)); }
SIMD_INLINE i16x8 u8_min(i16x8 a, i16x8 b) { return SIGNED(vminq_u16(UNSIGNED(a), UNSIGNED(b))); }

SIMD_INLINE i16x8 b16_min(i16x8 a, i16x8 b) {
    return vreinterpretq_s16_u8(vminq_u8(BYTES(a), BYTES(b)));
}
SIMD_INLINE i16x8 b16_sum(i16x8 a, int bits) {
    return s8_shift_left(SIGNED(vpaddlq_u8(BYTES(a))), bits);
}
SIMD_INLINE i16x8 b16_weigh(i16x8 a, const uint8_t weight[16]) {
    return s8_add_neighbours(SIGNED(vmull_u8(vget_low_u8(BYTES(a)), vld1_u8(weight))),
                             SIGNED(vmull_u8(vget_high_u8(BYTES(a)), vld1_u8(weight + 8))));
}
SIMD_INLINE i16x8 b16_both(i16x8 a) {
    uint16x8_t zeros = vreinterpretq_u16_u8(vceqq_u8(BYTES(a), vdupq_n_u8(0)));
    return SIGNED(vceqq_u16(zeros, vdupq_n_u16(0)));
}
SIMD_INLINE i16x8 b16_narrow(i16x8 a, i16x8 b) {
    return vreinterpretq_s16_s8(vcombine_s8(vqmovn_s16(a), vqmovn_s16(b)));
}

SIMD_INLINE i16x8 s8_lower_halves(i16x8 a, i16x8 b) {
    return vcombine_s16(vget_low_s16(a), vget_low_s16(b));
}
SIMD_INLINE i16x8 s8_upper_halves(i16x8 a, i16x8 b) {
    return vcombine_s16(vget_high_s16(a), vget_high_s16(b));
}
SIMD_INLINE i16x8 s8_evens(i16x8 a, i16x8 b) { return vuzpq_s16(a, b).val[0]; }
SIMD_INLINE i16x8 s8_odds(i16x8 a, i16x8 b) { return vuzpq_s16(a, b).val[1]; }
SIMD_INLINE i16x8 s8_double_low(i16x8 a) { return vzipq_s16(a, a).val[0]; }
SIMD_INLINE i16x8 s8_double_high(i16x8 a) { return vzipq_s16(a, a).val[1]; }

SIMD_INLINE void s8_transpose_quads(i16x8 v[4]) {
    int16x8x2_t first = vuzpq_s16(v[0], v[1]), last = vuzpq_s16(v[2], v[3]);
    int16x8x2_t even = vuzpq_s16(first.val[0], last.val[0]);
    int16x8x2_t odd = vuzpq_s16(first.val[1], last.val[1]);
    v[0] = even.val[0], v[1] = odd.val[0], v[2] = even.val[1], v[3] = odd.val[1];
}

SIMD_INLINE i16x8 s8_narrow(i32x4 a, i32x4 b) {
    return s8_evens(vreinterpretq_s16_s32(a), vreinterpretq_s16_s32(b));
}
SIMD_INLINE f32x4 f4_from_low(i16x8 a) { return vcvtq_f32_s32(vmovl_s16(vget_low_s16(a))); }
SIMD_INLINE f32x4 f4_from_high(i16x8 a) { return vcvtq_f32_s32(vmovl_s16(vget_high_s16(a))); }
SIMD_INLINE f32x4 f4_from_evens(i16x8 a) {
    return vcvtq_f32_u32(vandq_u32(PAIRS(a), vdupq_n_u32(0xffff)));
}
SIMD_INLINE f32x4 f4_from_odds(i16x8 a) { return vcvtq_f32_u32(vshrq_n_u32(PAIRS(a), 16)); }
SIMD_INLINE f32x4 f4_zero_pairs(i16x8 a) { return MASK(vceqq_u32(PAIRS(a), vdupq_n_u32(0))); }

#undef BITS
#undef MASK
#undef UNSIGNED
#undef SIGNED
#undef PAIRS
#undef BYTES
