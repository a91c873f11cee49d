/* The start-up's geometry, on the scenes that defeat the eight-point method or a homography. */
#include "check.h"
#include "startup/first_motion.h"

enum { COUNT = 200 };
static const double FOCAL = 200, NOISE_PIXELS = 0.15;

static Vec3 seen_from(Se3 T, Vec3 ray, double inverse_depth) {
    Vec3 p = vec3_add(mat3_apply(&T.R, ray), vec3_scale(T.t, inverse_depth));
    double noise = NOISE_PIXELS / FOCAL;
    return (Vec3){p.x / p.z + uniform(-noise, noise), p.y / p.z + uniform(-noise, noise), 1};
}

/* The inverse depth of a ray is plane . ray, scattered by `relief`. */
static void finds_the_motion(Vec3 plane, double relief, Vec3 t, double outliers) {
    Se3 last = {random_pose(0, 0.05).R, t};
    Se3 middle = {random_pose(0, 0.03).R, vec3_add(vec3_scale(t, 0.5), random_pose(0.01, 0).t)};
    Sightings sightings = {.count = COUNT, .focal = FOCAL};
    for (int i = 0; i < COUNT; i++) {
        Vec3 ray = {uniform(-1, 1), uniform(-0.7, 0.7), 1};
        double inverse_depth = vec3_dot(plane, ray) * uniform(1 - relief, 1 + relief);
        ray_put(&sightings.first, i, ray);
        ray_put(&sightings.middle, i, seen_from(middle, ray, inverse_depth));
        ray_put(&sightings.last, i, seen_from(last, ray, inverse_depth));
        if (uniform(0, 1) < outliers)
            sightings.last.x[i] += uniform(-0.3, 0.3), sightings.last.y[i] += uniform(-0.1, 0.1);
    }
    const TwoViewKernels *kernels = &two_view_kernels_simd;
    Mat3 R = fit_rotation(kernels, &sightings, mat3_identity());
    FirstMotion found = find_first_motion(kernels, &sightings, R, NULL, &seed);
    CHECK_NEAR(vec3_dot(found.T_last_first.t, vec3_unit(t)), 1, 0.005);
    CHECK_NEAR(vec3_norm(so3_log(se3_between(found.T_last_first, last).R)), 0, 0.01);
}

int main(void) {
    Vec3 facing = {0, 0, 1}, slanted = {0, 0.6, 0.8};
    for (int trial = 0; trial < 5; trial++) {
        double outliers = 0.05 * trial;
        finds_the_motion(facing, 0.7, (Vec3){0, 0, -0.08}, outliers);
        finds_the_motion(facing, 0.7, (Vec3){0.06, 0.02, 0}, outliers);
        finds_the_motion(facing, 0, (Vec3){0.1, 0.03, 0}, outliers);
        /* Flying forwards over flat ground: the twin has every point in front, too. */
        finds_the_motion(slanted, 0, (Vec3){0, 0.09, -0.12}, outliers);
    }
    return finish();
}
