#include "output/metres.h"

#include "filter/prior.h"
#include "filter/update.h"
#include "math/matrix.h"
#include "math/scalar.h"

/* The gain's prior is a mixture of two Gaussians: most accelerometers are calibrated, and some are
 * not. With one wide Gaussian, every bias along gravity would pass for gain. */
static const double CALIBRATED_GAIN = 0.003, UNCALIBRATED_GAIN = 0.06, UNCALIBRATED_ODDS = 0.1;
/* The standard deviation of the scale that no state holds: from the lens and the IMU's axes. */
static const double UNMODELLED_SCALE = 0.008;

/* The variance of a single Gaussian that moves the mean as the mixture does. */
static double length_noise(double residual) {
    double narrow = pow2(USUAL_ACCEL_BIAS) + pow2(CALIBRATED_GAIN * GRAVITY_LENGTH);
    double wide = pow2(USUAL_ACCEL_BIAS) + pow2(UNCALIBRATED_GAIN * GRAVITY_LENGTH);
    double odds =
        sqrt(wide / narrow) * exp(pow2(residual) * (1 / wide - 1 / narrow) / 2) / UNCALIBRATED_ODDS;
    return (1 + odds) / (odds / narrow + 1 / wide) - pow2(USUAL_ACCEL_BIAS);
}

static Vec3 down_of(Vec3 gravity) { return vec3_scale(gravity, 1 / (vec3_norm(gravity) + 1e-9)); }

/* Iterated, since the plane that touches the sphere turns with the solution. */
static Innovation gravity_length(const Filter *filter) {
    const Vec3 free = filter->mean.gravity;
    Vec3 gravity = free;
    Measurement length = {.rows = 1};
    for (int iteration = 0; iteration < 3; iteration++) {
        Vec3 down = down_of(gravity);
        double cross[3];
        for (int i = 0; i < 3; i++)
            cross[i] = vec3_dot(vec3_load(&filter->covariance[GRAVITY + i][GRAVITY]), down);
        vec3_store(&length.H[0][GRAVITY], down);
        length.residual[0] = GRAVITY_LENGTH - vec3_dot(free, down);
        length.R[0][0] = length_noise(length.residual[0]);
        double variance = vec3_dot(vec3_load(cross), down) + length.R[0][0];
        gravity = vec3_step(free, vec3_load(cross), length.residual[0] / variance);
    }
    return innovation_of(filter, &length);
}

static double gain_of(const State *state) {
    return vec3_norm(state->gravity) / GRAVITY_LENGTH + 1e-9;
}

/* The part of the state that grows with the gain, and zero for the rest. */
static void list_lengths(const State *state, double lengths[STATES]) {
    for (int i = 0; i < STATES; i++) lengths[i] = 0;
    vec3_store(lengths + PLACE, state->T_anchor_cam.t);
    vec3_store(lengths + VELOCITY, state->velocity);
    vec3_store(lengths + GRAVITY, state->gravity);
    lengths[SCALE] = state->scale;
}

static void take_out_gain(State *state) {
    double step[STATES], gain = gain_of(state);
    list_lengths(state, step);
    for (int i = 0; i < STATES; i++) step[i] *= 1 / gain - 1;
    state_step(state, step);
}

static State with_known_length(const Filter *filter) {
    Innovation innovation = gravity_length(filter);
    double step[STATES];
    matrix_multiply(step, *innovation.H, *filter->covariance, 1, STATES, STATES);
    for (int i = 0; i < STATES; i++) step[i] *= innovation.error[0];
    State state = filter->mean;
    state_step(&state, step);
    return state;
}

double accelerometer_gain(const Filter *filter) {
    State state = with_known_length(filter);
    return gain_of(&state);
}

State state_in_metres(const Filter *filter) {
    State state = with_known_length(filter);
    take_out_gain(&state);
    return state;
}

Filter filter_in_metres(const Filter *filter) {
    Filter known = *filter;
    Innovation innovation = gravity_length(filter);
    double kalman_gain[STATES][MOST_ROWS], lengths[STATES];
    filter_update(&known, &innovation, LEARN_ALL, kalman_gain);

    double gain = gain_of(&known.mean);
    Vec3 down = down_of(known.mean.gravity);
    take_out_gain(&known.mean);
    list_lengths(&known.mean, lengths);
    StateMatrix F;
    state_identity(F);
    for (int i = 0; i < STATES; i++) {
        if (lengths[i] == 0) continue;
        F[i][i] = 1 / gain;
        vec3_store(&F[i][GRAVITY], vec3_step(vec3_load(&F[i][GRAVITY]), down,
                                             -lengths[i] / (gain * GRAVITY_LENGTH)));
    }
    matrix_transform(*known.covariance, *F, *known.covariance, STATES, STATES);

    vec3_store(lengths + GRAVITY, (Vec3){0, 0, 0});
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < STATES && lengths[i] != 0; j++)
            known.covariance[i][j] += pow2(UNMODELLED_SCALE) * lengths[i] * lengths[j];
    return known;
}
