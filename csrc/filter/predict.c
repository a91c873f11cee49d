#include "filter/predict.h"

#include <string.h>

#include "math/matrix.h"
#include "math/scalar.h"

static const double TIME_OFFSET_WALK = 5e-5; /* two clocks drift apart */
static const double ALTITUDE_WALK = 0.04;    /* with the weather */

/* Forster et al., eq. 33, for the camera that the IMU carries. */
static State predicted(const State *state, const Preintegration *sums) {
    const double T = sums->seconds;
    Se3 imu = se3_mul(state->T_anchor_cam, state->T_cam_imu);
    Vec3 fallen = vec3_scale(vec3_step(state->velocity, state->gravity, T / 2), T);
    Se3 next_imu = se3_mul(imu, (Se3){sums->turn, sums->place});
    next_imu.t = vec3_add(next_imu.t, fallen);
    State next = *state;
    next.T_anchor_cam = se3_normalised(se3_between(next_imu, state->T_cam_imu));
    next.velocity =
        vec3_add(vec3_step(state->velocity, state->gravity, T), mat3_apply(&imu.R, sums->velocity));
    return next;
}

/* F by the state, but for the IMU's errors, and G of the first states by the sums. */
static void differentiate(const State *state, const State *next, const Preintegration *sums,
                          StateMatrix F, double G[GRAVITY][SUMS]) {
    const double T = sums->seconds;
    const Mat3 R = state->T_anchor_cam.R, next_R = next->T_anchor_cam.R, I = mat3_identity();
    Mat3 imu = mat3_mul(R, state->T_cam_imu.R), next_imu = mat3_mul(next_R, state->T_cam_imu.R);
    Mat3 gained = mat3_cross(mat3_apply(&imu, sums->velocity));
    Mat3 moved = mat3_cross(mat3_apply(&imu, sums->place));
    Mat3 lever = mat3_cross(mat3_apply(&R, state->T_cam_imu.t));
    Mat3 next_lever = mat3_cross(mat3_apply(&next_R, state->T_cam_imu.t));
    Mat3 swing = R;
    ADD_BLOCK(swing.m, 0, 0, next_R, -1);

    state_identity(F);
    ADD_BLOCK(F, TURN, MOUNTING, swing, 1);
    ADD_BLOCK(F, VELOCITY, TURN, gained, -1);
    ADD_BLOCK(F, VELOCITY, MOUNTING, mat3_mul(gained, R), -1);
    ADD_BLOCK(F, VELOCITY, GRAVITY, I, T);
    ADD_BLOCK(F, PLACE, VELOCITY, I, T);
    ADD_BLOCK(F, PLACE, GRAVITY, I, T * T / 2);
    ADD_BLOCK(F, PLACE, TURN, moved, -1);
    ADD_BLOCK(F, PLACE, TURN, lever, -1);
    ADD_BLOCK(F, PLACE, TURN, next_lever, 1);
    ADD_BLOCK(F, PLACE, MOUNTING, mat3_mul(moved, R), -1);
    ADD_BLOCK(F, PLACE, MOUNTING, mat3_mul(next_lever, swing), 1);
    ADD_BLOCK(F, PLACE, LEVER, swing, 1);

    ADD_BLOCK(G, TURN, SUM_TURN, next_imu, 1);
    ADD_BLOCK(G, VELOCITY, SUM_VELOCITY, imu, 1);
    ADD_BLOCK(G, PLACE, SUM_PLACE, imu, 1);
    ADD_BLOCK(G, PLACE, SUM_TURN, mat3_mul(next_lever, next_imu), 1);
}

void filter_predict(Filter *filter, Preintegration sums, StateMatrix F) {
    enum { MOVING = GRAVITY }; /* the states before it */
    preintegration_correct(&sums, filter->mean.errors);
    State next = predicted(&filter->mean, &sums);
    double G[MOVING][SUMS] = {{0}}, by_errors[MOVING][IMU_ERRORS], noise[MOVING][MOVING];
    differentiate(&filter->mean, &next, &sums, F, G);
    matrix_multiply(*by_errors, *G, *sums.by_errors, MOVING, SUMS, IMU_ERRORS);
    for (int i = 0; i < MOVING; i++) memcpy(&F[i][GYRO_BIAS], by_errors[i], sizeof by_errors[i]);

    matrix_transform(*filter->covariance, *F, *filter->covariance, STATES, STATES);
    matrix_transform(*noise, *G, *sums.covariance, MOVING, SUMS);
    for (int i = 0; i < MOVING; i++)
        for (int j = 0; j < MOVING; j++) filter->covariance[i][j] += noise[i][j];
    filter_loosen(filter, GYRO_BIAS, 3, sums.gyro_walk_variance);
    for (int i = 0; i < 3; i++)
        filter_loosen(filter, ACCEL_BIAS + i, 1, sums.accel_walk_variance[i]);
    filter_loosen(filter, TIME_OFFSET, 1, pow2(TIME_OFFSET_WALK) * sums.seconds);
    filter_loosen(filter, ALTITUDE, 1, pow2(ALTITUDE_WALK) * sums.seconds);
    filter->mean = next;
    filter->time_ns = sums.end_ns;
}
