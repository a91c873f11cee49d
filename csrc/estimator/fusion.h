/* The IMU's side of the life of a pose, on the tracking thread.
 *
 * The window has the best filter, but only at keyframes. This carries it on to each frame, updates
 * it by the tracked pose, and stands in for the window while there is no map. */
#pragma once

#include "estimator/aiding.h"
#include "estimator/dispute.h"
#include "estimator/inertial.h"
#include "filter/excitation.h"
#include "mapping/chain.h"
#include "output/published.h"
#include "sensors/camera_watch.h"

typedef struct {
    bool enabled; /* without an IMU, every function leaves everything as it is */
    Inertial imu;
    Aiding aiding;
    Course course;
    Dispute dispute;
    Excitation excitation;
    double scale_weight; /* the most that a pose has had since the last keyframe */
    double scale_drift;  /* of the last keyframe */
    double step_s;     /* that the filter made to the frame in hand: zero if it did not get there */
    double unseen_s;   /* since the camera last told it anything */
    int64_t rested_ns; /* when it was last known to stand */
    int64_t clocked_ns;         /* when the clock was last searched for */
    double scene_inverse_depth; /* in the map */
    double depth_m;             /* of the scene, when that was last known; zero if never */
    bool offset_is_allowed;     /* see filter_allow_offset() */
    bool scene_moves;           /* the image moves, and the IMU says that the vehicle does not */
    edso_imu_diagnosis diagnosis;
    Claim claim;
    Published published; /* the last pose in metres */
} Fusion;

/* `imu` may be NULL. */
void fusion_init(Fusion *fusion, Arena *arena, const edso_imu *imu);

/* First, for each frame. `tracking` is whether the last one was found in a map. */
void fusion_advance(Fusion *fusion, const FrameClock *clock, CameraWatch *camera,
                    const Pyramid *frame, bool tracking);

/* For a frame that was found in the map. False when the map is blamed, and must be given up. */
bool fusion_see(Fusion *fusion, CameraWatch *camera, const Sight *sight);

/* For a frame that has been seen, and is to be a keyframe. */
void fusion_link(Fusion *fusion, const Sight *sight, InertialLink *link);

/* The window has made a keyframe, and has this filter for it, or NULL. */
void fusion_adopt(Fusion *fusion, const Reference *reference, const Filter *filter);

/* The frame in hand is the newest keyframe of a new map, whose chain starts here. */
void fusion_start_map(Fusion *fusion, const Reference *reference, Chain *chain);

static inline bool fusion_is_at_rest(const Fusion *fusion) {
    return fusion->course.anchor == ANCHOR_AT_REST;
}
