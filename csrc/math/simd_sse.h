/* The vector layer on SSE4.1. simd_scalar.h defines the operations. */
#pragma once

#include <smmintrin.h>

#define SIMD_NAME "sse4.1"

typedef __m128 f32x4;
typedef __m128i i32x4;
typedef __m128i i16x8;

SIMD_INLINE f32x4 f4_splat(float a) { return _mm_set1_ps(a); }
SIMD_INLINE f32x4 f4_load(const float *p) { return _mm_loadu_ps(p); }
SIMD_INLINE void f4_store(float *p, f32x4 a) { _mm_storeu_ps(p, a); }
SIMD_INLINE float f4_first(f32x4 a) { return _mm_cvtss_f32(a); }
#define f4_splat_lane(a, lane)                                                                     \
    _mm_castsi128_ps(_mm_shuffle_epi32(_mm_castps_si128(a), 0x55 * (lane)))
SIMD_INLINE f32x4 f4_add(f32x4 a, f32x4 b) { return _mm_add_ps(a, b); }
SIMD_INLINE f32x4 f4_sub(f32x4 a, f32x4 b) { return _mm_sub_ps(a, b); }
SIMD_INLINE f32x4 f4_mul(f32x4 a, f32x4 b) { return _mm_mul_ps(a, b); }
SIMD_INLINE f32x4 f4_div(f32x4 a, f32x4 b) { return _mm_div_ps(a, b); }
SIMD_INLINE f32x4 f4_fma(f32x4 a, f32x4 b, f32x4 c) { return _mm_add_ps(c, _mm_mul_ps(a, b)); }
SIMD_INLINE f32x4 f4_fms(f32x4 a, f32x4 b, f32x4 c) { return _mm_sub_ps(c, _mm_mul_ps(a, b)); }
SIMD_INLINE f32x4 f4_abs(f32x4 a) { return _mm_andnot_ps(_mm_set1_ps(-0.0f), a); }
SIMD_INLINE f32x4 f4_min(f32x4 a, f32x4 b) { return _mm_min_ps(a, b); }
SIMD_INLINE f32x4 f4_max(f32x4 a, f32x4 b) { return _mm_max_ps(a, b); }
SIMD_INLINE f32x4 f4_less(f32x4 a, f32x4 b) { return _mm_cmplt_ps(a, b); }
SIMD_INLINE f32x4 f4_and(f32x4 a, f32x4 b) { return _mm_and_ps(a, b); }
SIMD_INLINE bool f4_all(f32x4 mask) { return _mm_movemask_ps(mask) == 15; }

SIMD_INLINE f32x4 f4_sums(f32x4 a, f32x4 b, f32x4 c, f32x4 d) {
    return _mm_hadd_ps(_mm_hadd_ps(a, b), _mm_hadd_ps(c, d));
}

SIMD_INLINE void f4_transpose(f32x4 v[4]) { _MM_TRANSPOSE4_PS(v[0], v[1], v[2], v[3]); }

SIMD_INLINE i32x4 i4_truncate(f32x4 a) { return _mm_cvttps_epi32(a); }
SIMD_INLINE f32x4 f4_from_i4(i32x4 a) { return _mm_cvtepi32_ps(a); }
SIMD_INLINE void i4_store(int32_t *p, i32x4 a) { _mm_storeu_si128((void *)p, a); }

SIMD_INLINE i16x8 s8_splat(int16_t a) { return _mm_set1_epi16(a); }
SIMD_INLINE i16x8 s8_load(const void *p) { return _mm_loadu_si128(p); }
SIMD_INLINE void s8_store(void *p, i16x8 a) { _mm_storeu_si128(p, a); }

SIMD_INLINE i16x8 s8_load_bytes(const uint8_t *p) {
    return _mm_cvtepu8_epi16(_mm_loadl_epi64((const void *)p));
}

SIMD_INLINE i16x8 s8_load_quads(const int16_t *p, const int16_t *q) {
    __m128 low = _mm_castsi128_ps(_mm_loadl_epi64((const void *)p));
    return _mm_castps_si128(_mm_loadh_pi(low, (const void *)q));
}

SIMD_INLINE i16x8 s8_load_pairs(const int16_t *p, const int32_t at[4]) {
    i16x8 pairs = _mm_cvtsi32_si128(load_two_samples(p + at[0]));
    pairs = _mm_insert_epi32(pairs, load_two_samples(p + at[1]), 1);
    pairs = _mm_insert_epi32(pairs, load_two_samples(p + at[2]), 2);
    return _mm_insert_epi32(pairs, load_two_samples(p + at[3]), 3);
}

SIMD_INLINE i16x8 s8_shuffle_bytes(i16x8 a, const uint8_t index[16]) {
    return _mm_shuffle_epi8(a, s8_load(index));
}

SIMD_INLINE i16x8 s8_add(i16x8 a, i16x8 b) { return _mm_add_epi16(a, b); }
SIMD_INLINE i16x8 s8_sub(i16x8 a, i16x8 b) { return _mm_sub_epi16(a, b); }
SIMD_INLINE i16x8 s8_mul(i16x8 a, i16x8 b) { return _mm_mullo_epi16(a, b); }
SIMD_INLINE i16x8 s8_mul_q15(i16x8 a, i16x8 b) { return _mm_mulhrs_epi16(a, b); }
SIMD_INLINE i16x8 s8_abs(i16x8 a) { return _mm_abs_epi16(a); }
SIMD_INLINE i16x8 s8_min(i16x8 a, i16x8 b) { return _mm_min_epi16(a, b); }
SIMD_INLINE i16x8 s8_max(i16x8 a, i16x8 b) { return _mm_max_epi16(a, b); }
SIMD_INLINE i16x8 s8_and(i16x8 a, i16x8 b) { return _mm_and_si128(a, b); }
SIMD_INLINE i16x8 s8_or(i16x8 a, i16x8 b) { return _mm_or_si128(a, b); }
SIMD_INLINE i16x8 s8_shift_left(i16x8 a, int bits) { return _mm_slli_epi16(a, bits); }
SIMD_INLINE bool s8_any(i16x8 a) { return !_mm_testz_si128(a, a); }

SIMD_INLINE i16x8 u8_shift_right(i16x8 a, int bits) { return _mm_srli_epi16(a, bits); }
SIMD_INLINE i16x8 u8_average(i16x8 a, i16x8 b) { return _mm_avg_epu16(a, b); }
SIMD_INLINE i16x8 u8_add(i16x8 a, i16x8 b) { return _mm_adds_epu16(a, b); }
SIMD_INLINE i16x8 u8_sub(i16x8 a, i16x8 b) { return _mm_subs_epu16(a, b); }
SIMD_INLINE i16x8 u8_mul_high(i16x8 a, i16x8 b) { return _mm_mulhi_epu16(a, b); }

SIMD_INLINE i16x8 s8_add_neighbours(i16x8 a, i16x8 b) { return _mm_hadd_epi16(a, b); }
SIMD_INLINE i16x8 s8_missing(i16x8 a, i16x8 mask) { return _mm_andnot_si128(a, mask); }
SIMD_INLINE i16x8 s8_greater(i16x8 a, i16x8 b) { return _mm_cmpgt_epi16(a, b); }
SIMD_INLINE i16x8 u8_min(i16x8 a, i16x8 b) { return _mm_min_epu16(a, b); }

SIMD_INLINE i16x8 b16_min(i16x8 a, i16x8 b) { return _mm_min_epu8(a, b); }
SIMD_INLINE i16x8 b16_sum(i16x8 a, int bits) {
    return _mm_maddubs_epi16(a, _mm_set1_epi8((char)(1 << bits)));
}
SIMD_INLINE i16x8 b16_weigh(i16x8 a, const uint8_t weight[16]) {
    return _mm_maddubs_epi16(a, s8_load(weight));
}
SIMD_INLINE i16x8 b16_both(i16x8 a) {
    return _mm_cmpeq_epi16(_mm_cmpeq_epi8(a, _mm_setzero_si128()), _mm_setzero_si128());
}
SIMD_INLINE i16x8 b16_narrow(i16x8 a, i16x8 b) { return _mm_packs_epi16(a, b); }

SIMD_INLINE i16x8 s8_lower_halves(i16x8 a, i16x8 b) { return _mm_unpacklo_epi64(a, b); }
SIMD_INLINE i16x8 s8_upper_halves(i16x8 a, i16x8 b) { return _mm_unpackhi_epi64(a, b); }

SIMD_INLINE i16x8 evens_then_odds(i16x8 a) {
    return _mm_shuffle_epi8(a, _mm_setr_epi8(0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15));
}
SIMD_INLINE i16x8 s8_evens(i16x8 a, i16x8 b) {
    return _mm_unpacklo_epi64(evens_then_odds(a), evens_then_odds(b));
}
SIMD_INLINE i16x8 s8_odds(i16x8 a, i16x8 b) {
    return _mm_unpackhi_epi64(evens_then_odds(a), evens_then_odds(b));
}
SIMD_INLINE i16x8 s8_double_low(i16x8 a) { return _mm_unpacklo_epi16(a, a); }
SIMD_INLINE i16x8 s8_double_high(i16x8 a) { return _mm_unpackhi_epi16(a, a); }

SIMD_INLINE void s8_transpose_quads(i16x8 v[4]) {
    i16x8 a = _mm_unpacklo_epi16(v[0], v[1]), b = _mm_unpackhi_epi16(v[0], v[1]);
    i16x8 c = _mm_unpacklo_epi16(v[2], v[3]), d = _mm_unpackhi_epi16(v[2], v[3]);
    i16x8 first_01 = _mm_unpacklo_epi16(a, b), first_23 = _mm_unpackhi_epi16(a, b);
    i16x8 last_01 = _mm_unpacklo_epi16(c, d), last_23 = _mm_unpackhi_epi16(c, d);
    v[0] = _mm_unpacklo_epi64(first_01, last_01);
    v[1] = _mm_unpackhi_epi64(first_01, last_01);
    v[2] = _mm_unpacklo_epi64(first_23, last_23);
    v[3] = _mm_unpackhi_epi64(first_23, last_23);
}

SIMD_INLINE i16x8 s8_narrow(i32x4 a, i32x4 b) { return _mm_packs_epi32(a, b); }
SIMD_INLINE f32x4 f4_from_low(i16x8 a) { return _mm_cvtepi32_ps(_mm_cvtepi16_epi32(a)); }
SIMD_INLINE f32x4 f4_from_high(i16x8 a) {
    return _mm_cvtepi32_ps(_mm_srai_epi32(_mm_unpackhi_epi16(a, a), 16));
}
SIMD_INLINE f32x4 f4_from_evens(i16x8 a) {
    return _mm_cvtepi32_ps(_mm_and_si128(a, _mm_set1_epi32(0xffff)));
}
SIMD_INLINE f32x4 f4_from_odds(i16x8 a) { return _mm_cvtepi32_ps(_mm_srli_epi32(a, 16)); }
SIMD_INLINE f32x4 f4_zero_pairs(i16x8 a) {
    return _mm_castsi128_ps(_mm_cmpeq_epi32(a, _mm_setzero_si128()));
}
