/* Two-view geometry on both back ends, against its definitions and finite differences. */
#include "check.h"
#include "math/scalar.h"
#include "startup/two_view.h"

enum { COUNT = 12 };
static const double FOCAL = 200, STEP = 1e-6, OUTLIER_PIXELS = 3, MOST_MISFIT = 1;

static Vec3 project(Se3 T, Vec3 ray, double inverse_depth) {
    Vec3 p = vec3_add(mat3_apply(&T.R, ray), vec3_scale(T.t, inverse_depth));
    return vec3_scale(p, 1 / p.z);
}

static Vec3 jittered(Vec3 ray, double pixels) {
    return vec3_add(ray, vec3_scale((Vec3){uniform(-1, 1), uniform(-1, 1), 0}, pixels / FOCAL));
}

static void sight(Se3 T, double noise_pixels, Sightings *sightings, Triangulations *points) {
    sightings->count = COUNT, sightings->focal = FOCAL;
    for (int i = 0; i < COUNT; i++) {
        Vec3 ray = {uniform(-0.5, 0.5), uniform(-0.4, 0.4), 1};
        points->inverse_depth[i] = uniform(-1, 1), points->misfit[i] = uniform(0, 2 * MOST_MISFIT);
        ray_put(&sightings->first, i, ray);
        ray_put(&sightings->last, i,
                jittered(project(T, ray, points->inverse_depth[i]), noise_pixels));
    }
}

static Se3 sideways(void) {
    Se3 T = random_pose(0.05, 0.2);
    T.t.x += 0.2;
    return T;
}

static void triangulation(const TwoViewKernels *kernels) {
    Se3 T = sideways();
    Sightings s;
    Triangulations truth, got;
    sight(T, 0, &s, &truth);
    kernels->triangulate(&T, &s, &got);
    for (int i = 0; i < COUNT; i++) {
        Vec3 flow = vec3_sub(ray_at(&s.last, i), project(T, ray_at(&s.first, i), 0));
        double pixels = FOCAL * vec3_norm(flow), in_front = truth.inverse_depth[i] > 0;
        CHECK_NEAR(got.inverse_depth[i], truth.inverse_depth[i], 1e-4);
        CHECK_NEAR(sqrt(got.misfit[i]), (1 - in_front) * pixels, 1e-3);
        CHECK_NEAR(sqrt(got.reversed_misfit[i]), in_front * pixels, 1e-3);
    }
}

static void impossible_points_do_not_fit(const TwoViewKernels *kernels) {
    Sightings s = {.count = 4, .focal = FOCAL};
    Triangulations got;
    s.first.x[0] = 0.2f, s.last.x[0] = -0.1f; /* past the epipole, when backing away */
    kernels->triangulate(&(Se3){mat3_identity(), {0, 0, 1}}, &s, &got);
    CHECK_NEAR(sqrt(got.misfit[0]), 0.3 * FOCAL, 1e-3);
    CHECK(got.inverse_depth[0] == 0);
    s.first.x[0] = 0, s.last.x[0] = 0.9f; /* turned behind the camera */
    kernels->triangulate(&(Se3){so3_exp((Vec3){0, 3.1, 0}), {1, 0, 0}}, &s, &got);
    CHECK(got.misfit[0] >= pow2(FOCAL) && got.reversed_misfit[0] >= pow2(FOCAL));
}

static void distance_from_a_rotation(const TwoViewKernels *kernels) {
    Se3 T = random_pose(0.1, 0.2);
    Sightings s;
    float errors[COUNT];
    sight(T, 1, &s, &(Triangulations){0});
    rotation_errors(kernels, &s, T.R, errors);
    for (int i = 0; i < COUNT; i++) {
        Vec3 flow = vec3_sub(ray_at(&s.last, i), project(T, ray_at(&s.first, i), 0));
        CHECK_NEAR(errors[i], FOCAL * vec3_norm(flow), 1e-3);
    }
}

static void twin_of_a_plane(const TwoViewKernels *kernels) {
    Se3 T = {mat3_identity(), {1, 0, 0}};
    Vec3 plane = vec3_scale((Vec3){uniform(-0.5, 0.5), uniform(-0.5, 0.5), 1}, 0.03);
    Sightings s;
    sight(T, 0, &s, &(Triangulations){0});
    for (int i = 0; i < COUNT; i++)
        ray_put(&s.last, i, project(T, ray_at(&s.first, i), vec3_dot(plane, ray_at(&s.first, i))));
    Se3 twin = homography_twin(kernels, &s, T);
    CHECK_NEAR(vec3_dot(twin.t, vec3_unit(plane)), 1, 1e-3);
    CHECK_NEAR(kernels->epipolar(&twin, &s, 1).support, COUNT, 0.02 * COUNT);
}

/* Of one sighting, after a step of one unknown: two in a reprojection, or else one. */
static Vec3 errors_after(Se3 T, const Sightings *s, const Triangulations *points, int i,
                         int unknown, double step) {
    Vec3 first = ray_at(&s->first, i), last = ray_at(&s->last, i);
    if (points)
        return vec3_sub(project(nudged(T, unknown, step), first, points->inverse_depth[i]), last);
    Se3 change = nudged(se3_identity(), unknown, step);
    Mat3 R = mat3_mul(change.R, T.R);
    Vec3 line = vec3_cross(vec3_add(T.t, change.t), mat3_apply(&R, first));
    return (Vec3){vec3_dot(last, line) / hypot(line.x, line.y), 0, 0};
}

static void check_normal(Normal got, Se3 T, const Sightings *s, const Triangulations *points) {
    Normal wanted = {0};
    for (int i = 0; i < COUNT; i++) {
        if (points && points->misfit[i] >= MOST_MISFIT) continue;
        Vec3 error = errors_after(T, s, points, i, 0, 0), J[6];
        double weight = 1 / (1 + pow2(FOCAL * vec3_norm(error) / OUTLIER_PIXELS));
        wanted.support += weight;
        for (int k = 0; k < 6; k++) {
            J[k] = vec3_scale(vec3_sub(errors_after(T, s, points, i, k, STEP),
                                       errors_after(T, s, points, i, k, -STEP)),
                              0.5 / STEP);
            wanted.g[k] -= weight * vec3_dot(J[k], error);
            for (int j = 0; j <= k; j++) wanted.H[k][j] += weight * vec3_dot(J[k], J[j]);
        }
    }
    CHECK_NEAR(got.support, wanted.support, 1e-3);
    for (int k = 0; k < 6; k++) {
        CHECK_NEAR(got.g[k], wanted.g[k], 1e-5);
        for (int j = 0; j <= k; j++) CHECK_NEAR(got.H[k][j], wanted.H[k][j], 1e-3);
    }
}

static void least_squares(const TwoViewKernels *kernels) {
    Se3 T = sideways();
    Sightings s;
    Triangulations points;
    sight(T, OUTLIER_PIXELS, &s, &points);
    check_normal(kernels->epipolar(&T, &s, OUTLIER_PIXELS), T, &s, NULL);
    check_normal(kernels->reproject(&T, &s, &s.last, &points, MOST_MISFIT, OUTLIER_PIXELS), T, &s,
                 &points);
}

int main(void) {
    for (int trial = 0; trial < 200; trial++) {
        const TwoViewKernels *kernels =
            trial % 2 ? &two_view_kernels_simd : &two_view_kernels_scalar;
        triangulation(kernels);
        impossible_points_do_not_fit(kernels);
        distance_from_a_rotation(kernels);
        twin_of_a_plane(kernels);
        least_squares(kernels);
    }
    return finish();
}
