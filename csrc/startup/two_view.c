#include "startup/two_view.h"

#include "math/cholesky.h"

static const double SIGHTING_PIXELS = 0.3; /* a standard deviation */

/* Weighted least squares in six unknowns. Only the lower triangle counts. */
typedef struct {
    double H[6][6], g[6];
} Normal;

static inline void add_row(Normal *normal, const double J[6], double error, double weight) {
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j <= (i | 1); j++) normal->H[i][j] += weight * J[i] * J[j];
        normal->g[i] -= weight * J[i] * error;
    }
}

/* Leaves the step in `g`: zero when there is none. */
static void solve(Normal *normal) {
    for (int i = 0; i < 6; i++) normal->H[i][i] += 1e-12;
    if (cholesky_factor((double *)normal->H, 6, 6))
        cholesky_solve((double *)normal->H, 6, 6, normal->g);
    else
        *normal = (Normal){0};
}

static double cauchy(double squared_error, double scale) {
    return 1 / (1 + squared_error / (scale * scale));
}

Sightings rough_sightings(const Sightings *all, Sighting items[ROUGH_SIGHTINGS]) {
    if (all->count <= ROUGH_SIGHTINGS) return *all;
    for (int i = 0; i < ROUGH_SIGHTINGS; i++)
        items[i] = all->items[i * all->count / ROUGH_SIGHTINGS];
    return (Sightings){items, ROUGH_SIGHTINGS, all->focal};
}

Triangulation triangulate(const Se3 *T, const Sighting *sighting, double focal) {
    Vec3 turned = mat3_apply(&T->R, sighting->first), seen = sighting->last;
    if (turned.z < 0.05) return (Triangulation){0, 0, focal};
    /* The line starts where a point at infinity would be. */
    double x = turned.x / turned.z, y = turned.y / turned.z;
    double dx = T->t.x - x * T->t.z, dy = T->t.y - y * T->t.z,
           speed = sqrt(dx * dx + dy * dy) + 1e-9;
    double along = ((seen.x - x) * dx + (seen.y - y) * dy) / speed;
    double across = ((seen.x - x) * dy - (seen.y - y) * dx) / speed;
    double remaining = speed - along * T->t.z;
    if (remaining < 0.1 * speed) return (Triangulation){0, 0, focal * hypot(along, across)};
    return (Triangulation){along * turned.z / remaining, focal * along, focal * across};
}

void reprojection_error(const Se3 *T, Vec3 ray, double inverse_depth, Vec3 seen, double error[2],
                        double J[2][6]) {
    Vec3 p = vec3_add(mat3_apply(&T->R, ray), vec3_scale(T->t, inverse_depth));
    double inverse_z = 1 / (p.z > 0.05 ? p.z : 0.05);
    double x = p.x * inverse_z, y = p.y * inverse_z, d = inverse_depth * inverse_z;
    error[0] = x - seen.x, error[1] = y - seen.y;
    vec3_store(J[0], (Vec3){d, 0, -d * x});
    vec3_store(J[1], (Vec3){0, d, -d * y});
    vec3_store(J[0] + 3, (Vec3){-x * y, 1 + x * x, -y});
    vec3_store(J[1] + 3, (Vec3){-1 - y * y, x * y, x});
}

/* Returns the squared error. */
static double add_reprojection(Normal *normal, const Se3 *T, Vec3 ray, double inverse_depth,
                               Vec3 seen, double scale) {
    double error[2], J[2][6];
    reprojection_error(T, ray, inverse_depth, seen, error, J);
    double squared = error[0] * error[0] + error[1] * error[1], weight = cauchy(squared, scale);
    for (int k = 0; k < 2; k++) add_row(normal, J[k], error[k], weight);
    return squared;
}

double rotation_error(const Mat3 *R, const Sighting *sighting, double focal) {
    Triangulation at_infinity = triangulate(&(Se3){*R, {1, 0, 0}}, sighting, focal);
    return sqrt(at_infinity.parallax * at_infinity.parallax +
                at_infinity.error * at_infinity.error);
}

Mat3 fit_rotation(const Sightings *all, Mat3 R) {
    Sighting sample[ROUGH_SIGHTINGS];
    const Sightings rough = rough_sightings(all, sample);
    for (double outlier_pixels = 27; outlier_pixels > 0.9; outlier_pixels /= 3) {
        const Sightings *sightings = outlier_pixels > 1.1 ? &rough : all;
        Normal normal = {0};
        Se3 T = {R, {0, 0, 0}};
        for (const Sighting *s = sightings->items; s < sightings->items + sightings->count; s++)
            add_reprojection(&normal, &T, s->first, 0, s->last, outlier_pixels / sightings->focal);
        solve(&normal);
        R = mat3_mul(so3_exp(vec3_load(normal.g + 3)), R);
    }
    return R;
}

double epipolar_error(const Se3 *T, const Sighting *sighting, double jacobian[6]) {
    Vec3 turned = mat3_apply(&T->R, sighting->first), line = vec3_cross(T->t, turned);
    double inverse_norm = 1 / sqrt(line.x * line.x + line.y * line.y + 1e-10);
    double error = vec3_dot(sighting->last, line) * inverse_norm;
    Vec3 normal = vec3_scale((Vec3){line.x, line.y, 0}, inverse_norm);
    Vec3 by_line = vec3_scale(vec3_sub(sighting->last, vec3_scale(normal, error)), inverse_norm);
    vec3_store(jacobian, vec3_cross(turned, by_line));
    vec3_store(jacobian + 3, vec3_cross(turned, vec3_cross(by_line, T->t)));
    return error;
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

Se3 fit_motion(const Sightings *sightings, const TurnPrior *prior, Se3 T, int iterations,
               double outlier_pixels) {
    for (int iteration = 0; iteration < iterations; iteration++) {
        Normal normal = {0};
        for (const Sighting *s = sightings->items; s < sightings->items + sightings->count; s++) {
            double J[6], error = epipolar_error(&T, s, J);
            add_row(&normal, J, error, cauchy(error * error, outlier_pixels / sightings->focal));
        }
        if (prior) add_turn_prior(&normal, prior, T.R, sightings->focal);
        add_row(&normal, (double[6]){T.t.x, T.t.y, T.t.z}, 0, 1); /* its length is not observed */
        solve(&normal);
        double swing = vec3_norm(vec3_load(normal.g)), share = swing > 0.7 ? 0.7 / swing : 1;
        T.t = vec3_unit(vec3_add(T.t, vec3_scale(vec3_load(normal.g), share)));
        T.R = mat3_mul(so3_exp(vec3_scale(vec3_load(normal.g + 3), share)), T.R);
        if (swing < 0.005) break;
    }
    return T;
}

Se3 homography_twin(const Sightings *sightings, Se3 T) {
    Vec3 normal = {0, 0, 0}; /* inverse depth = normal . ray */
    for (double outlier_pixels = 100; outlier_pixels > 0.9; outlier_pixels /= 10) {
        Normal sums = {0};
        for (const Sighting *s = sightings->items; s < sightings->items + sightings->count; s++) {
            double error =
                vec3_dot(normal, s->first) - triangulate(&T, s, sightings->focal).inverse_depth;
            add_row(&sums, (double[6]){s->first.x, s->first.y, 1}, error,
                    cauchy(error * error, outlier_pixels / sightings->focal));
        }
        solve(&sums);
        normal = vec3_add(normal, vec3_load(sums.g));
    }
    normal = mat3_apply(&T.R, normal);
    return (Se3){mat3_mul(so3_exp(vec3_cross(normal, T.t)), T.R), vec3_unit(normal)};
}

double middle_view_cost(const Sightings *all, Se3 T_last_first, double outlier_pixels) {
    Sighting sample[ROUGH_SIGHTINGS];
    const Sightings rough = rough_sightings(all, sample);
    double twist[6], cost = 0, scale = outlier_pixels / all->focal;
    se3_log(T_last_first, twist);
    for (int i = 0; i < 6; i++) twist[i] /= 2;
    Se3 T = se3_exp(twist);
    for (int iteration = 3; iteration >= -1; iteration--) {
        const Sightings *sightings = iteration > 0 ? &rough : all;
        Normal normal = {0};
        cost = 0;
        for (const Sighting *s = sightings->items; s < sightings->items + sightings->count; s++) {
            Triangulation point = triangulate(&T_last_first, s, sightings->focal);
            /* A false match can seem very near, and would then decide the translation alone. */
            if (!triangulation_fits(&point, outlier_pixels)) {
                cost += 1;
                continue;
            }
            double squared = add_reprojection(&normal, &T, s->first, point.inverse_depth, s->middle,
                                              scale * (iteration > 0 ? iteration * iteration : 1));
            cost += 1 - cauchy(squared, scale);
        }
        solve(&normal);
        T = se3_mul(se3_exp(normal.g), T);
    }
    return cost;
}
