/* Samples are counted down from white here, as their headroom on a 16-bit scale. A clipped one is
 * then zero, and one saturating subtraction both turns the scale back and cuts it at black. */
#include "image/unpack_kernels.h"

#include "image/image_kernels.h"
#include "math/scalar.h"
#include "math/simd.h"

enum { MOST_BYTES_READ = 32 }; /* for eight pixels from one row */

/* Words are cheaper to bin if their samples are at the top, or have room for the sum of four. */
typedef enum { BYTES, PACKED_10, WORDS, HIGH_WORDS, LOW_WORDS } Packing;
typedef enum { AS_WORDS, AS_LINEAR, AS_STEPS } Output;

/* What a loop is compiled for, so that it has no decision inside it. */
typedef struct {
    Packing packing;
    int binning;
    Output output;
} Variant;

typedef struct {
    i16x8 sample;  /* a word's significant bits */
    i16x8 justify; /* the factor that moves them to the top */
    i16x8 black, white;
    i16x8 scale; /* in 2^-16. For AS_WORDS it comes on top of one */
} Levels;

/* A word's unused bits above its sample. YUYV is read as words with eight bits. */
static int bits_above(const edso_raw *raw) {
    return 16 - raw_bits(raw) - (raw->layout == EDSO_RAW_16 ? raw->shift : 0);
}

SIMD_INLINE Levels levels_of(const edso_raw *raw, Output output) {
    int white = raw_white(raw), above = bits_above(raw);
    uint32_t range = (uint32_t)(white - raw->black_level);
    uint32_t gain = output == AS_WORDS ? 0xffff - range : LINEAR_WHITE;
    uint32_t scale =
        output == AS_STEPS ? 65536u >> raw_step_bits(raw) : ((gain << 16) + range - 1) / range;
    return (Levels){s8_splat((int16_t)(white >> above)), s8_splat((int16_t)(1 << above)),
                    s8_splat((int16_t)raw->black_level), s8_splat((int16_t)white),
                    s8_splat((int16_t)scale)};
}

SIMD_INLINE i16x8 load_packed_10(const uint8_t *from) {
    static const uint8_t HIGH[16] = {255, 0, 255, 1, 255, 2, 255, 3,
                                     255, 5, 255, 6, 255, 7, 255, 8};
    static const uint8_t LOW[16] = {4, 255, 4, 255, 4, 255, 4, 255, 9, 255, 9, 255, 9, 255, 9, 255};
    static const int16_t LOW_TO_TOP[8] = {64, 16, 4, 1, 64, 16, 4, 1};
    i16x8 bytes = s8_load(from), low = s8_mul(s8_shuffle_bytes(bytes, LOW), s8_load(LOW_TO_TOP));
    return s8_or(s8_shuffle_bytes(bytes, HIGH), s8_and(low, s8_splat(0xc0)));
}

/* Of eight samples. */
SIMD_INLINE i16x8 load_headroom(Packing packing, const Levels *levels, const uint8_t *from) {
    i16x8 justified = packing == BYTES        ? s8_shift_left(s8_load_bytes(from), 8)
                      : packing == PACKED_10  ? load_packed_10(from)
                      : packing == HIGH_WORDS ? s8_load(from)
                                              : s8_mul(s8_load(from), levels->justify);
    return s8_missing(justified, levels->white);
}

/* Eight cells of 2 x 2 samples. */
typedef struct {
    i16x8 mean;
    i16x8 least; /* a byte for each column, which is zero if either of its samples is clipped */
} Cells;

SIMD_INLINE Cells bin_bytes(const uint8_t *upper, const uint8_t *lower) {
    i16x8 all = s8_splat(-1), a = s8_missing(s8_load(upper), all),
          b = s8_missing(s8_load(lower), all);
    return (Cells){s8_add(b16_sum(a, 6), b16_sum(b, 6)), b16_min(a, b)};
}

SIMD_INLINE Cells bin_words(Packing packing, const Levels *levels, const uint8_t *upper,
                            const uint8_t *lower) {
    i16x8 half[2], least[2];
    for (int h = 0; h < 2; h++) {
        i16x8 a = load_headroom(packing, levels, upper + 16 * h);
        i16x8 b = load_headroom(packing, levels, lower + 16 * h);
        half[h] = u8_shift_right(u8_average(a, b), 1), least[h] = u8_min(a, b);
    }
    return (Cells){s8_add_neighbours(half[0], half[1]), b16_narrow(least[0], least[1])};
}

SIMD_INLINE Cells bin_low_words(const Levels *levels, const uint8_t *upper, const uint8_t *lower) {
    i16x8 sum[2], least[2];
    for (int h = 0; h < 2; h++) {
        i16x8 a = s8_missing(s8_load(upper + 16 * h), levels->sample);
        i16x8 b = s8_missing(s8_load(lower + 16 * h), levels->sample);
        sum[h] = s8_add(a, b), least[h] = u8_min(a, b);
    }
    return (Cells){s8_mul(s8_add_neighbours(sum[0], sum[1]), u8_shift_right(levels->justify, 2)),
                   b16_narrow(least[0], least[1])};
}

/* The high bytes and the low bits are summed apart, 16 samples at a time, and never widened. */
SIMD_INLINE Cells bin_packed_10(const uint8_t *upper, const uint8_t *lower) {
    static const uint8_t FIRST[16] = {0, 1, 2, 3, 5, 6, 7, 8, 4, 4, 4, 4, 9, 9, 9, 9};
    static const uint8_t LAST[16] = {6, 7, 8, 9, 11, 12, 13, 14, 10, 10, 10, 10, 15, 15, 15, 15};
    static const uint8_t OWN[16] = {3, 12, 48, 192, 3, 12, 48, 192, 3, 12, 48, 192, 3, 12, 48, 192};
    static const uint8_t TO_TOP[16] = {64, 16, 4, 1, 64, 16, 4, 1, 64, 16, 4, 1, 64, 16, 4, 1};
    i16x8 highs[2], lows[2], either[2];
    for (int row = 0; row < 2; row++) {
        const uint8_t *from = row ? lower : upper;
        i16x8 first = s8_shuffle_bytes(s8_load(from), FIRST);
        i16x8 last = s8_shuffle_bytes(s8_load(from + 4), LAST);
        i16x8 high = s8_missing(s8_lower_halves(first, last), s8_splat(-1));
        i16x8 low = s8_missing(s8_upper_halves(first, last), s8_load(OWN));
        either[row] = s8_or(high, low);
        highs[row] = b16_sum(high, 6), lows[row] = b16_weigh(low, TO_TOP);
    }
    return (Cells){s8_add(s8_add(highs[0], highs[1]), u8_shift_right(s8_add(lows[0], lows[1]), 2)),
                   b16_min(either[0], either[1])};
}

/* A cell with a clipped sample has no headroom. A mean would hide that, and in a Bayer cell green
 * clips long before the others. */
SIMD_INLINE i16x8 bin(Packing packing, const Levels *levels, const uint8_t *upper,
                      const uint8_t *lower) {
    Cells cells = packing == BYTES       ? bin_bytes(upper, lower)
                  : packing == PACKED_10 ? bin_packed_10(upper, lower)
                  : packing == LOW_WORDS ? bin_low_words(levels, upper, lower)
                                         : bin_words(packing, levels, upper, lower);
    return s8_and(cells.mean, b16_both(cells.least));
}

/* Eight pixels. `lower` is read only when binning. */
SIMD_INLINE i16x8 convert(Variant variant, const Levels *levels, const uint8_t *upper,
                          const uint8_t *lower) {
    i16x8 headroom = variant.binning == 2 ? bin(variant.packing, levels, upper, lower)
                                          : load_headroom(variant.packing, levels, upper);
    if (variant.output == AS_WORDS) {
        i16x8 light = u8_sub(s8_sub(levels->white, headroom), levels->black);
        return u8_add(light, u8_mul_high(light, levels->scale));
    }
    i16x8 scaled = u8_mul_high(headroom, levels->scale);
    return variant.output == AS_STEPS ? scaled : u8_sub(s8_splat(LINEAR_WHITE), scaled);
}

/* The scalar back end does with one loop for all: a copy for each variant is slow to compile. */
#ifdef SIMD_SCALAR
#define FOR_EACH_VARIANT static __attribute__((noinline))
#else
#define FOR_EACH_VARIANT SIMD_INLINE
#endif

FOR_EACH_VARIANT void convert_row(Variant variant, const edso_raw *raw, int y, uint16_t *to) {
    const Levels levels = levels_of(raw, variant.output);
    const int binning = variant.binning;
    const uint8_t *upper = (const uint8_t *)raw->data + y * binning * raw->stride;
    const uint8_t *lower = upper + (binning - 1) * raw->stride, *next = lower + raw->stride;
    const size_t step = binning * (variant.packing == BYTES       ? 8
                                   : variant.packing == PACKED_10 ? 10
                                                                  : 16);
    const size_t read = variant.packing == PACKED_10 && binning == 1 ? 16 : step;
    int count = raw->width / binning;
    size_t at = 0, end = raw_row_bytes(raw->layout, count * binning);
    int whole = end < read ? 0 : min_int(count / 8, (int)((end - read) / step) + 1);
#pragma GCC unroll 4
    for (int i = 0; i < whole; i++, at += step, to += 8) {
        __builtin_prefetch(next + binning * at);
        s8_store(to, convert(variant, &levels, upper + at, lower + at));
    }
    /* The end of the row goes through copies, since nothing past it may be read or written. */
    for (count -= 8 * whole; count > 0; at += step, to += 8, count -= 8) {
        uint8_t tail[2][MOST_BYTES_READ] = {{0}};
        memcpy(tail[0], upper + at, end - at);
        memcpy(tail[1], lower + at, end - at);
        i16x8 pixels = convert(variant, &levels, tail[0], tail[1]);
        memcpy(to, &pixels, sizeof *to * min_int(count, 8));
    }
}

SIMD_INLINE void unpack(Output output, const edso_raw *raw, int y, uint16_t *to) {
    bool bytes = raw->layout == EDSO_RAW_8, packed = raw->layout == EDSO_RAW_10_CSI2P;
    if (raw->binning == 1) {
        if (bytes)
            convert_row((Variant){BYTES, 1, output}, raw, y, to);
        else if (packed)
            convert_row((Variant){PACKED_10, 1, output}, raw, y, to);
        else
            convert_row((Variant){WORDS, 1, output}, raw, y, to);
    } else if (bytes) {
        convert_row((Variant){BYTES, 2, output}, raw, y, to);
    } else if (packed) {
        convert_row((Variant){PACKED_10, 2, output}, raw, y, to);
    } else if (bits_above(raw) == 0) {
        convert_row((Variant){HIGH_WORDS, 2, output}, raw, y, to);
    } else if (bits_above(raw) >= 2) {
        convert_row((Variant){LOW_WORDS, 2, output}, raw, y, to);
    } else {
        convert_row((Variant){WORDS, 2, output}, raw, y, to);
    }
}

static void to_words(const edso_raw *raw, int y, uint16_t *to) { unpack(AS_WORDS, raw, y, to); }
static void to_steps(const edso_raw *raw, int y, uint16_t *to) { unpack(AS_STEPS, raw, y, to); }

static void to_linear(const edso_raw *raw, int y, int16_t *to) {
    unpack(AS_LINEAR, raw, y, (uint16_t *)to);
}

const UnpackKernels KERNEL_TABLE(unpack_kernels) = {to_words, to_linear, to_steps};
