#include "startup/corner_kernels.h"

#include "image/sample.h"

enum { VECTORS = TEMPLATE_SIZE / 4 };

/* A disc: the middle 3 x 3 pixels, and every other pixel round them. */
static const float OFFSET_U[TEMPLATE_SIZE] = {-1, 1,  0, -2, 2,  -3, -1, 0,  1, 3,  -2,
                                              -1, 0,  1, 2,  -3, -1, 0,  1,  3, -2, 0,
                                              2,  -1, 1, 0,  -3, 3,  0,  -2, 2, 2};
static const float OFFSET_V[TEMPLATE_SIZE] = {-3, -3, -2, -2, -2, -1, -1, -1, -1, -1, 0,
                                              0,  0,  0,  0,  1,  1,  1,  1,  1,  2,  2,
                                              2,  3,  3,  -3, 0,  0,  3,  -1, 1,  -1};

SIMD_INLINE bool locate(const Image *image, const Placement *at, Taps8 taps[VECTORS / 2]) {
    f32x4 u[VECTORS], v[VECTORS], inside = f4_less(f4_zero(), f4_splat(1));
    for (int k = 0; k < VECTORS; k++) {
        f32x4 du = f4_load(OFFSET_U + 4 * k), dv = f4_load(OFFSET_V + 4 * k);
        u[k] = f4_fma(f4_splat(at->uu), du, f4_fma(f4_splat(at->uv), dv, f4_splat(at->u)));
        v[k] = f4_fma(f4_splat(at->vu), du, f4_fma(f4_splat(at->vv), dv, f4_splat(at->v)));
        inside = f4_and(inside, inside4(image, u[k], v[k], 1));
    }
    if (!f4_all(inside)) return false;
    for (int k = 0; k < VECTORS / 2; k++) locate8(image, u + 2 * k, v + 2 * k, &taps[k]);
    return true;
}

SIMD_INLINE void store_without_mean(const i16x8 values[VECTORS / 2], float scale, float *to) {
    f32x4 lanes[VECTORS], sum = f4_zero();
    for (int k = 0; k < VECTORS; k++) {
        lanes[k] = f4_mul(f4_from_half(values[k / 2], k % 2), f4_splat(scale));
        sum = f4_add(sum, lanes[k]);
    }
    f32x4 mean = f4_splat(f4_sum(sum) / TEMPLATE_SIZE);
    for (int k = 0; k < VECTORS; k++) f4_store(to + 4 * k, f4_sub(lanes[k], mean));
}

static bool read(const Image *image, float u, float v, Template *template) {
    Taps8 taps[VECTORS / 2];
    if (!locate(image, &(Placement){u, v, 1, 0, 0, 1}, taps)) return false;
    i16x8 value[VECTORS / 2], du[VECTORS / 2], dv[VECTORS / 2];
    for (int k = 0; k < VECTORS / 2; k++) {
        Samples8 samples = sample8_with_gradient(image, &taps[k]);
        if (samples.unusable) return false;
        value[k] = samples.value, du[k] = samples.dx, dv[k] = samples.dy;
    }
    store_without_mean(value, 1.0f / INTENSITY_ONE, template->intensity);
    store_without_mean(du, 0.5f / INTENSITY_ONE, template->du);
    store_without_mean(dv, 0.5f / INTENSITY_ONE, template->dv);
    return true;
}

static bool correlate(const Image *image, const Template *template, const Placement *placement,
                      Correlation *correlation) {
    Taps8 taps[VECTORS / 2];
    if (!locate(image, placement, taps)) return false;
    i16x8 samples[VECTORS / 2];
    for (int k = 0; k < VECTORS / 2; k++) samples[k] = sample8(image, &taps[k]);
    float values[TEMPLATE_SIZE];
    store_without_mean(samples, 1.0f / INTENSITY_ONE, values);
    const float *factors[4] = {values, template->intensity, template->du, template->dv};
    f32x4 sums[4] = {f4_zero(), f4_zero(), f4_zero(), f4_zero()};
    for (int i = 0; i < TEMPLATE_SIZE; i += 4)
        for (int k = 0; k < 4; k++)
            sums[k] = f4_fma(f4_load(values + i), f4_load(factors[k] + i), sums[k]);
    *correlation =
        (Correlation){f4_sum(sums[0]), f4_sum(sums[1]), f4_sum(sums[2]), f4_sum(sums[3])};
    return true;
}

const CornerKernels KERNEL_TABLE(corner_kernels) = {read, correlate};
