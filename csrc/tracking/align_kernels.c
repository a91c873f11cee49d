#include "tracking/align_kernels.h"

#include "image/sample.h"

enum { BATCH = 32 }; /* blocks projected before any is sampled, so that their loads overlap */

SIMD_INLINE void jacobian(const PixelBlock *block, f32x4 J[ALIGN_DIMENSION]) {
    f32x4 x = f4_load(block->x), y = f4_load(block->y), d = f4_load(block->inverse_depth);
    f32x4 dx = f4_load(block->dx), dy = f4_load(block->dy);
    f32x4 inward = f4_sub(f4_zero(), f4_dot2(dx, x, dy, y));
    J[0] = f4_mul(dx, d);
    J[1] = f4_mul(dy, d);
    J[2] = f4_mul(inward, d);
    J[3] = f4_sub(f4_mul(inward, y), dy);
    J[4] = f4_fms(inward, x, dx);
    J[5] = f4_fms(dx, y, f4_mul(dy, x));
    J[6] = f4_load(block->intensity);
    J[7] = f4_splat(1);
}

static void project(const AlignPass *pass, const PixelBlock *blocks, int count, Taps4 *taps,
                    f32x4 *inside) {
    const Image image = *pass->image;
    f32x4 c[4][3];
    for (int i = 0; i < 12; i++) c[i / 3][i % 3] = f4_splat(pass->warp.column[i / 3][i % 3]);
    for (int n = 0; n < count; n++) {
        f32x4 x = f4_load(blocks[n].x), y = f4_load(blocks[n].y);
        f32x4 d = f4_load(blocks[n].inverse_depth), p[3];
        for (int i = 0; i < 3; i++)
            p[i] = f4_fma(c[0][i], x, f4_fma(c[1][i], y, f4_fma(c[3][i], d, c[2][i])));
        f32x4 inverse_z = f4_div(f4_splat(1), p[2]);
        f32x4 u = f4_mul(p[0], inverse_z), v = f4_mul(p[1], inverse_z);
        f32x4 mask = f4_and(inside4(&image, u, v, 0), f4_less(f4_splat(0.1f), p[2]));
        locate4(&image, f4_and(u, mask), f4_and(v, mask), &taps[n]);
        inside[n] = f4_and(mask, f4_splat(1));
    }
}

/* Returns how many of each lane were visible. */
static f32x4 compare(const AlignPass *pass, const PixelBlock *blocks, int count, const Taps4 *taps,
                     const f32x4 *inside, ResidualBlock *residuals) {
    const Image image = *pass->image;
    f32x4 gain = f4_splat(pass->transfer.gain), offset = f4_splat(pass->transfer.offset);
    f32x4 softness = f4_splat(1 / square(pass->outlier_scale)), visible = f4_zero();
    for (int n = 0; n < count; n++) {
        f32x4 usable, value = sample4(&image, &taps[n], &usable);
        f32x4 expected = f4_fma(f4_load(blocks[n].intensity), gain, offset);
        f32x4 r = f4_sub(f4_mul(value, f4_splat(1.0f / INTENSITY_ONE)), expected);
        f32x4 seen = f4_and(inside[n], usable);
        f4_store(residuals[n].residual, r);
        f4_store(residuals[n].weight, f4_div(seen, f4_fma(f4_mul(r, r), softness, f4_splat(1))));
        visible = f4_add(visible, seen);
    }
    return visible;
}

static AlignSums evaluate(const AlignPass *pass, const ReferenceLevel *level,
                          ResidualBlock *residuals) {
    f32x4 visible = f4_zero(), energy = f4_zero(), gradient[ALIGN_DIMENSION];
    UNROLLED
    for (int i = 0; i < ALIGN_DIMENSION; i++) gradient[i] = f4_zero();
    for (int first = 0; first < level->count; first += BATCH) {
        Taps4 taps[BATCH];
        f32x4 inside[BATCH];
        const PixelBlock *blocks = level->blocks + first;
        int count = min_int(BATCH, level->count - first);
        project(pass, blocks, count, taps, inside);
        visible = f4_add(visible, compare(pass, blocks, count, taps, inside, residuals + first));
        for (int n = 0; n < count; n++) {
            f32x4 J[ALIGN_DIMENSION], r = f4_load(residuals[first + n].residual);
            f32x4 weighted = f4_mul(r, f4_load(residuals[first + n].weight));
            jacobian(&blocks[n], J);
            UNROLLED
            for (int i = 0; i < ALIGN_DIMENSION; i++)
                gradient[i] = f4_fma(J[i], weighted, gradient[i]);
            energy = f4_fma(r, weighted, energy);
        }
    }
    AlignSums sums = {.energy = f4_sum(energy), .visible = f4_sum(visible)};
    UNROLLED
    for (int i = 0; i < ALIGN_DIMENSION; i++) sums.gradient[i] = f4_sum(gradient[i]);
    return sums;
}

static void hessian(const ReferenceLevel *level, const ResidualBlock *residuals,
                    double H[ALIGN_DIMENSION][ALIGN_DIMENSION]) {
    f32x4 lanes[ALIGN_DIMENSION][ALIGN_DIMENSION];
    memset(lanes, 0, sizeof lanes);
    for (int n = 0; n < level->count; n++) {
        f32x4 J[ALIGN_DIMENSION], weight = f4_load(residuals[n].weight);
        jacobian(&level->blocks[n], J);
        UNROLLED
        for (int i = 0; i < ALIGN_DIMENSION; i++) {
            f32x4 weighted = f4_mul(J[i], weight);
            UNROLLED
            for (int j = 0; j <= i; j++) lanes[i][j] = f4_fma(weighted, J[j], lanes[i][j]);
        }
    }
    for (int i = 0; i < ALIGN_DIMENSION; i++)
        for (int j = 0; j <= i; j++) H[i][j] = H[j][i] = f4_sum(lanes[i][j]);
}

const AlignKernels KERNEL_TABLE(align_kernels) = {evaluate, hessian};
