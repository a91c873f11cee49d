/* A patch as two vectors: what the kernels that compare patches share. */
#pragma once

#include "image/sample.h"
#include "math/pinhole.h"
#include "window/patch.h"

/* r times this is the Huber norm's derivative over two. */
SIMD_INLINE f32x4 huber_weight(f32x4 residual) {
    f32x4 threshold = f4_splat(HUBER_THRESHOLD);
    return f4_div(threshold, f4_max(f4_abs(residual), threshold));
}

/* r^2 within the threshold, and linear beyond it. */
SIMD_INLINE f32x4 huber_norm(f32x4 residual) {
    f32x4 size = f4_abs(residual), capped = f4_min(size, f4_splat(HUBER_THRESHOLD));
    return f4_mul(capped, f4_sub(f4_add(size, size), capped));
}

/* `sum` holds the sum of both halves in each lane. */
SIMD_INLINE void remove_shading(f32x4 halves[2], f32x4 sum, float shading) {
    for (int h = 0; h < 2; h++)
        halves[h] = f4_fms(sum, f4_splat(shading / PATTERN_SIZE), halves[h]);
}

/* How a warp's homogeneous coordinate `row` changes from the centre to each pattern pixel. */
SIMD_INLINE f32x4 pattern_offsets(const Warp *warp, int row, int half) {
    return f4_dot2(f4_splat(warp->column[0][row]), f4_load(PATTERN_U + 4 * half),
                   f4_splat(warp->column[1][row]), f4_load(PATTERN_V + 4 * half));
}
