#include "tracking/evenness.h"

#include "math/cholesky.h"

enum { MOST_POINTS = 200 };

/* For a gradient that is dx and dy, at a block's first pixel. */
static void add_pixel(double H[6][6], const PixelBlock *block, double dx, double dy) {
    double J[6];
    pixel_jacobian(block, 0, dx, dy, J);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++) H[i][j] += J[i] * J[j];
}

float reference_evenness(const Reference *reference) {
    const ReferenceLevel *level = &reference->level[0];
    double real[6][6] = {{0}}, even[6][6] = {{0}}, sum = 0;
    for (int n = 0; n < level->count; n += 1 + level->count / MOST_POINTS) {
        const PixelBlock *block = &level->blocks[n];
        /* The point's main direction alone: what is across it is mostly noise. */
        float xx = 0, xy = 0, yy = 0;
        for (int i = 0; i < 4; i++)
            xx += square(block->dx[i]), xy += block->dx[i] * block->dy[i],
                yy += square(block->dy[i]);
        float angle = atan2f(2 * xy, xx - yy) / 2;
        add_pixel(real, block, cosf(angle), sinf(angle));
        add_pixel(even, block, sqrt(0.5), 0);
        add_pixel(even, block, 0, sqrt(0.5));
    }
    for (int i = 0; i < 6; i++) real[i][i] += 1e-6 * even[i][i];
    if (!cholesky_factor(*real, 6, 6)) return 0;
    for (int i = 0; i < 6; i++) {
        cholesky_solve(*real, 6, 6, even[i]);
        sum += even[i][i];
    }
    return clamp(6 / sum, 0, 1);
}
