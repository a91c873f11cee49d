#include "startup/first_motion.h"

#include "math/random.h"

enum { TRIALS = 48, SAMPLE = 7, FINALISTS = 3 };
static const double SAME_DIRECTION = 0.95; /* cosine */
/* The most that going against the prior costs, a sighting, and where it costs half of that. */
static const double PRIOR_COST = 0.1, PRIOR_DEVIATIONS = 3;

typedef struct {
    Se3 T;
    double cost;
} Hypothesis;

/* Also turns the translation round, if that puts more points in front. */
static Hypothesis judged(const Sightings *sightings, Se3 T) {
    double cost[2] = {0, 0}, squared_scale = INLIER_PIXELS * INLIER_PIXELS;
    for (int i = 0; i < sightings->count; i++) {
        Triangulation point = triangulate(&T, &sightings->items[i], sightings->focal);
        double across = point.error * point.error, both = across + point.parallax * point.parallax;
        cost[point.parallax < 0] += across / (across + squared_scale);
        cost[point.parallax >= 0] += both / (both + squared_scale);
    }
    if (cost[1] < cost[0]) T.t = vec3_scale(T.t, -1);
    return (Hypothesis){T, fmin(cost[0], cost[1])};
}

static Hypothesis random_hypothesis(const Sightings *sightings, const Sightings *jury, Mat3 R,
                                    uint64_t *random) {
    Sighting sample[SAMPLE];
    for (int i = 0; i < SAMPLE; i++)
        sample[i] = sightings->items[random_below(random, sightings->count)];
    double z = random_unit(random), bearing = random_between(random, 0, 6.283), r = sqrt(1 - z * z);
    Se3 T = {R, {r * cos(bearing), r * sin(bearing), z}};
    return judged(jury, fit_motion(&(Sightings){sample, SAMPLE, sightings->focal}, 0, T, 6, 100));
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

static Hypothesis refined(const Sightings *sightings, const TurnPrior *prior, Se3 T) {
    Sighting sample[ROUGH_SIGHTINGS];
    const Sightings rough = rough_sightings(sightings, sample);
    T = fit_motion(&rough, prior, T, 4, 2 * INLIER_PIXELS);
    Hypothesis hypothesis =
        judged(sightings, fit_motion(sightings, prior, T, 6, INLIER_PIXELS / 2));
    hypothesis.cost += middle_view_cost(sightings, hypothesis.T, INLIER_PIXELS);
    return hypothesis;
}

double first_motion_cost(const Sightings *sightings, Se3 T) {
    Hypothesis hypothesis = judged(sightings, (Se3){T.R, vec3_unit(T.t)});
    return hypothesis.cost + middle_view_cost(sightings, hypothesis.T, INLIER_PIXELS);
}

static double prior_cost(const Sightings *sightings, const TurnPrior *prior, Mat3 R) {
    double angle = vec3_norm(so3_log(mat3_mul(R, mat3_transpose(prior->R_last_first))));
    double allowed = PRIOR_DEVIATIONS * PRIOR_DEVIATIONS * prior->variance;
    return PRIOR_COST * sightings->count * angle * angle / (angle * angle + allowed);
}

FirstMotion find_first_motion(const Sightings *sightings, Mat3 R, const TurnPrior *prior,
                              uint64_t *random) {
    Hypothesis trials[TRIALS], finalists[FINALISTS + 2];
    Sighting sample[ROUGH_SIGHTINGS];
    const Sightings rough = rough_sightings(sightings, sample);
    for (int i = 0; i < TRIALS; i++) trials[i] = random_hypothesis(sightings, &rough, R, random);
    int count = 0;
    for (const Hypothesis *next; count < FINALISTS && (next = cheapest(trials, TRIALS, 0));
         count++) {
        finalists[count] = refined(sightings, 0, next->T);
        for (int i = 0; i < TRIALS; i++)
            if (are_alike(&trials[i], next)) trials[i].cost = INFINITY;
    }
    const Hypothesis *best = cheapest(finalists, count, 0);
    if (best) finalists[count++] = refined(sightings, 0, homography_twin(&rough, best->T));
    if (best && prior) {
        finalists[count++] = refined(sightings, prior, (Se3){prior->R_last_first, best->T.t});
        for (int i = 0; i < count; i++)
            finalists[i].cost += prior_cost(sightings, prior, finalists[i].T.R);
    }
    best = cheapest(finalists, count, 0);
    if (!best) return (FirstMotion){se3_identity(), INFINITY, INFINITY};
    const Hypothesis *rival = cheapest(finalists, count, best);
    return (FirstMotion){best->T, best->cost, rival ? rival->cost : INFINITY};
}
