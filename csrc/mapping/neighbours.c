#include "mapping/neighbours.h"

static const float WELL_MEASURED = 0.03f;   /* a standard deviation, of the scene's inverse depth */
static const float NEAR_PIXELS = 15;        /* within which all count alike */
static const float LEAST_DEVIATION = 0.05f; /* as a share of the inverse depth */

void neighbours_gather(Neighbours *neighbours, const Window *window, int slot) {
    const Keyframe *keyframe = &window->slot[slot];
    int stride = 1 + window_point_count(window) / MOST_NEIGHBOURS;
    neighbours->count = 0;
    for (int age = 0; age < window->count; age++) {
        const Keyframe *host = &window->slot[window->by_age[age]];
        Warp warp = window_warp(window, &keyframe->view, window->by_age[age]);
        for (int i = 0; i < host->point_count && neighbours->count < MOST_NEIGHBOURS; i += stride) {
            const Point *point = &host->points[i];
            Warped at = warp_pixel(&warp, point->patch.u, point->patch.v, point->inverse_depth);
            if (!point_is_measured(point, WELL_MEASURED * window->scene_inverse_depth) ||
                !at.in_front || !(at.inverse_depth > 0))
                continue;
            int n = neighbours->count++;
            neighbours->u[n] = at.u, neighbours->v[n] = at.v;
            neighbours->inverse_depth[n] = at.inverse_depth;
        }
    }
}

DepthPrior neighbours_guess(const Neighbours *neighbours, float u, float v) {
    float total = 1e-30f, sum = 0, squares = 0;
#pragma omp simd reduction(+ : total, sum, squares)
    for (int n = 0; n < neighbours->count; n++) {
        float weight = 1 / square(square(neighbours->u[n] - u) + square(neighbours->v[n] - v) +
                                  square(NEAR_PIXELS));
        total += weight;
        sum += weight * neighbours->inverse_depth[n];
        squares += weight * square(neighbours->inverse_depth[n]);
    }
    float mean = sum / total, spread = max_float(squares / total - square(mean), 0);
    return depth_prior(mean, sqrtf(spread + square(LEAST_DEVIATION * mean)) + 1e-9f,
                       DEPTH_MEASURED);
}
