#include "window/optimise.h"

#include "math/quantile.h"

static const float CONVERGED_PIXELS = 0.4f;
static const float CONVERGED_DEVIATIONS = 1.5f;
static const float FIRST_STEP_SHARE = 0.5f; /* of that, since it has not seen its own effect */
static const double OVER_RELAXATION = 1.5;
static const float LEAST_OUTLIER_ENERGY = 100;
static const float OUTLIER_MEDIANS = 3;
static const float MANY_GUESSED = 0.02f;
enum { UNSETTLED_KEYFRAMES = 3 };
static const double SCALE_WEIGHT = 1e4;
static const double RELATIVE_DAMPING = 1e-5; /* above the rounding of the kernels' floats */

/* The median tells how well this frame can match at all: a blurred one is allowed more. */
static void adapt_outlier_threshold(Window *window, float *energies) {
    int newest = window_newest(window), count = 0;
    for (int age = 0; age < window->count; age++) {
        const Keyframe *host = &window->slot[window->by_age[age]];
        for (int i = 0; i < host->point_count; i++)
            if (host->points[i].visible & slot_bit(newest))
                energies[count++] = host->points[i].energy;
    }
    if (count == 0) return;
    float threshold = LEAST_OUTLIER_ENERGY + OUTLIER_MEDIANS * quantile(energies, count, 0.5f);
    window->slot[newest].outlier_energy = threshold;
    if (window->count == 2) window->slot[window->by_age[0]].outlier_energy = threshold;
}

/* Noise in the gradients and the robust weights both overstate the residuals' curvature, so that
 * plain steps go only part of the way. The priors are exact, and are left as they are. So is a
 * first step: on a clean image it is right, and may be the only one. */
static void soften(Quadratic *energy) {
    for (int i = BLOCK; i < DIMENSION; i++)
        for (int j = BLOCK; j < DIMENSION; j++) energy->m[i][j] *= 1 / OVER_RELAXATION;
}

static void add_prior(Quadratic *energy, const Window *window) {
    double deltas[DIMENSION];
    window_deltas(window, deltas);
    quadratic_add(energy, &window->prior, deltas);
}

/* The oldest keyframe, as a rule. But guessed depths or a new lens may rescale the window, and
 * about a keyframe far behind that would move the camera. */
static int held_age(const Window *window) {
    if (window->keyframes_made < window->unsettled_until) return window->count - 2;
    int guessed = 0;
    for (int age = 0; age < window->count; age++) {
        const Keyframe *host = &window->slot[window->by_age[age]];
        for (int i = 0; i < host->point_count; i++)
            guessed += host->points[i].prior.source != DEPTH_MEASURED;
    }
    return guessed > MANY_GUESSED * window->point_capacity ? window->count - 2 : 0;
}

/* Damping alone would share a new keyframe's correction out over the whole window's size, and the
 * scale would wander. So the older keyframes, which have settled, keep their spread. */
static void hold_scale(Quadratic *energy, const Window *window) {
    const Se3 T_oldest_world = window->slot[window->by_age[0]].first_estimate.T_cam_world;
    const int settled = window->count - UNSETTLED_KEYFRAMES;
    double outward[MAX_SLOTS][3], squares = 1e-30;
    for (int age = 1; age < settled; age++) {
        Vec3 t = se3_between(window->slot[window->by_age[age]].first_estimate.T_cam_world,
                             T_oldest_world)
                     .t;
        vec3_store(outward[age], t);
        squares += vec3_dot(t, t);
    }
    double weight =
        SCALE_WEIGHT * pow2(pinhole_focal(window->K) * window->scene_inverse_depth) / squares;
    for (int a = 1; a < settled; a++)
        for (int b = 1; b < settled; b++)
            for (int i = 0; i < 9; i++)
                energy
                    ->m[block_of(window->by_age[a]) + i / 3][block_of(window->by_age[b]) + i % 3] +=
                    weight * outward[a][i / 3] * outward[b][i % 3];
}

/* The energy cannot see where the whole window stands, and barely how large it is. So one
 * pose takes no step, and the rest are damped. Neither enters the prior. */
static void fix_gauge(Quadratic *energy, const Window *window) {
    for (int i = 0; i < DIMENSION; i++) energy->m[i][i] *= 1 + RELATIVE_DAMPING;
    double pixels = pinhole_focal(window->K);
    int held = held_age(window);
    if (held == 0) hold_scale(energy, window);
    for (int age = 0; age < window->count; age++)
        for (int i = 0; i < 6; i++) {
            int k = block_of(window->by_age[age]) + i;
            double pixels_a_unit = i < 3 ? pixels * window->scene_inverse_depth : pixels;
            energy->m[k][k] = age == held ? 0 : energy->m[k][k] + pixels_a_unit * pixels_a_unit;
        }
}

/* Roughly how far the step moves the image of any keyframe. */
static double step_pixels(const Window *window, const double step[DIMENSION]) {
    double largest = 0;
    for (int age = 0; age < window->count; age++) {
        const double *twist = step + block_of(window->by_age[age]);
        double angle = vec3_norm(vec3_load(twist)) * window->scene_inverse_depth +
                       vec3_norm(vec3_load(twist + 3));
        if (angle > largest || isnan(angle)) largest = angle;
    }
    return largest * pinhole_focal(window->K);
}

/* Drops outliers. A depth that no baseline has measured was only fitted to noise, and over many
 * keyframes would wander off with the scale, so it goes back to its prior. */
static void settle_points(Window *window) {
    for (int age = 0; age < window->count; age++) {
        Keyframe *host = &window->slot[window->by_age[age]];
        for (Point *point = host->points; point < host->points + host->point_count; point++) {
            point->targets = point->inliers;
            if (point->prior.weight > 0 &&
                !point_is_measured(point, UNKNOWN_DEVIATION * window->scene_inverse_depth))
                point->inverse_depth = point->prior.inverse_depth;
        }
    }
}

bool optimise_window(Window *window, Schur *schur, int most_iterations, float *scratch) {
    PointSpan spans[MAX_SLOTS];
    for (int slot = 0; slot < window->slots; slot++)
        spans[slot] = (PointSpan){window->slot[slot].points, window->slot[slot].point_count};
    for (int iteration = 0; iteration < most_iterations; iteration++) {
        schur_reduce(schur, window, spans);
        adapt_outlier_threshold(window, scratch);
        if (iteration > 0) soften(&schur->energy);
        add_prior(&schur->energy, window);
        fix_gauge(&schur->energy, window);
        double step[DIMENSION];
        if (!quadratic_minimise(&schur->energy, step)) return false;
        double pixels = step_pixels(window, step);
        if (!isfinite(pixels)) return false;
        float deviations = schur_back_substitute(schur, window, step);
        window_apply_step(window, step);
        float share = iteration == 0 ? FIRST_STEP_SHARE : 1;
        if (pixels < share * CONVERGED_PIXELS && deviations < CONVERGED_DEVIATIONS) break;
    }
    settle_points(window);
    return true;
}
