#include "mapping/select_kernels.h"

#include "math/simd.h"

/* The larger component plus 3/8 of the smaller: within 7% of the Euclidean size. */
SIMD_INLINE i16x8 gradient_size(const int16_t *p, int stride) {
    i16x8 left = s8_load(p - 1), right = s8_load(p + 1);
    i16x8 above = s8_load(p - stride), below = s8_load(p + stride);
    i16x8 du = s8_abs(s8_sub(right, left)), dv = s8_abs(s8_sub(below, above));
    i16x8 larger = s8_min(s8_max(du, dv), s8_splat(20000));
    i16x8 size = s8_add(larger, s8_mul_q15(s8_min(du, dv), s8_splat(12288)));
    i16x8 marks = s8_and(s8_or(s8_or(left, right), s8_or(above, below)), s8_splat(UNUSABLE));
    return s8_and(size, s8_sub(marks, s8_splat(UNUSABLE)));
}

SIMD_INLINE i16x8 larger_of_neighbours(i16x8 a, i16x8 b) {
    return s8_max(s8_evens(a, b), s8_odds(a, b));
}

static void scan_cells(const Image *image, int y, int16_t *strongest, int16_t *sample) {
    static const int16_t COLUMNS[8] = {0, 1, 2, 3, 0, 1, 2, 3};
    const int stride = image->stride;
    for (int x = 0; x < image->width; x += 8 * CELL, strongest += 8, sample += 8) {
        i16x8 best[4], last[4];
        for (int k = 0; k < 4; k++) {
            best[k] = s8_splat(0);
            for (int row = 0; row < CELL; row++) {
                last[k] = gradient_size(image_row(image, y + row) + x + 8 * k, stride);
                i16x8 place = s8_add(s8_load(COLUMNS), s8_splat(CELL * row));
                best[k] = s8_max(best[k], s8_or(s8_and(last[k], s8_splat(~PLACE_IN_CELL)), place));
            }
        }
        s8_store(strongest, larger_of_neighbours(larger_of_neighbours(best[0], best[1]),
                                                 larger_of_neighbours(best[2], best[3])));
        s8_store(sample, s8_evens(s8_evens(last[0], last[1]), s8_evens(last[2], last[3])));
    }
}

const SelectKernels KERNEL_TABLE(select_kernels) = {scan_cells};
