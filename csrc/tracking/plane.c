#include "tracking/plane.h"

#include "math/cholesky.h"
#include "math/quantile.h"

enum { ROUNDS = 8 };
static const double LEAST_DIP = 0.15; /* the sine of a ray's angle below the horizon */
static const double MOST_SLOPE = 0.15;
static const double MOST_BELOW = 0.15; /* of the number on it: with more, it is a roof or a crate */

/* Nothing lies under the ground, so it is among the lowest of the points. */
static double first_inverse_height(const PlanePoints *points, Vec3 down) {
    float inverse_heights[MOST_PLANE_POINTS];
    int count = 0;
    for (int i = 0; i < points->count; i++) {
        double dip = vec3_dot(points->rays[i], down);
        if (dip > LEAST_DIP * vec3_norm(points->rays[i]))
            inverse_heights[count++] = points->inverse_depths[i] / dip;
    }
    return count >= FEWEST_PLANE_POINTS ? quantile(inverse_heights, count, 0.25f) : 0;
}

/* Least squares over the points within `tolerance` of the plane, whose number it gives. What they
 * leave open stays as it was. */
static int refine(Vec3 *plane, const PlanePoints *points, double tolerance) {
    double H[3][3] = {{0.1, 0, 0}, {0, 0.1, 0}, {0, 0, 0.1}}, step[3] = {0}, ray[3];
    int count = 0;
    tolerance *= vec3_norm(*plane);
    for (int i = 0; i < points->count; i++) {
        double error = points->inverse_depths[i] - vec3_dot(*plane, points->rays[i]);
        if (!(fabs(error) < tolerance)) continue;
        vec3_store(ray, points->rays[i]);
        for (int j = 0; j < 9; j++) H[j / 3][j % 3] += ray[j / 3] * ray[j % 3];
        for (int j = 0; j < 3; j++) step[j] += ray[j] * error;
        count++;
    }
    if (!cholesky_factor(*H, 3, 3)) return 0;
    cholesky_solve(*H, 3, 3, step);
    *plane = vec3_add(*plane, vec3_load(step));
    return count;
}

int plane_of_ground(const PlanePoints *points, Vec3 down, Vec3 *plane) {
    *plane = vec3_scale(down, first_inverse_height(points, down));
    refine(plane, points, ON_PLANE);
    int count = refine(plane, points, ON_PLANE);
    /* Ever closer, to leave out the feet of walls and crates, which would all lift it. */
    for (int round = 2; round <= ROUNDS && count >= FEWEST_PLANE_POINTS; round++)
        refine(plane, points, ON_PLANE / fmin(round, ROUNDS - 2));
    int below = 0;
    for (int i = 0; i < points->count; i++)
        below += vec3_dot(*plane, points->rays[i]) - points->inverse_depths[i] >
                 ON_PLANE * vec3_norm(*plane);
    bool is_level = vec3_norm(vec3_sub(vec3_unit(*plane), down)) < MOST_SLOPE;
    return count >= FEWEST_PLANE_POINTS && is_level && below < MOST_BELOW * count ? count : 0;
}
