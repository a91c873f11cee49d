#include "output/world.h"

static const double FASTEST_EASING = 0.2; /* which an autopilot takes for a speed */

Se3 world_anchor(const World *world, double scale) {
    return (Se3){world->R_world_anchor,
                 vec3_step(vec3_add(world->settled, world->easing), world->recent, scale)};
}

Vec3 world_place(const World *world, const State *state) {
    return se3_mul(world_anchor(world, state->scale), state->T_anchor_cam).t;
}

void world_level(World *world, Vec3 gravity) {
    Vec3 down = mat3_apply(&world->R_world_anchor, gravity), axis = {-down.y, down.x, 0};
    double sine = vec3_norm(axis), angle = atan2(sine, -down.z);
    Mat3 turn = so3_exp(sine > 1e-12 ? vec3_scale(axis, angle / sine) : (Vec3){angle, 0, 0});
    world->R_world_anchor = so3_normalised(mat3_mul(turn, world->R_world_anchor));
    world->recent = mat3_apply(&turn, world->recent);
}

void world_pass(World *world, double scale, double step_s) {
    double share = fmin(step_s / STRETCH_S, 1);
    world->settled = vec3_step(world->settled, world->recent, scale * share);
    world->recent = vec3_scale(world->recent, 1 - share);
    double easing_s = fmax(BRIEF_S, vec3_norm(world->easing) / FASTEST_EASING);
    world->easing = vec3_scale(world->easing, exp(-step_s / easing_s));
}

void world_go_on_from(World *world, const State *state, Vec3 place) {
    world->settled = vec3_sub(place, mat3_apply(&world->R_world_anchor, state->T_anchor_cam.t));
    world->recent = world->easing = (Vec3){0, 0, 0};
}

void world_move_in_map(World *world, Se3 T_old_new) {
    world->recent = vec3_add(world->recent, mat3_apply(&world->R_world_anchor, T_old_new.t));
    world->R_world_anchor = mat3_mul(world->R_world_anchor, T_old_new.R);
}

void world_move_in_metres(World *world, double scale, Se3 T_old_new) {
    Se3 T_world_new = se3_mul(world_anchor(world, scale), T_old_new);
    *world = (World){T_world_new.R, .settled = T_world_new.t};
}
