#include "startup/two_view.h"

#include <stddef.h>

#include "math/cholesky.h"
#include "math/scalar.h"

static const double SIGHTING_PIXELS = 0.3;   /* a standard deviation */
static const double RELATIVE_DAMPING = 1e-6; /* above the rounding of the kernels' floats */

static void add_row(Normal *normal, const double J[6], double error, double weight) {
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j <= i; j++) normal->H[i][j] += weight * J[i] * J[j];
        normal->g[i] -= weight * J[i] * error;
    }
}

/* Leaves the step in `g`: zero when there is none. */
static void solve(Normal *normal) {
    for (int i = 0; i < 6; i++) normal->H[i][i] += RELATIVE_DAMPING * normal->H[i][i] + 1e-12;
    if (cholesky_factor((double *)normal->H, 6, 6))
        cholesky_solve((double *)normal->H, 6, 6, normal->g);
    else
        *normal = (Normal){0};
}

Mat3 fit_rotation(const TwoViewKernels *kernels, const Sightings *all, Mat3 R) {
    Sightings rough;
    sightings_thin(&rough, all);
    for (double outlier_pixels = 27; outlier_pixels > 0.9; outlier_pixels /= 3) {
        const Sightings *sightings = outlier_pixels > 1.1 ? &rough : all;
        Normal normal = kernels->reproject(&(Se3){R, {0, 0, 0}}, sightings, &sightings->last, NULL,
                                           INFINITY, outlier_pixels);
        solve(&normal);
        R = mat3_mul(so3_exp(vec3_load(normal.g + 3)), R);
    }
    return R;
}

void rotation_errors(const TwoViewKernels *kernels, const Sightings *sightings, Mat3 R,
                     float *errors) {
    /* Of any line's two halves, the further one is nearest at its start: the point at infinity. */
    Triangulations points;
    kernels->triangulate(&(Se3){R, {1, 0, 0}}, sightings, &points);
    for (int i = 0; i < sightings->count; i++)
        errors[i] = sqrtf(max_float(points.misfit[i], points.reversed_misfit[i]));
}

static void add_turn_prior(Normal *normal, const TurnPrior *prior, Mat3 R, double focal) {
    double error[3], deviation = SIGHTING_PIXELS / focal;
    vec3_store(error, so3_log(mat3_mul(R, mat3_transpose(prior->R_last_first))));
    for (int i = 0; i < 3; i++) {
        double J[6] = {0};
        J[3 + i] = 1;
        add_row(normal, J, error[i], deviation * deviation / prior->variance);
    }
}

Se3 fit_motion(const TwoViewKernels *kernels, const Sightings *sightings, const TurnPrior *prior,
               Se3 T, int iterations, double outlier_pixels) {
    for (int iteration = 0; iteration < iterations; iteration++) {
        Normal normal = kernels->epipolar(&T, sightings, outlier_pixels);
        if (prior) add_turn_prior(&normal, prior, T.R, sightings->focal);
        /* The translation's length is not observed. */
        add_row(&normal, (double[6]){T.t.x, T.t.y, T.t.z}, 0,
                normal.H[0][0] + normal.H[1][1] + normal.H[2][2]);
        solve(&normal);
        double swing = vec3_norm(vec3_load(normal.g)), share = swing > 0.7 ? 0.7 / swing : 1;
        T.t = vec3_unit(vec3_add(T.t, vec3_scale(vec3_load(normal.g), share)));
        T.R = mat3_mul(so3_exp(vec3_scale(vec3_load(normal.g + 3), share)), T.R);
        if (swing < 0.005) break;
    }
    return T;
}

Se3 homography_twin(const TwoViewKernels *kernels, const Sightings *sightings, Se3 T) {
    Triangulations points;
    kernels->triangulate(&T, sightings, &points);
    Vec3 normal = {0, 0, 0}; /* inverse depth = normal . ray */
    for (double outlier_pixels = 100; outlier_pixels > 0.9; outlier_pixels /= 10) {
        Normal sums = {0};
        for (int i = 0; i < sightings->count; i++) {
            Vec3 ray = ray_at(&sightings->first, i);
            double error = vec3_dot(normal, ray) - points.inverse_depth[i];
            add_row(&sums, (double[6]){ray.x, ray.y, 1}, error,
                    1 / (1 + pow2(error * sightings->focal / outlier_pixels)));
        }
        solve(&sums);
        normal = vec3_add(normal, vec3_load(sums.g));
    }
    normal = mat3_apply(&T.R, normal);
    return (Se3){mat3_mul(so3_exp(vec3_cross(normal, T.t)), T.R), vec3_unit(normal)};
}

double middle_view_cost(const TwoViewKernels *kernels, const Sightings *sightings, Se3 T_last_first,
                        double outlier_pixels) {
    static const double WIDENINGS[] = {9, 4, 1, 1, 1};
    Triangulations points;
    kernels->triangulate(&T_last_first, sightings, &points);
    double twist[6], support = 0;
    se3_log(T_last_first, twist);
    for (int i = 0; i < 6; i++) twist[i] /= 2;
    Se3 T = se3_exp(twist);
    for (size_t i = 0; i < sizeof WIDENINGS / sizeof *WIDENINGS; i++) {
        /* A false match can seem very near, and would then decide the translation alone. */
        Normal normal = kernels->reproject(&T, sightings, &sightings->middle, &points,
                                           pow2(outlier_pixels), WIDENINGS[i] * outlier_pixels);
        support = normal.support;
        solve(&normal);
        T = se3_mul(se3_exp(normal.g), T);
    }
    return sightings->count - support;
}
