#include "image/image_kernels.h"

#include "image/sample.h"

/* The frame is the caller's and has no padding, so the last vector overlaps the one before. */
static void scale_bytes(const uint8_t *from, int16_t *to, int count) {
#pragma GCC unroll 4
    for (int x = 0; x < count - 8; x += 8)
        s8_store(to + x, s8_shift_left(s8_load_bytes(from + x), 7));
    s8_store(to + count - 8, s8_shift_left(s8_load_bytes(from + count - 8), 7));
}

static void scale_words(const uint16_t *from, int16_t *to, int count) {
    i16x8 white = s8_splat(LINEAR_WHITE);
    for (int x = 0; x < count - 8; x += 8) s8_store(to + x, u8_mul_high(s8_load(from + x), white));
    s8_store(to + count - 8, u8_mul_high(s8_load(from + count - 8), white));
}

/* The result is unusable only when both are, or small highlights would blank the coarse levels. */
SIMD_INLINE i16x8 average_pixels(i16x8 a, i16x8 b) {
    i16x8 mark = s8_or(s8_and(a, b), s8_splat(~UNUSABLE));
    return s8_and(s8_or(u8_average(a, b), s8_splat(UNUSABLE)), mark);
}

static void halve_rows(const int16_t *upper, const int16_t *lower, int16_t *to, int count) {
    for (int x = 0; x < count; x += 8, upper += 16, lower += 16) {
        i16x8 first = average_pixels(s8_load(upper), s8_load(lower));
        i16x8 last = average_pixels(s8_load(upper + 8), s8_load(lower + 8));
        s8_store(to + x, average_pixels(s8_evens(first, last), s8_odds(first, last)));
    }
}

SIMD_INLINE i16x8 apply_tone(i16x8 level, Tone tone) {
    i16x8 rest = s8_sub(s8_splat(LINEAR_WHITE), level);
    i16x8 bent = s8_mul_q15(s8_mul_q15(level, s8_sub(rest, level)), s8_splat(tone.bend));
    return s8_max(s8_add(level, s8_mul_q15(rest, s8_add(bent, s8_splat(tone.lift)))), s8_splat(0));
}

static void interpolate_row(const int16_t *upper, const int16_t *lower, const RemapBlock *blocks,
                            int count, int16_t *to) {
#pragma GCC unroll 2
    for (const RemapBlock *block = blocks; block < blocks + count; block++, to += 8) {
        /* The table is read once a frame, and would push the images out of the cache. */
        __builtin_prefetch(block + 32, 0, 0);
        i16x8 top[2], bottom[2];
        for (int h = 0; h < 2; h++) {
            top[h] = s8_load_pairs(upper, block->offset + 4 * h);
            bottom[h] = s8_load_pairs(lower, block->offset + 4 * h);
        }
        i16x8 fractions = s8_load(block->fractions);
        i16x8 right = u8_shift_right(s8_shift_left(fractions, 8), 1);
        i16x8 down = s8_and(u8_shift_right(fractions, 1), s8_splat(0x7f80));
        s8_store(to, blend8(top, bottom, right, down));
    }
}

SIMD_INLINE void correct_row(const RemapBlock *blocks, int count, int16_t saturation,
                             const Tone *tone, int16_t *row) {
#pragma GCC unroll 2
    for (const RemapBlock *block = blocks; block < blocks + count; block++, row += 8) {
        i16x8 linear = s8_load(row), gain = s8_load(block->gain);
        i16x8 saturated = s8_greater(linear, s8_splat(saturation));
        i16x8 mark = s8_and(s8_or(saturated, gain), s8_splat(UNUSABLE));
        if (tone) linear = apply_tone(linear, *tone);
        s8_store(row, s8_or(s8_and(s8_mul_q15(linear, gain), s8_splat(~UNUSABLE)), mark));
    }
}

/* In two passes, since one is a chain too long for the CPU to overlap its blocks. */
static void remap(const int16_t *upper, const int16_t *lower, const RemapBlock *blocks, int count,
                  int16_t saturation, Tone tone, int16_t *to) {
    interpolate_row(upper, lower, blocks, count, to);
    if (tone.lift || tone.bend)
        correct_row(blocks, count, saturation, &tone, to);
    else
        correct_row(blocks, count, saturation, NULL, to);
}

const ImageKernels KERNEL_TABLE(image_kernels) = {SIMD_NAME, scale_bytes, scale_words, halve_rows,
                                                  remap};
