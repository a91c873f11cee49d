/* A tracked pose, as a measurement of the inertial state. */
#pragma once

#include "inertial/correction.h"
#include "tracking/health.h"

typedef struct {
    Se3 T_cam_map;
    const Health *health;
    const Reference *reference; /* the newest */
} Sight;

/* For any frame, and for one that the window will refine. */
Fix sight_as_frame(const Sight *sight, Se3 T_anchor_map);
Fix sight_as_keyframe(const Sight *sight, Se3 T_anchor_map);

/* By what share the map's unit may have changed between the reference and this frame. */
double sight_scale_drift(const Sight *sight);
