#include "startup/first_motion.h"

#include "math/random.h"

enum { TRIALS = 48, SAMPLE = 8, FINALISTS = 3 };
static const double SAME_DIRECTION = 0.95; /* cosine */
/* The most that going against the prior costs, a sighting, and where it costs half of that. */
static const double PRIOR_COST = 0.1, PRIOR_DEVIATIONS = 3;

typedef struct {
    Se3 T;
    double cost;
} Hypothesis;

static float robust_cost(const float *misfits, int count) {
    const float squared_scale = INLIER_PIXELS * INLIER_PIXELS;
    float cost = 0;
#pragma omp simd reduction(+ : cost)
    for (int i = 0; i < count; i++) cost += misfits[i] / (misfits[i] + squared_scale);
    return cost;
}

/* Also turns the translation round, if that puts more points in front. */
static Hypothesis judged(const TwoViewKernels *kernels, const Sightings *sightings, Se3 T) {
    Triangulations points;
    kernels->triangulate(&T, sightings, &points);
    double cost = robust_cost(points.misfit, sightings->count);
    double reversed = robust_cost(points.reversed_misfit, sightings->count);
    if (reversed < cost) T.t = vec3_scale(T.t, -1);
    return (Hypothesis){T, fmin(cost, reversed)};
}

static Se3 random_motion(const TwoViewKernels *kernels, const Sightings *sightings, Mat3 R,
                         uint64_t *random) {
    Sightings sample;
    sample.count = SAMPLE, sample.focal = sightings->focal;
    for (int i = 0; i < SAMPLE; i++)
        sighting_copy(&sample, i, sightings, random_below(random, sightings->count));
    double z = random_unit(random), bearing = random_between(random, 0, 6.283), r = sqrt(1 - z * z);
    return fit_motion(kernels, &sample, 0, (Se3){R, {r * cos(bearing), r * sin(bearing), z}}, 6,
                      100);
}

static bool are_alike(const Hypothesis *a, const Hypothesis *b) {
    return vec3_dot(a->T.t, b->T.t) > SAME_DIRECTION;
}

/* The cheapest, of those unlike `other` if that is given. NULL when there is none. */
static const Hypothesis *cheapest(const Hypothesis *all, int count, const Hypothesis *other) {
    const Hypothesis *best = 0;
    for (const Hypothesis *h = all; h < all + count; h++)
        if (isfinite(h->cost) && !(other && are_alike(h, other)) && (!best || h->cost < best->cost))
            best = h;
    return best;
}

static Hypothesis judged_in_three_views(const TwoViewKernels *kernels, const Sightings *sightings,
                                        Se3 T) {
    Hypothesis hypothesis = judged(kernels, sightings, T);
    hypothesis.cost += middle_view_cost(kernels, sightings, hypothesis.T, INLIER_PIXELS);
    return hypothesis;
}

static Hypothesis refined(const TwoViewKernels *kernels, const Sightings *sightings,
                          const TurnPrior *prior, Se3 T) {
    T = fit_motion(kernels, sightings, prior, T, 4, 2 * INLIER_PIXELS);
    T = fit_motion(kernels, sightings, prior, T, 6, INLIER_PIXELS / 2);
    return judged_in_three_views(kernels, sightings, T);
}

double first_motion_cost(const TwoViewKernels *kernels, const Sightings *sightings, Se3 T) {
    if (vec3_norm(T.t) > 0) T.t = vec3_unit(T.t);
    return judged_in_three_views(kernels, sightings, T).cost;
}

static double prior_cost(const Sightings *sightings, const TurnPrior *prior, Mat3 R) {
    double angle = vec3_norm(so3_log(mat3_mul(R, mat3_transpose(prior->R_last_first))));
    double allowed = PRIOR_DEVIATIONS * PRIOR_DEVIATIONS * prior->variance;
    return PRIOR_COST * sightings->count * angle * angle / (angle * angle + allowed);
}

FirstMotion find_first_motion(const TwoViewKernels *kernels, const Sightings *sightings, Mat3 R,
                              const TurnPrior *prior, uint64_t *random) {
    Hypothesis trials[TRIALS], finalists[FINALISTS + 2];
    Sightings rough;
    sightings_thin(&rough, sightings);
    for (int i = 0; i < TRIALS; i++)
        trials[i] = judged(kernels, &rough, random_motion(kernels, sightings, R, random));
    int count = 0;
    for (const Hypothesis *next; count < FINALISTS && (next = cheapest(trials, TRIALS, 0));
         count++) {
        finalists[count] = refined(kernels, sightings, 0, next->T);
        for (int i = 0; i < TRIALS; i++)
            if (are_alike(&trials[i], next)) trials[i].cost = INFINITY;
    }
    const Hypothesis *best = cheapest(finalists, count, 0);
    if (best)
        finalists[count++] =
            refined(kernels, sightings, 0, homography_twin(kernels, &rough, best->T));
    if (best && prior) {
        finalists[count++] =
            refined(kernels, sightings, prior, (Se3){prior->R_last_first, best->T.t});
        for (int i = 0; i < count; i++)
            finalists[i].cost += prior_cost(sightings, prior, finalists[i].T.R);
    }
    best = cheapest(finalists, count, 0);
    if (!best) return (FirstMotion){se3_identity(), INFINITY, INFINITY};
    const Hypothesis *rival = cheapest(finalists, count, best);
    return (FirstMotion){best->T, best->cost, rival ? rival->cost : INFINITY};
}
