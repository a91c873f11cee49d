/* The plane under the vehicle, from gravity and the map. It outlasts the points that showed it. */
#pragma once

#include "window/window.h"

typedef struct {
    bool known;
    bool open;    /* little else was in view */
    bool has_sky; /* but for things far away, above the horizon */
    Vec3 down;    /* its normal, in the map's world */
    double level; /* down . x, for any point x on it */
} Ground;

/* To the points that the newest keyframe sees. `down` is gravity's direction, on its axes. With
 * too few measured points, the ground stays as it was. */
void ground_fit(Ground *ground, const Window *window, Vec3 down);

/* The plane as a camera sees it: its dot product with a ray (x, y, 1) is the inverse depth there.
 * Zero if there is no ground under that camera. */
Vec3 ground_from(const Ground *ground, Se3 T_cam_world);
