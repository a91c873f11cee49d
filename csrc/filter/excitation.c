#include "filter/excitation.h"

#include "math/matrix.h"
#include "math/scalar.h"

static const double LEAST_SIGNIFICANCE = 16; /* which the camera's errors alone may reach */
static const double LEAST_COHERENCE = 0.25;
static const double BRACKET_SHARE = 0.4; /* under which the scale's deviation may not fall */
/* The share of the prediction's variance that comes from the IMU's noise: a quarter at most, in a
 * steady filter of second order. The rest is the camera's, from earlier frames. */
static const double IMU_SHARE = 0.15;

/* The innovation was whitened with the scale's variance in it. Sherman and Morrison take it out. */
static void add_pose(Excitation *sums, const Filter *filter, const Innovation *pose, double kept) {
    const double variance = filter->covariance[SCALE][SCALE];
    double by_scale[3], HPH[3][3];
    matrix_multiply(by_scale, *pose->H, filter->covariance[SCALE], 3, STATES, 1);
    matrix_transform(*HPH, *pose->H, *filter->covariance, 3, STATES);
    Vec3 seen = vec3_scale(vec3_load(by_scale), -1 / variance);
    Vec3 felt = vec3_sub(vec3_scale(seen, filter->mean.scale), vec3_load(pose->error));
    double seen_seen = vec3_dot(seen, seen), seen_felt = vec3_dot(seen, felt);
    double widened = 1 / fmax(1 - variance * seen_seen, 1e-9);

    sums->seen_seen = kept * sums->seen_seen + widened * seen_seen;
    sums->seen_felt = kept * sums->seen_felt + widened * seen_felt;
    sums->felt_felt =
        kept * sums->felt_felt + vec3_dot(felt, felt) + widened * variance * pow2(seen_felt);
    sums->felt_noise = kept * sums->felt_noise +
                       IMU_SHARE * (HPH[0][0] + HPH[1][1] + HPH[2][2] - variance * seen_seen);
    sums->significance =
        kept * sums->significance +
        fmin(widened * seen_seen * pow2(filter_likely_scale(filter)), 2 * LEAST_SIGNIFICANCE);
}

/* With errors on both sides, the true ratio lies between the two regressions (Frisch's bounds). The
 * filter's is the lower one, so it must not grow surer than they are close. */
double excitation_weigh(Excitation *sums, const Filter *filter, const Innovation *pose,
                        double step_s) {
    add_pose(sums, filter, pose, exp(-step_s / STRETCH_S));
    if (!(sums->seen_felt > sqrt(LEAST_COHERENCE * sums->seen_seen * sums->felt_felt))) return 0;
    double bracket =
        (sums->felt_felt - sums->felt_noise) / sums->seen_felt - sums->seen_felt / sums->seen_seen;
    if (sqrt(filter->covariance[SCALE][SCALE]) < BRACKET_SHARE * bracket) return 0;
    return clamp(sums->significance / LEAST_SIGNIFICANCE - 1, 0, 1);
}
