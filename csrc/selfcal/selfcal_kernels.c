#include "selfcal/selfcal_kernels.h"

#include "math/scalar.h"
#include "window/patch_lanes.h"

static bool compare(const Image *target, const Warp *warp, Transfer transfer, const Patch *patch,
                    float inverse_depth, PatchSums *sums) {
    float centre[4];
    warp_homogeneous(warp, patch->u, patch->v, inverse_depth, centre);
    f32x4 u[2], v[2], inside[2];
    for (int h = 0; h < 2; h++) {
        f32x4 z = f4_add(f4_splat(centre[2]), pattern_offsets(warp, 2, h));
        f32x4 inverse_z = f4_div(f4_splat(1), z);
        u[h] = f4_mul(f4_add(f4_splat(centre[0]), pattern_offsets(warp, 0, h)), inverse_z);
        v[h] = f4_mul(f4_add(f4_splat(centre[1]), pattern_offsets(warp, 1, h)), inverse_z);
        inside[h] = f4_and(inside4(target, u[h], v[h], 1), f4_less(f4_splat(0.1f), z));
    }
    if (!f4_all(f4_and(inside[0], inside[1]))) return false;
    Taps8 taps;
    locate8(target, u, v, &taps);
    Samples8 samples = sample8_with_gradient(target, &taps);
    if (samples.unusable) return false;

    enum { SUMS = 12 };
    f32x4 term[SUMS], brightest = f4_zero();
    for (int k = 0; k < SUMS; k++) term[k] = f4_zero();
    for (int h = 0; h < 2; h++) {
        f32x4 host = f4_load(patch->intensity + 4 * h), weight = f4_load(patch->weight + 4 * h);
        f32x4 value = f4_mul(f4_from_half(samples.value, h), f4_splat(1.0f / INTENSITY_ONE));
        f32x4 r = f4_sub(value, f4_fma(host, f4_splat(transfer.gain), f4_splat(transfer.offset)));
        f32x4 du = f4_mul(f4_from_half(samples.dx, h), f4_splat(0.5f / INTENSITY_ONE));
        f32x4 dv = f4_mul(f4_from_half(samples.dy, h), f4_splat(0.5f / INTENSITY_ONE));
        f32x4 wu = f4_mul(weight, du), wv = f4_mul(weight, dv), wr = f4_mul(weight, r);
        f32x4 one = f4_splat(1);
        const f32x4 factors[SUMS - 1][2] = {{wu, du},  {wu, dv},      {wv, dv},      {wu, one},
                                            {wv, one}, {weight, one}, {wu, r},       {wv, r},
                                            {wr, one}, {wr, r},       {weight, host}};
        UNROLLED
        for (int k = 0; k < SUMS - 1; k++) term[k] = f4_fma(factors[k][0], factors[k][1], term[k]);
        brightest = f4_max(brightest, value);
    }
    float numbers[SUMS], highest[4];
    for (int k = 0; k < SUMS; k += 4)
        f4_store(numbers + k, f4_sums(term[k], term[k + 1], term[k + 2], term[k + 3]));
    memcpy(sums, numbers, sizeof *sums);
    f4_store(highest, brightest);
    sums->brightest =
        max_float(max_float(highest[0], highest[1]), max_float(highest[2], highest[3]));
    return true;
}

static const float ACROSS[8] = {0, 0.125f, 0.25f, 0.375f, 0.5f, 0.625f, 0.75f, 0.875f};

SIMD_INLINE f32x4 node_between(const Redraw *above, const Redraw *below, float down) {
    float numbers[2][4];
    memcpy(numbers[0], above, sizeof *above);
    memcpy(numbers[1], below, sizeof *below);
    return f4_lerp(f4_load(numbers[0]), f4_load(numbers[1]), f4_splat(down));
}

/* From a stored pixel to the response's level, and from there to the new pixel. */
SIMD_INLINE i32x4 relight(f32x4 pixel, f32x4 old_gain, f32x4 new_gain, const ToneChange *tone) {
    f32x4 white = f4_splat(255 * INTENSITY_ONE), one = f4_splat(1);
    f32x4 level = f4_div(pixel, f4_mul(old_gain, white));
    f32x4 x = f4_mul(f4_sub(level, f4_splat(tone->old_lift)), f4_splat(1 / (1 - tone->old_lift)));
    f32x4 rest = f4_sub(one, x), bent = f4_mul(x, f4_sub(rest, x));
    level = f4_fma(rest, f4_fma(bent, f4_splat(tone->bend), f4_splat(tone->lift)), level);
    pixel = f4_fma(level, f4_mul(new_gain, white), one); /* rounds to an even number */
    return i4_truncate(f4_min(f4_max(pixel, f4_zero()), f4_splat(INT16_MAX)));
}

/* For eight pixels, at the gains of a cell's two ends. */
SIMD_INLINE i16x8 relight_cell(i16x8 pixels, i16x8 marks, f32x4 left, f32x4 right,
                               const ToneChange *tone) {
    i32x4 half[2];
    for (int h = 0; h < 2; h++) {
        f32x4 across = f4_load(ACROSS + 4 * h);
        half[h] = relight(f4_from_half(pixels, h),
                          f4_lerp(f4_splat_lane(left, 2), f4_splat_lane(right, 2), across),
                          f4_lerp(f4_splat_lane(left, 3), f4_splat_lane(right, 3), across), tone);
    }
    return s8_or(s8_and(s8_narrow(half[0], half[1]), s8_splat(~UNUSABLE)),
                 s8_and(marks, s8_splat(UNUSABLE)));
}

static void relight_row(const Redraw *above, const Redraw *below, float down, int cells,
                        const ToneChange *tone, int16_t *row) {
    const ToneChange change = *tone;
    f32x4 right = node_between(above, below, down);
    for (int cell = 0; cell < cells; cell++, row += 8) {
        f32x4 left = right;
        right = node_between(above + cell + 1, below + cell + 1, down);
        s8_store(row, relight_cell(s8_load(row), s8_load(row), left, right, &change));
    }
}

static void redraw(const Image *from, const Redraw *above, const Redraw *below, float down,
                   int cells, const ToneChange *tone, int16_t *to) {
    const Image image = *from;
    const ToneChange change = *tone;
    f32x4 right = node_between(above, below, down);
    for (int cell = 0; cell < cells; cell++, to += 8) {
        f32x4 left = right, u[2], v[2];
        right = node_between(above + cell + 1, below + cell + 1, down);
        i32x4 outside[2];
        for (int h = 0; h < 2; h++) {
            f32x4 across = f4_load(ACROSS + 4 * h);
            u[h] = f4_lerp(f4_splat_lane(left, 0), f4_splat_lane(right, 0), across);
            v[h] = f4_lerp(f4_splat_lane(left, 1), f4_splat_lane(right, 1), across);
            f32x4 inside = inside4(&image, u[h], v[h], -0.5f);
            outside[h] = i4_truncate(f4_sub(f4_splat(1), f4_and(inside, f4_splat(1))));
            u[h] = f4_min(f4_max(u[h], f4_zero()), f4_splat(image.width - 1.001f));
            v[h] = f4_min(f4_max(v[h], f4_zero()), f4_splat(image.height - 1.001f));
        }
        Taps8 taps;
        locate8(&image, u, v, &taps);
        i16x8 top[2], bottom[2];
        for (int h = 0; h < 2; h++) {
            top[h] = s8_load_pairs(image.pixels, taps.offset + 4 * h);
            bottom[h] = s8_load_pairs(image.pixels + image.stride, taps.offset + 4 * h);
        }
        i16x8 first = s8_or(top[0], bottom[0]), last = s8_or(top[1], bottom[1]);
        i16x8 mark = s8_or(s8_or(s8_evens(first, last), s8_odds(first, last)),
                           s8_narrow(outside[0], outside[1]));
        i16x8 pixels = blend8(top, bottom, taps.right, taps.down);
        s8_store(to, relight_cell(pixels, mark, left, right, &change));
    }
}

const SelfcalKernels KERNEL_TABLE(selfcal_kernels) = {compare, redraw, relight_row};
