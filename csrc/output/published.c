#include "output/published.h"

#include "math/matrix.h"
#include "math/scalar.h"
#include "sensors/turn_log.h"

enum { ROWS = 9 }; /* PLACE, TURN and VELOCITY */

/* An error of gravity's direction tilts the world about the start of the path's last stretch. */
static void transform(const World *world, const Filter *known, Vec3 path, Vec3 velocity,
                      double covariance[ROWS][ROWS]) {
    const Mat3 R = world->R_world_anchor;
    const Mat3 tilt = mat3_mul(mat3_cross((Vec3){0, 0, 1 / GRAVITY_LENGTH}), R);
    double J[ROWS][STATES] = {{0}}, recent[3];
    for (int i = 0; i < ROWS; i += 3) ADD_BLOCK(J, i, i, R, 1);
    ADD_BLOCK(J, PLACE, GRAVITY, mat3_mul(mat3_cross(path), tilt), 1);
    ADD_BLOCK(J, TURN, GRAVITY, tilt, -1);
    ADD_BLOCK(J, VELOCITY, GRAVITY, mat3_mul(mat3_cross(velocity), tilt), 1);
    vec3_store(recent, world->recent);
    for (int i = 0; i < 3; i++) J[PLACE + i][SCALE] = recent[i];
    matrix_transform(*covariance, *J, *known->covariance, ROWS, STATES);
}

Published publish(const World *world, const Filter *known, Vec3 rate, double roughness[6][6],
                  double doubt) {
    const State *state = &known->mean;
    const Mat3 R = world->R_world_anchor;
    Published out = {.T_world_cam =
                         se3_mul(world_anchor(world, state->scale), state->T_anchor_cam)};
    Vec3 swing = mat3_apply(&out.T_world_cam.R, vec3_cross(state->T_cam_imu.t, rate));
    out.velocity = vec3_add(mat3_apply(&R, state->velocity), swing);
    Vec3 path = vec3_step(mat3_apply(&R, state->T_anchor_cam.t), world->recent, state->scale);

    out.path = vec3_norm(path);

    double C[ROWS][ROWS], to_world[6][6] = {{0}};
    transform(world, known, path, out.velocity, C);
    ADD_BLOCK(to_world, PLACE, PLACE, R, 1);
    ADD_BLOCK(to_world, TURN, TURN, R, 1);
    matrix_transform(*out.pose_covariance, *to_world, *roughness, 6, 6);
    /* The filter knows the pose only against its anchor. The last second's move also has the
     * velocity's error, for as long as that lasts. */
    for (int i = 0; i < 3; i++) {
        C[TURN + i][TURN + i] += pow2(SEEN_TURN);
        C[VELOCITY + i][VELOCITY + i] += pow2(doubt) / 3;
        C[PLACE + i][PLACE + i] += (vec3_dot(world->easing, world->easing) + pow2(doubt)) / 3;
        for (int j = 0; j < 3; j++)
            C[PLACE + i][PLACE + j] += pow2(ERRORS_LAST_S) * C[VELOCITY + i][VELOCITY + j];
    }
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++) out.pose_covariance[i][j] += C[i][j];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) out.velocity_covariance[i][j] = C[VELOCITY + i][VELOCITY + j];

    double(*P)[6] = out.pose_covariance, (*V)[3] = out.velocity_covariance;
    out.uncertainty = (Uncertainty){.velocity = sqrt(V[0][0] + V[1][1] + V[2][2]),
                                    .place = sqrt(P[0][0] + P[1][1] + P[2][2]),
                                    .tilt = sqrt(P[TURN][TURN] + P[TURN + 1][TURN + 1])};
    return out;
}
