#include "filter/anchor.h"

#include <string.h>

#include "math/matrix.h"

/* Carries the state to the axes of a new anchor, at `T_old_new` in metres. */
static void change_axes(State *state, Se3 T_old_new, StateMatrix F, double G[STATES][6]) {
    const Mat3 R = mat3_transpose(T_old_new.R);
    state_identity(F);
    memset(G, 0, STATES * sizeof *G);
    state->altitude = state_altitude(state, T_old_new.t, F[ALTITUDE]);
    for (int i = PLACE; i < TURN; i++) G[ALTITUDE][i] = F[ALTITUDE][i], F[ALTITUDE][i] = 0;
    state->T_anchor_cam = se3_normalised(se3_mul(se3_inverse(T_old_new), state->T_anchor_cam));
    state->velocity = mat3_apply(&R, state->velocity);
    state->gravity = mat3_apply(&R, state->gravity);

    for (int i = PLACE; i < GRAVITY + 3; i++) F[i][i] = 0;
    for (int i = PLACE; i <= GRAVITY; i += 3) ADD_BLOCK(F, i, i, R, 1);
    ADD_BLOCK(G, PLACE, PLACE, R, -1);
    ADD_BLOCK(G, TURN, TURN, R, -1);
    ADD_BLOCK(G, PLACE, TURN, mat3_mul(mat3_cross(state->T_anchor_cam.t), R), 1);
    ADD_BLOCK(G, VELOCITY, TURN, mat3_mul(mat3_cross(state->velocity), R), 1);
    ADD_BLOCK(G, GRAVITY, TURN, mat3_mul(mat3_cross(state->gravity), R), 1);
}

void filter_anchor_here(Filter *filter, StateMatrix F) {
    double G[STATES][6];
    change_axes(&filter->mean, filter->mean.T_anchor_cam, F, G);
    filter->mean.T_anchor_cam = se3_identity();
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < 6; j++) F[i][j] += G[i][j];
    matrix_transform(*filter->covariance, *F, *filter->covariance, STATES, STATES);
}

void filter_anchor_at(Filter *filter, const MapPose *pose, StateMatrix F, double G[STATES][6]) {
    const Vec3 move = pose->T_anchor_cam.t;
    Se3 T_old_new = {pose->T_anchor_cam.R, vec3_scale(move, filter->mean.scale)};
    change_axes(&filter->mean, T_old_new, F, G);
    for (int i = 0; i < STATES; i++) F[i][SCALE] += vec3_dot(vec3_load(G[i]), move);
    matrix_transform(*filter->covariance, *F, *filter->covariance, STATES, STATES);
    StateMatrix noise;
    matrix_transform(*noise, *G, *pose->covariance, STATES, 6);
    for (int i = 0; i < STATES; i++)
        for (int j = 0; j < STATES; j++) filter->covariance[i][j] += noise[i][j];
}
