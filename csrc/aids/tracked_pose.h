/* A pose that was tracked in the map, as a measurement. */
#pragma once

#include "filter/anchor.h"
#include "filter/update.h"
#include "sensors/turn_log.h"
#include "tracking/health.h"

typedef struct {
    Se3 T_cam_map;
    const Health *health;
    const Reference *reference; /* the newest */
    const Mat3 *R_now_before;   /* its turn since the frame before, or NULL if that was not found */
} Sight;

/* What the sensors add to a pose's error. */
typedef struct {
    Roughness roughness;
    Vec3 rate;     /* on the camera's axes */
    double factor; /* on the tracker's variance */
} SightNoise;

/* For any frame. */
Measurement tracked_pose(const Filter *filter, Se3 T_anchor_map, const Sight *sight,
                         const SightNoise *noise);

/* For a frame that the window will refine: its pose, whose error stays in the map. */
MapPose keyframe_pose(const Filter *filter, Se3 T_anchor_map, const Sight *sight,
                      const SightNoise *noise);

/* Before each pose. A map that errs more than it should also turns slowly against the
 * gyro. Its place is not let drift, or a wrong velocity would never reach the gate. */
void let_map_drift(Filter *filter, const Reference *reference, const SightNoise *noise,
                   double step_s);

/* Adds the error that is new in each frame, from the mount and the stamp, on the anchor's axes. */
void add_roughness(const State *state, const SightNoise *noise, double R[6][6]);

/* By what share the map's unit may have changed between the reference and this frame. */
double scale_drift(const Sight *sight);
