#include "shutter/straighten_kernels.h"

#include "image/sample.h"

static const float OVERHANG = 0.3f; /* pixels beyond the image, which still count as in it */

/* For four groups of eight pixels. Each moves as its middle does, to about a tenth of a pixel. */
SIMD_INLINE void locate_groups(const Image *image, const RowFlow *flow, int first, Taps4 *taps,
                               int32_t outside[4]) {
    static const float LEFTS[4] = {0, 8, 16, 24};
    f32x4 left = f4_add(f4_load(LEFTS), f4_splat(first));
    f32x4 x = f4_fma(f4_add(left, f4_splat(3.5f)), f4_splat(flow->x_a_pixel), f4_splat(flow->x));
    f32x4 du =
        f4_fma(f4_fma(f4_splat(flow->du[2]), x, f4_splat(flow->du[1])), x, f4_splat(flow->du[0]));
    f32x4 dv = f4_fma(f4_splat(flow->dv[1]), x, f4_splat(flow->dv[0]));
    /* It is the source's row that says when the pixel was read. */
    f32x4 lateness = f4_div(f4_splat(flow->rows_past_middle),
                            f4_max(f4_sub(f4_splat(image->height), dv), f4_splat(1)));
    f32x4 u = f4_fma(lateness, du, left), v = f4_fma(lateness, dv, f4_splat(flow->row));
    f32x4 inner_u = f4_min(f4_max(u, f4_zero()), f4_splat(image->width - 8.001f));
    f32x4 inner_v = f4_min(f4_max(v, f4_zero()), f4_splat(image->height - 1.001f));
    f32x4 beyond = f4_add(f4_abs(f4_sub(u, inner_u)), f4_abs(f4_sub(v, inner_v)));
    i4_store(outside, i4_truncate(f4_and(f4_less(f4_splat(OVERHANG), beyond), f4_splat(UNUSABLE))));
    locate4(image, inner_u, inner_v, taps);
}

static void shift_row(const Image *from, const RowFlow *given, int16_t *to) {
    const Image image = *from;
    const RowFlow flow = *given;
    for (int first = 0; first < image.width; first += 32) {
        Taps4 taps;
        int32_t outside[4];
        int16_t fractions[8];
        locate_groups(&image, &flow, first, &taps, outside);
        s8_store(fractions, to_q15((f32x4[]){taps.right, taps.down}));
        for (int i = 0; i < 4 && first + 8 * i < image.width; i++, to += 8) {
            const int16_t *top = image.pixels + taps.offset[i], *bottom = top + image.stride;
            i16x8 a = s8_load(top), b = s8_load(top + 1), c = s8_load(bottom),
                  d = s8_load(bottom + 1);
            i16x8 right = s8_splat(fractions[i]), down = s8_splat(fractions[4 + i]);
            i16x8 pixels = s8_lerp(s8_lerp(a, c, down), s8_lerp(b, d, down), right);
            i16x8 marks = s8_or(s8_or(s8_or(a, b), s8_or(c, d)), s8_splat((int16_t)outside[i]));
            s8_store(to,
                     s8_or(s8_and(pixels, s8_splat(~UNUSABLE)), s8_and(marks, s8_splat(UNUSABLE))));
        }
    }
}

const StraightenKernels KERNEL_TABLE(straighten_kernels) = {shift_row};
