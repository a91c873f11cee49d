/* The vector layer in plain C: the definition of each operation, and the portable back end. */
#pragma once

#include <math.h>

#define SIMD_NAME "scalar"

typedef union {
    float lane[4];
    uint32_t bits[4];
} f32x4;
typedef struct {
    int32_t lane[4];
} i32x4;
typedef struct {
    int16_t lane[8];
} i16x8;

#define LANES(type, count, field, value)                                                           \
    type result;                                                                                   \
    for (int i = 0; i < count; i++) result.field[i] = (value);                                     \
    return result
#define F4(value) LANES(f32x4, 4, lane, value)
#define MASK(value) LANES(f32x4, 4, bits, value)
#define I4(value) LANES(i32x4, 4, lane, value)
#define S8(value) LANES(i16x8, 8, lane, (int16_t)(value))

static inline f32x4 f4_splat(float a) { F4(a); }
static inline f32x4 f4_load(const float *p) { F4(p[i]); }
static inline void f4_store(float *p, f32x4 a) { memcpy(p, &a, sizeof a); }
static inline float f4_first(f32x4 a) { return a.lane[0]; }
static inline f32x4 f4_splat_lane(f32x4 a, int lane) { F4(a.lane[lane]); }
static inline f32x4 f4_add(f32x4 a, f32x4 b) { F4(a.lane[i] + b.lane[i]); }
static inline f32x4 f4_sub(f32x4 a, f32x4 b) { F4(a.lane[i] - b.lane[i]); }
static inline f32x4 f4_mul(f32x4 a, f32x4 b) { F4(a.lane[i] * b.lane[i]); }
static inline f32x4 f4_div(f32x4 a, f32x4 b) { F4(a.lane[i] / b.lane[i]); }
static inline f32x4 f4_fma(f32x4 a, f32x4 b, f32x4 c) { F4(c.lane[i] + a.lane[i] * b.lane[i]); }
static inline f32x4 f4_fms(f32x4 a, f32x4 b, f32x4 c) { F4(c.lane[i] - a.lane[i] * b.lane[i]); }
static inline f32x4 f4_abs(f32x4 a) { F4(fabsf(a.lane[i])); }
/* The back ends differ over NaN in min and max: mask it out first. */
static inline f32x4 f4_min(f32x4 a, f32x4 b) { F4(a.lane[i] < b.lane[i] ? a.lane[i] : b.lane[i]); }
static inline f32x4 f4_max(f32x4 a, f32x4 b) { F4(a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i]); }
static inline f32x4 f4_less(f32x4 a, f32x4 b) { MASK(a.lane[i] < b.lane[i] ? UINT32_MAX : 0); }
static inline f32x4 f4_and(f32x4 a, f32x4 b) { MASK(a.bits[i] & b.bits[i]); }
static inline bool f4_all(f32x4 m) { return m.bits[0] && m.bits[1] && m.bits[2] && m.bits[3]; }

/* The sum of each argument's lanes. */
static inline f32x4 f4_sums(f32x4 a, f32x4 b, f32x4 c, f32x4 d) {
    const f32x4 v[4] = {a, b, c, d};
    F4((v[i].lane[0] + v[i].lane[1]) + (v[i].lane[2] + v[i].lane[3]));
}

static inline void f4_transpose(f32x4 v[4]) {
    const f32x4 rows[4] = {v[0], v[1], v[2], v[3]};
    for (int i = 0; i < 16; i++) v[i / 4].lane[i % 4] = rows[i % 4].lane[i / 4];
}

static inline i32x4 i4_truncate(f32x4 a) { I4((int32_t)a.lane[i]); }
static inline f32x4 f4_from_i4(i32x4 a) { F4((float)a.lane[i]); }
static inline void i4_store(int32_t *p, i32x4 a) { memcpy(p, &a, sizeof a); }

static inline i16x8 s8_splat(int16_t a) { S8(a); }
static inline i16x8 s8_load(const void *p) {
    i16x8 result;
    memcpy(&result, p, sizeof result);
    return result;
}
static inline void s8_store(void *p, i16x8 a) { memcpy(p, &a, sizeof a); }
static inline i16x8 s8_load_bytes(const uint8_t *p) { S8(p[i]); }
/* Four samples from each address. */
static inline i16x8 s8_load_quads(const int16_t *p, const int16_t *q) {
    S8((i < 4 ? p : q)[i % 4]);
}
/* Two samples from each of four offsets. */
static inline i16x8 s8_load_pairs(const int16_t *p, const int32_t at[4]) {
    S8(p[at[i / 2] + i % 2]);
}
/* The bytes of `a` in the order of `index`, with zero for an index of 0xff. */
static inline i16x8 s8_shuffle_bytes(i16x8 a, const uint8_t index[16]) {
    uint8_t from[16], to[16];
    s8_store(from, a);
    for (int i = 0; i < 16; i++) to[i] = index[i] < 16 ? from[index[i]] : 0;
    return s8_load(to);
}

static inline i16x8 s8_add(i16x8 a, i16x8 b) { S8(a.lane[i] + b.lane[i]); }
static inline i16x8 s8_sub(i16x8 a, i16x8 b) { S8(a.lane[i] - b.lane[i]); }
static inline i16x8 s8_mul(i16x8 a, i16x8 b) { S8(a.lane[i] * b.lane[i]); }
static inline i16x8 s8_mul_q15(i16x8 a, i16x8 b) { S8((a.lane[i] * b.lane[i] + 0x4000) >> 15); }
static inline i16x8 s8_abs(i16x8 a) { S8(a.lane[i] < 0 ? -a.lane[i] : a.lane[i]); }
static inline i16x8 s8_min(i16x8 a, i16x8 b) { S8((a.lane[i] < b.lane[i] ? a : b).lane[i]); }
static inline i16x8 s8_max(i16x8 a, i16x8 b) { S8((a.lane[i] > b.lane[i] ? a : b).lane[i]); }
static inline i16x8 s8_and(i16x8 a, i16x8 b) { S8(a.lane[i] & b.lane[i]); }
static inline i16x8 s8_or(i16x8 a, i16x8 b) { S8(a.lane[i] | b.lane[i]); }
static inline i16x8 s8_shift_left(i16x8 a, int bits) { S8((uint16_t)a.lane[i] << bits); }
static inline bool s8_any(i16x8 a) { return memcmp(&a, &(i16x8){{0}}, sizeof a) != 0; }

/* These take the lanes as unsigned. Addition and subtraction saturate. */
#define U(v) ((uint32_t)(uint16_t)v.lane[i])
static inline i16x8 u8_shift_right(i16x8 a, int bits) { S8(U(a) >> bits); }
static inline i16x8 u8_average(i16x8 a, i16x8 b) { S8((U(a) + U(b) + 1) >> 1); }
static inline i16x8 u8_add(i16x8 a, i16x8 b) { S8(U(a) + U(b) > 0xffff ? 0xffff : U(a) + U(b)); }
static inline i16x8 u8_sub(i16x8 a, i16x8 b) { S8(U(a) > U(b) ? U(a) - U(b) : 0); }
static inline i16x8 u8_mul_high(i16x8 a, i16x8 b) { S8(U(a) * U(b) >> 16); }

/* The sums of neighbouring lanes, of a and then of b. */
static inline i16x8 s8_add_neighbours(i16x8 a, i16x8 b) {
    S8((i < 4 ? a : b).lane[i % 4 * 2] + (i < 4 ? a : b).lane[i % 4 * 2 + 1]);
}
/* The bits of `mask` that `a` lacks. */
static inline i16x8 s8_missing(i16x8 a, i16x8 mask) { S8(~a.lane[i] & mask.lane[i]); }
/* A mask of the lanes in which a is greater. */
static inline i16x8 s8_greater(i16x8 a, i16x8 b) { S8(-(a.lane[i] > b.lane[i])); }
static inline i16x8 u8_min(i16x8 a, i16x8 b) { S8(U(a) < U(b) ? U(a) : U(b)); }

/* These take a vector as 16 unsigned bytes, two to a lane. */
#define LOW(v) (U(v) & 255)
#define HIGH(v) (U(v) >> 8)
static inline i16x8 b16_min(i16x8 a, i16x8 b) {
    S8((LOW(a) < LOW(b) ? LOW(a) : LOW(b)) | (HIGH(a) < HIGH(b) ? HIGH(a) : HIGH(b)) << 8);
}
/* Each lane's sum, shifted left by up to 6 bits, or with weights of up to 64. */
static inline i16x8 b16_sum(i16x8 a, int bits) { S8((LOW(a) + HIGH(a)) << bits); }
static inline i16x8 b16_weigh(i16x8 a, const uint8_t weight[16]) {
    S8(LOW(a) * weight[2 * i] + HIGH(a) * weight[2 * i + 1]);
}
/* A mask of the lanes in which neither byte is zero. */
static inline i16x8 b16_both(i16x8 a) { S8(-(LOW(a) && HIGH(a))); }
/* A byte for each lane of a and then of b, saturated as a signed number: only zero gives zero. */
static inline i16x8 b16_narrow(i16x8 a, i16x8 b) {
    int8_t bytes[16];
    for (int i = 0; i < 16; i++) {
        int lane = (i < 8 ? a : b).lane[i % 8];
        bytes[i] = (int8_t)(lane < -128 ? -128 : lane > 127 ? 127 : lane);
    }
    return s8_load(bytes);
}
#undef LOW
#undef HIGH

/* The lower, or upper, half of a and then that of b. */
static inline i16x8 s8_lower_halves(i16x8 a, i16x8 b) { S8((i < 4 ? a : b).lane[i % 4]); }
static inline i16x8 s8_upper_halves(i16x8 a, i16x8 b) { S8((i < 4 ? a : b).lane[4 + i % 4]); }
/* The even, or odd, lanes of a and then of b. */
static inline i16x8 s8_evens(i16x8 a, i16x8 b) { S8((i < 4 ? a : b).lane[i % 4 * 2]); }
static inline i16x8 s8_odds(i16x8 a, i16x8 b) { S8((i < 4 ? a : b).lane[i % 4 * 2 + 1]); }
/* Each lane of the lower, or upper, half twice. */
static inline i16x8 s8_double_low(i16x8 a) { S8(a.lane[i / 2]); }
static inline i16x8 s8_double_high(i16x8 a) { S8(a.lane[4 + i / 2]); }

/* From eight runs of four samples to four vectors, each with one sample of every run. */
static inline void s8_transpose_quads(i16x8 v[4]) {
    int16_t runs[32];
    memcpy(runs, v, sizeof runs);
    for (int i = 0; i < 32; i++) v[i % 4].lane[i / 4] = runs[i];
}

/* For values that fit 16 bits. */
static inline i16x8 s8_narrow(i32x4 a, i32x4 b) { S8((i < 4 ? a : b).lane[i % 4]); }
static inline f32x4 f4_from_low(i16x8 a) { F4(a.lane[i]); }
static inline f32x4 f4_from_high(i16x8 a) { F4(a.lane[4 + i]); }
/* For non-negative lanes. */
static inline f32x4 f4_from_evens(i16x8 a) { F4(a.lane[2 * i]); }
static inline f32x4 f4_from_odds(i16x8 a) { F4(a.lane[2 * i + 1]); }
/* A mask of the pairs of lanes that are both zero. */
static inline f32x4 f4_zero_pairs(i16x8 a) {
    MASK(a.lane[2 * i] || a.lane[2 * i + 1] ? 0 : UINT32_MAX);
}

#undef LANES
#undef F4
#undef MASK
#undef I4
#undef S8
#undef U
