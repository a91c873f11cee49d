#include "image/unpack_kernels.h"

#include "math/simd.h"

enum { MOST_BYTES_READ = 32 }; /* for eight pixels from one row */

typedef struct {
    i16x8 justify, significant; /* a factor and a mask that move words to the top bits */
    i16x8 unclipped;            /* the highest value under white */
    i16x8 black, stretch;       /* the range above black is scaled by 1 + stretch / 2^16 */
} Levels;

static Levels levels_of(const edso_raw *raw) {
    int spare = 16 - raw_bits(raw), white = 0xffff >> spare << spare;
    uint32_t range = (uint32_t)(white - raw->black_level);
    uint32_t stretch = (((0xffff - range) << 16) + range - 1) / range;
    return (Levels){
        s8_splat((int16_t)(raw->layout == EDSO_RAW_16 ? 1 << (spare - raw->shift) : 1)),
        s8_splat((int16_t)white),
        s8_splat((int16_t)(white - 1)),
        s8_splat((int16_t)raw->black_level),
        s8_splat((int16_t)stretch),
    };
}

SIMD_INLINE i16x8 load_packed_10(const uint8_t *from) {
    static const uint8_t HIGH[16] = {255, 0, 255, 1, 255, 2, 255, 3,
                                     255, 5, 255, 6, 255, 7, 255, 8};
    static const uint8_t LOW[16] = {4, 255, 4, 255, 4, 255, 4, 255, 9, 255, 9, 255, 9, 255, 9, 255};
    static const int16_t LOW_TO_TOP[8] = {64, 16, 4, 1, 64, 16, 4, 1};
    i16x8 bytes = s8_load(from), low = s8_mul(s8_shuffle_bytes(bytes, LOW), s8_load(LOW_TO_TOP));
    return s8_or(s8_shuffle_bytes(bytes, HIGH), s8_and(low, s8_splat(0xc0)));
}

/* Eight samples, left-justified. */
SIMD_INLINE i16x8 load_samples(edso_raw_layout layout, const Levels *levels, const uint8_t *from) {
    if (layout == EDSO_RAW_8) return s8_shift_left(s8_load_bytes(from), 8);
    if (layout == EDSO_RAW_YUYV) return s8_shift_left(s8_load(from), 8);
    if (layout == EDSO_RAW_10_CSI2P) return load_packed_10(from);
    return s8_and(s8_mul(s8_load(from), levels->justify), levels->significant);
}

/* One where either sample is clipped, and otherwise zero. */
SIMD_INLINE i16x8 either_is_clipped(const Levels *levels, i16x8 a, i16x8 b) {
    return s8_or(u8_sub(a, levels->unclipped), u8_sub(b, levels->unclipped));
}

/* Eight cells of 2 x 2: the mean of each, or all bits set if one of its samples is clipped. A mean
 * would hide that, and in a Bayer cell green clips long before the others. */
SIMD_INLINE i16x8 bin(edso_raw_layout layout, const Levels *levels, const uint8_t *upper,
                      const uint8_t *lower) {
    size_t next = raw_row_bytes(layout, 8);
    i16x8 a = load_samples(layout, levels, upper), b = load_samples(layout, levels, lower);
    i16x8 c = load_samples(layout, levels, upper + next);
    i16x8 d = load_samples(layout, levels, lower + next);
    i16x8 first = u8_average(a, b), last = u8_average(c, d);
    i16x8 mean = u8_average(s8_evens(first, last), s8_odds(first, last));
    first = either_is_clipped(levels, a, b), last = either_is_clipped(levels, c, d);
    return s8_or(mean, s8_sub(s8_splat(0), s8_or(s8_evens(first, last), s8_odds(first, last))));
}

/* Eight pixels. `lower` is read only when binning. */
SIMD_INLINE i16x8 convert(edso_raw_layout layout, int binning, const Levels *levels,
                          const uint8_t *upper, const uint8_t *lower) {
    i16x8 value =
        binning == 2 ? bin(layout, levels, upper, lower) : load_samples(layout, levels, upper);
    value = u8_sub(value, levels->black);
    return u8_add(value, u8_mul_high(value, levels->stretch));
}

SIMD_INLINE void unpack_row(edso_raw_layout layout, int binning, const Levels *levels,
                            const uint8_t *upper, const uint8_t *lower, uint16_t *to, int count) {
    size_t step = raw_row_bytes(layout, 8 * binning), end = raw_row_bytes(layout, count * binning);
    size_t at = 0;
    for (; at + MOST_BYTES_READ <= end; at += step, to += 8, count -= 8)
        s8_store(to, convert(layout, binning, levels, upper + at, lower + at));
    /* The end of the row goes through copies, since nothing past it may be read or written. */
    for (; count > 0; at += step, to += 8, count -= 8) {
        uint8_t tail[2][MOST_BYTES_READ] = {{0}};
        memcpy(tail[0], upper + at, end - at);
        memcpy(tail[1], lower + at, end - at);
        i16x8 pixels = convert(layout, binning, levels, tail[0], tail[1]);
        memcpy(to, &pixels, sizeof *to * (count < 8 ? count : 8));
    }
}

SIMD_INLINE void unpack_as(edso_raw_layout layout, const edso_raw *raw, uint16_t *pixels) {
    const Levels levels = levels_of(raw);
    int width = raw->width / raw->binning;
    for (int y = 0; y + raw->binning <= raw->height; y += raw->binning, pixels += width) {
        const uint8_t *row = (const uint8_t *)raw->data + y * raw->stride;
        if (raw->binning == 2)
            unpack_row(layout, 2, &levels, row, row + raw->stride, pixels, width);
        else
            unpack_row(layout, 1, &levels, row, row, pixels, width);
    }
}

/* Each layout gets loops of its own, with no decision inside them. */
static void unpack(const edso_raw *raw, uint16_t *pixels) {
    if (raw->layout == EDSO_RAW_8) unpack_as(EDSO_RAW_8, raw, pixels);
    if (raw->layout == EDSO_RAW_16) unpack_as(EDSO_RAW_16, raw, pixels);
    if (raw->layout == EDSO_RAW_10_CSI2P) unpack_as(EDSO_RAW_10_CSI2P, raw, pixels);
    if (raw->layout == EDSO_RAW_YUYV) unpack_as(EDSO_RAW_YUYV, raw, pixels);
}

const UnpackKernels KERNEL_TABLE(unpack_kernels) = {unpack};
