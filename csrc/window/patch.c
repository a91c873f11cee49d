#include "window/patch.h"

#include "math/scalar.h"

#define GRADIENT_WEIGHT_C ((float)50)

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
        marks |= p[0] | p[1] | p[-1] | p[stride] | p[-stride];
        patch->intensity[i] = p[0] * (1.0f / INTENSITY_ONE);
        patch->weight[i] = c_squared / (c_squared + du * du + dv * dv);
        sum.uu += du * du, sum.uv += du * dv, sum.vv += dv * dv;
    }
    patch->u = u, patch->v = v;
    *structure = sum;
    return !(marks & UNUSABLE);
}
