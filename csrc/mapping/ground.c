#include "mapping/ground.h"

#include "mapping/neighbours.h"
#include "math/cholesky.h"
#include "math/quantile.h"

enum { FEWEST_ON_IT = 12, ROUNDS = 3 };
static const double LEAST_DIP = 0.15; /* the sine of a ray's angle below the horizon */
static const double ON_IT = 0.06;     /* of the inverse height: how far a point of it may be off */
static const double MOST_SLOPE = 0.15, OPEN_SHARE = 0.75;

/* Nothing lies under the ground, so it is among the lowest of the points. */
static double first_inverse_height(const Neighbours *points, const Vec3 *rays, Vec3 down) {
    float inverse_heights[MOST_NEIGHBOURS];
    int count = 0;
    for (int i = 0; i < points->count; i++)
        if (vec3_dot(rays[i], down) > LEAST_DIP * vec3_norm(rays[i]))
            inverse_heights[count++] = points->inverse_depth[i] / vec3_dot(rays[i], down);
    return count >= FEWEST_ON_IT ? quantile(inverse_heights, count, 0.25f) : 0;
}

/* Least squares over the points near the plane, whose number it gives. What they leave open stays
 * as it was. */
static int refine(Vec3 *plane, const Neighbours *points, const Vec3 *rays) {
    double H[3][3] = {{0.1, 0, 0}, {0, 0.1, 0}, {0, 0, 0.1}}, step[3] = {0}, ray[3];
    int count = 0;
    for (int i = 0; i < points->count; i++) {
        double error = points->inverse_depth[i] - vec3_dot(*plane, rays[i]);
        if (!(fabs(error) < ON_IT * vec3_norm(*plane))) continue;
        vec3_store(ray, rays[i]);
        for (int j = 0; j < 9; j++) H[j / 3][j % 3] += ray[j / 3] * ray[j % 3];
        for (int j = 0; j < 3; j++) step[j] += ray[j] * error;
        count++;
    }
    if (!cholesky_factor(*H, 3, 3)) return 0;
    cholesky_solve(*H, 3, 3, step);
    *plane = vec3_add(*plane, vec3_load(step));
    return count;
}

void ground_fit(Ground *ground, const Window *window, Vec3 down) {
    Neighbours points;
    neighbours_gather(&points, window, window_newest(window));
    if (points.count < MOST_NEIGHBOURS / 3) return;
    Vec3 rays[MOST_NEIGHBOURS];
    for (int i = 0; i < points.count; i++)
        rays[i] = pinhole_ray(window->K, points.u[i], points.v[i]);
    Vec3 plane = vec3_scale(down, first_inverse_height(&points, rays, down));
    int count = 0;
    for (int round = 0; round < ROUNDS; round++) count = refine(&plane, &points, rays);

    bool found = count >= FEWEST_ON_IT && vec3_norm(vec3_sub(vec3_unit(plane), down)) < MOST_SLOPE;
    int far = 0;
    for (int i = 0; i < points.count; i++)
        far += vec3_dot(plane, rays[i]) < -ON_IT * vec3_norm(plane) &&
               points.inverse_depth[i] < ON_IT * vec3_norm(plane);
    ground->open = found && count + far > OPEN_SHARE * points.count;
    ground->has_sky = far >= FEWEST_ON_IT / 2;
    if (!found) return;
    Se3 T_world_cam = se3_inverse(window->slot[window_newest(window)].view.T_cam_world);
    ground->known = true;
    ground->down = mat3_apply(&T_world_cam.R, vec3_unit(plane));
    ground->level = vec3_dot(ground->down, T_world_cam.t) + 1 / vec3_norm(plane);
}

Vec3 ground_from(const Ground *ground, Se3 T_cam_world) {
    double height = ground->level - vec3_dot(ground->down, se3_inverse(T_cam_world).t);
    if (!ground->known || !(height > 0)) return (Vec3){0, 0, 0};
    return vec3_scale(mat3_apply(&T_cam_world.R, ground->down), 1 / height);
}
