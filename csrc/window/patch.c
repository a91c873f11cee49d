#include "window/patch.h"

#include "math/scalar.h"

static const float GRADIENT_WEIGHT_C = 50;
/* Targets are always interpolated, which blurs them. A host read this far off the pixel grid is
 * blurred about as much, so a sharp edge leaves less residual. */
static const float OFF_GRID = 0.3f;

bool patch_read(const Image *image, int u, int v, Patch *patch, Structure *structure) {
    if (!image_contains(image, u, v, PATTERN_RADIUS + 2)) return false;
    const int16_t *centre = image_row(image, v) + u;
    const float c_squared = square(GRADIENT_WEIGHT_C);
    int stride = image->stride, marks = 0;
    Structure sum = {0};
    for (int i = 0; i < PATTERN_SIZE; i++) {
        const int16_t *p = centre + (int)PATTERN_V[i] * stride + (int)PATTERN_U[i];
        float du = (p[1] - p[-1]) * (0.5f / INTENSITY_ONE);
        float dv = (p[stride] - p[-stride]) * (0.5f / INTENSITY_ONE);
        float upper = p[0] + OFF_GRID * (p[1] - p[0]);
        float lower = p[stride] + OFF_GRID * (p[stride + 1] - p[stride]);
        marks |= p[0] | p[1] | p[-1] | p[stride] | p[-stride] | p[stride + 1];
        patch->intensity[i] = (upper + OFF_GRID * (lower - upper)) * (1.0f / INTENSITY_ONE);
        patch->weight[i] = c_squared / (c_squared + du * du + dv * dv);
        sum.uu += du * du, sum.uv += du * dv, sum.vv += dv * dv;
    }
    patch->u = u + OFF_GRID, patch->v = v + OFF_GRID;
    *structure = sum;
    return !(marks & UNUSABLE);
}
