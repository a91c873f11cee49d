/* Where the filter's anchor stands in the world that is published: metres, with z up.
 *
 * A better scale or vertical also mends the last stretch of the path, but no more: far from the
 * start, mending all of it would make the pose jump with every small correction. */
#pragma once

#include "filter/filter.h"

typedef struct {
    Mat3 R_world_anchor;
    Vec3 settled; /* where that last stretch begins, in metres */
    Vec3 recent;  /* and from there to the anchor, in the map's unit */
    Vec3 easing;  /* what is left of a step that is being taken gradually, in metres */
} World;

/* T_world_anchor. */
Se3 world_anchor(const World *world, double scale);

/* Where the camera is. */
Vec3 world_place(const World *world, const State *state);

/* Turns the world by the least that makes gravity point down. */
void world_level(World *world, Vec3 gravity);

/* As time passes, the last stretch becomes fixed, and a step is taken. */
void world_pass(World *world, double scale, double step_s);

/* Fixes it all, with the camera at `place`. */
void world_go_on_from(World *world, const State *state, Vec3 place);

/* To a new anchor: by a motion in the map's unit, or in metres. */
void world_move_in_map(World *world, Se3 T_old_new);
void world_move_in_metres(World *world, double scale, Se3 T_old_new);
