#include "mapping/search_kernels.h"

#include "math/scalar.h"
#include "window/patch_lanes.h"

/* A scan works on eight steps at once, in 16 bits. Places are measured from a corner that is REACH
 * pixels above and to the left of the first step's centre. */
enum { REACH = 15, PLACE_BITS = 10, PLACE_ONE = 1 << PLACE_BITS };

SIMD_INLINE i16x8 fraction_of(i16x8 place) {
    return u8_shift_right(s8_shift_left(place, 16 - PLACE_BITS), 1);
}

/* One pixel of the pattern, at eight steps. */
typedef struct {
    uint16_t offset[8];
    i16x8 right, down;
} Track;

SIMD_INLINE void locate_track(int stride, i16x8 u, i16x8 v, Track *track) {
    s8_store(track->offset, s8_add(s8_mul(u8_shift_right(v, PLACE_BITS), s8_splat((int16_t)stride)),
                                   u8_shift_right(u, PLACE_BITS)));
    track->right = fraction_of(u), track->down = fraction_of(v);
}

SIMD_INLINE i16x8 sample_track(const int16_t *corner, int stride, const Track *track) {
    i16x8 top[2], bottom[2];
    for (int h = 0; h < 2; h++) {
        const uint16_t *four = track->offset + 4 * h;
        const int32_t at[4] = {four[0], four[1], four[2], four[3]};
        top[h] = s8_load_pairs(corner, at);
        bottom[h] = s8_load_pairs(corner + stride, at);
    }
    return blend8(top, bottom, track->right, track->down);
}

/* huber_norm, in units of half ENERGY_ONE's step. */
SIMD_INLINE i16x8 huber_norm8(i16x8 residual) {
    i16x8 size = s8_min(s8_abs(residual), s8_splat(4095));
    i16x8 capped = s8_min(size, s8_splat((int16_t)(HUBER_THRESHOLD * INTENSITY_ONE)));
    return u8_mul_high(s8_shift_left(capped, 7),
                       s8_shift_left(s8_sub(s8_add(size, size), capped), 3));
}

SIMD_INLINE void to_fixed(const float from[8], float shift, float scale, int16_t to[8]) {
    i32x4 half[2];
    for (int h = 0; h < 2; h++) {
        f32x4 value =
            f4_fma(f4_load(from + 4 * h), f4_splat(scale), f4_splat(shift * scale + 0.5f));
        half[h] = i4_truncate(f4_min(f4_max(value, f4_zero()), f4_splat(INT16_MAX)));
    }
    s8_store(to, s8_narrow(half[0], half[1]));
}

static void scan(const SearchLine *restrict line, int count, int16_t *restrict energies) {
    static const int16_t STEPS[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    const int stride = line->image->stride;
    const i16x8 du = s8_splat((int16_t)(line->du * 32767)),
                dv = s8_splat((int16_t)(line->dv * 32767));
    const i16x8 shading = s8_splat((int16_t)(line->shading * 32768 / PATTERN_SIZE));
    int16_t expected[PATTERN_SIZE], u[PATTERN_SIZE], v[PATTERN_SIZE];
    to_fixed(line->expected, 0, INTENSITY_ONE, expected);
    for (int first = 0; first < count; first += 8) {
        int left = max_int((int)(line->u[PATTERN_CENTRE] + first * line->du) - REACH, 0);
        int top = max_int((int)(line->v[PATTERN_CENTRE] + first * line->dv) - REACH, 0);
        const int16_t *corner = image_row(line->image, top) + left;
        to_fixed(line->u, first * line->du - left, PLACE_ONE, u);
        to_fixed(line->v, first * line->dv - top, PLACE_ONE, v);
        i16x8 along = s8_min(s8_load(STEPS), s8_splat((int16_t)(count - 1 - first)));
        along = s8_shift_left(along, PLACE_BITS);
        i16x8 along_u = s8_mul_q15(along, du), along_v = s8_mul_q15(along, dv);
        Track tracks[PATTERN_SIZE];
        for (int i = 0; i < PATTERN_SIZE; i++)
            locate_track(stride, s8_add(along_u, s8_splat(u[i])), s8_add(along_v, s8_splat(v[i])),
                         &tracks[i]);
        i16x8 r[PATTERN_SIZE], shade = s8_splat(0), energy = s8_splat(0);
        for (int i = 0; i < PATTERN_SIZE; i++) {
            i16x8 value = sample_track(corner, stride, &tracks[i]);
            r[i] = s8_sub(value, s8_splat(expected[i]));
            shade = s8_add(shade, s8_mul_q15(r[i], shading));
        }
        for (int i = 0; i < PATTERN_SIZE; i++)
            energy = u8_add(energy, huber_norm8(s8_sub(r[i], shade)));
        s8_store(energies + first, u8_shift_right(energy, 1));
    }
}

SIMD_INLINE void locate(const SearchLine *line, float along, Taps8 *taps) {
    f32x4 du = f4_splat(along * line->du), dv = f4_splat(along * line->dv);
    f32x4 u[2] = {f4_add(f4_load(line->u), du), f4_add(f4_load(line->u + 4), du)};
    f32x4 v[2] = {f4_add(f4_load(line->v), dv), f4_add(f4_load(line->v + 4), dv)};
    locate8(line->image, u, v, taps);
}

SIMD_INLINE void residuals(const SearchLine *line, i16x8 values, f32x4 r[2]) {
    for (int h = 0; h < 2; h++)
        r[h] = f4_sub(f4_mul(f4_from_half(values, h), f4_splat(1.0f / INTENSITY_ONE)),
                      f4_load(line->expected + 4 * h));
    remove_shading(r, f4_splat(f4_sum(f4_add(r[0], r[1]))), line->shading);
}

static LineFit fit(const SearchLine *line, float along) {
    Taps8 taps;
    locate(line, along, &taps);
    Samples8 samples = sample8_with_gradient(line->image, &taps);
    f32x4 du = f4_splat(line->du * (0.5f / INTENSITY_ONE));
    f32x4 dv = f4_splat(line->dv * (0.5f / INTENSITY_ONE));
    f32x4 energy = f4_zero(), gradient = f4_zero(), curvature = f4_zero();
    f32x4 r[2], slope[2];
    residuals(line, samples.value, r);
    for (int h = 0; h < 2; h++)
        slope[h] = f4_dot2(f4_from_half(samples.dx, h), du, f4_from_half(samples.dy, h), dv);
    remove_shading(slope, f4_splat(f4_sum(f4_add(slope[0], slope[1]))), line->shading);
    for (int h = 0; h < 2; h++) {
        f32x4 weighted = f4_mul(slope[h], huber_weight(r[h]));
        energy = f4_add(energy, huber_norm(r[h]));
        gradient = f4_fma(weighted, r[h], gradient);
        curvature = f4_fma(weighted, slope[h], curvature);
    }
    float sums[4];
    f4_store(sums, f4_sums(energy, gradient, curvature, curvature));
    return (LineFit){sums[0], -sums[1] / (sums[2] + 1)};
}

const SearchKernels KERNEL_TABLE(search_kernels) = {scan, fit};
