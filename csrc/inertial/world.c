#include "inertial/world.h"

#include <string.h>

#include "math/matrix.h"
#include "math/scalar.h"

Se3 world_anchor(const World *world, double scale) {
    return (Se3){world->R_world_anchor,
                 vec3_step(vec3_add(world->settled, world->easing), world->recent, scale)};
}

Vec3 world_place(const World *world, const InertialState *state) {
    return se3_mul(world_anchor(world, state->scale), state->T_anchor_cam).t;
}

void world_level(World *world, Vec3 gravity) {
    Vec3 down = mat3_apply(&world->R_world_anchor, gravity), axis = {-down.y, down.x, 0};
    double sine = vec3_norm(axis), angle = atan2(sine, -down.z);
    Mat3 turn = so3_exp(sine > 1e-12 ? vec3_scale(axis, angle / sine) : (Vec3){angle, 0, 0});
    world->R_world_anchor = so3_normalised(mat3_mul(turn, world->R_world_anchor));
    world->recent = mat3_apply(&turn, world->recent);
}

void world_settle(World *world, double scale, double share) {
    world->settled = vec3_step(world->settled, world->recent, scale * share);
    world->recent = vec3_scale(world->recent, 1 - share);
}

void world_move_in_map(World *world, Se3 T_old_new) {
    world->recent = vec3_add(world->recent, mat3_apply(&world->R_world_anchor, T_old_new.t));
    world->R_world_anchor = mat3_mul(world->R_world_anchor, T_old_new.R);
}

void world_move_in_metres(World *world, double scale, Se3 T_old_new) {
    Se3 T_world_new = se3_mul(world_anchor(world, scale), T_old_new);
    *world = (World){T_world_new.R, .settled = T_world_new.t};
}

void world_describe(const World *world, const Belief *belief, Vec3 rate, edso_pose *pose) {
    const InertialState *state = &belief->mean;
    const Mat3 R = world->R_world_anchor;
    Se3 T_world_cam = se3_mul(world_anchor(world, state->scale), state->T_anchor_cam);
    vec3_store(pose->position, T_world_cam.t);
    so3_to_quaternion(T_world_cam.R, pose->orientation);
    Vec3 swing = mat3_apply(&T_world_cam.R, vec3_cross(state->T_cam_imu.t, rate));
    vec3_store(pose->linear_velocity, vec3_add(mat3_apply(&R, state->velocity), swing));
    vec3_store(pose->angular_velocity, rate);

    double J[6][STATES] = {{0}}, recent[3];
    ADD_BLOCK(J, PLACE, PLACE, R, 1);
    ADD_BLOCK(J, TURN, TURN, R, 1);
    ADD_BLOCK(J, TURN, GRAVITY, mat3_mul(mat3_cross((Vec3){0, 0, 1}), R), 1 / GRAVITY_LENGTH);
    vec3_store(recent, world->recent);
    for (int i = 0; i < 3; i++) J[PLACE + i][SCALE] = recent[i];
    matrix_transform(pose->covariance, *J, *belief->covariance, 6, STATES);
}
