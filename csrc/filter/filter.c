#include "filter/filter.h"

#include <string.h>

#include "math/matrix.h"
#include "math/scalar.h"

_Static_assert((int)STATES <= (int)MATRIX_MOST, "the covariance is transformed whole");

static Mat3 turned(Mat3 R, const double step[3]) {
    return so3_normalised(mat3_mul(so3_exp(vec3_load(step)), R));
}

static void add(Vec3 *vector, const double step[3]) {
    *vector = vec3_add(*vector, vec3_load(step));
}

void state_step(State *state, const double step[STATES]) {
    add(&state->T_anchor_cam.t, step + PLACE);
    state->T_anchor_cam.R = turned(state->T_anchor_cam.R, step + TURN);
    add(&state->velocity, step + VELOCITY);
    add(&state->gravity, step + GRAVITY);
    add(&state->errors.gyro_bias, step + GYRO_BIAS);
    add(&state->errors.accel_bias, step + ACCEL_BIAS);
    state->errors.time_offset_s += step[TIME_OFFSET];
    state->scale += step[SCALE];
    add(&state->T_cam_imu.t, step + LEVER);
    state->T_cam_imu.R = turned(state->T_cam_imu.R, step + MOUNTING);
    state->altitude += step[ALTITUDE];
    state->altitude_gain += step[ALTITUDE_GAIN];
}

double state_altitude(const State *state, Vec3 place, double by_state[STATES]) {
    const Vec3 g = state->gravity;
    const double squared = vec3_dot(g, g) + 1e-9, to_metres = -GRAVITY_LENGTH / squared;
    const double climb = to_metres * vec3_dot(g, place), gain = 1 + state->altitude_gain;
    vec3_store(by_state + PLACE, vec3_scale(g, gain * to_metres));
    vec3_store(by_state + GRAVITY,
               vec3_step(vec3_scale(place, gain * to_metres), g, -2 * gain * climb / squared));
    by_state[ALTITUDE] = 1, by_state[ALTITUDE_GAIN] = climb;
    return state->altitude + gain * climb;
}

Vec3 state_force_at_rest(const State *state) {
    Mat3 R_anchor_imu = mat3_mul(state->T_anchor_cam.R, state->T_cam_imu.R);
    return vec3_sub(state->errors.accel_bias, mat3_unapply(&R_anchor_imu, state->gravity));
}

void state_identity(StateMatrix F) {
    memset(F, 0, sizeof(StateMatrix));
    for (int i = 0; i < STATES; i++) F[i][i] = 1;
}

double filter_variance(const Filter *filter, int first, int count) {
    double sum = 0;
    for (int i = first; i < first + count; i++) sum += filter->covariance[i][i];
    return sum;
}

void filter_loosen(Filter *filter, int first, int count, double variance) {
    for (int i = first; i < first + count; i++) filter->covariance[i][i] += variance;
}

void filter_forget(Filter *filter, int first, int count, double deviation) {
    for (int i = first; i < first + count; i++)
        for (int j = 0; j < STATES; j++) filter->covariance[i][j] = filter->covariance[j][i] = 0;
    filter_loosen(filter, first, count, pow2(deviation));
}

double filter_map_place_variance(const Filter *filter) {
    Vec3 place = vec3_scale(filter->mean.T_anchor_cam.t, 1 / filter->mean.scale);
    double variance = filter_variance(filter, PLACE, 3) -
                      2 * vec3_dot(place, vec3_load(&filter->covariance[SCALE][PLACE])) +
                      vec3_dot(place, place) * filter->covariance[SCALE][SCALE];
    return fmax(variance, 0) / pow2(filter->mean.scale);
}

double filter_scale_deviation(const Filter *filter) {
    double deviation = sqrt(filter->covariance[SCALE][SCALE]);
    return deviation < filter->mean.scale ? deviation / filter->mean.scale : 1;
}

double filter_gravity_length_variance(const Filter *filter) {
    double down[STATES] = {0}, variance;
    vec3_store(down + GRAVITY, vec3_unit(filter->mean.gravity));
    matrix_transform(&variance, down, *filter->covariance, 1, STATES);
    return variance;
}
