/* A range finder. Its beam ends on a surface that the map shows, so a reading measures the scale.
 */
#pragma once

#include "aids/tracked_pose.h"
#include "tracking/plane.h"

/* On the camera's axes, in metres. */
typedef struct {
    Vec3 origin, direction;
} Beam;

/* Where the beam was `earlier_s` before the filter's time. `rate` is on the camera's axes. */
Beam range_beam(const edso_range_finder *finder, const State *state, Vec3 rate, double earlier_s);

/* The surface that the beam ends on, on the camera's axes and in the map's unit: round its spot if
 * that is in view, and otherwise the ground. False if there is none that is flat and faces it. */
bool range_surface(const Sight *sight, const State *state, Vec3 direction, Vec3 *plane);

/* The true metres to the map's unit, by one reading. */
Estimate range_scale(const Beam *beam, Vec3 plane, double metres, const State *state);

/* `scale` is in the accelerometer's metres. */
Measurement scale_measurement(const Filter *filter, Estimate scale);
