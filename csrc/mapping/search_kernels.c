#include "mapping/search_kernels.h"

#include "window/patch_lanes.h"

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

static void scan(const SearchLine *restrict line, int count, float *restrict energies) {
    for (int i = 0; i < count; i++) {
        Taps8 taps;
        f32x4 r[2];
        locate(line, i, &taps);
        residuals(line, sample8(line->image, &taps), r);
        energies[i] = f4_sum(f4_add(huber_norm(r[0]), huber_norm(r[1])));
    }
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
