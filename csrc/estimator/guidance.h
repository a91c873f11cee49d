/* What the filter tells the tracker, the shutter and the start-up. Each is false when it does not
 * know. */
#pragma once

#include "estimator/fusion.h"

/* Where the frame should be. `T_guess_map` gives what the IMU does not know. */
bool guide_pose(const Fusion *fusion, const Reference *reference, Se3 T_guess_map,
                PosePrior *prior);

/* The twist's turn a second, on the left of T_cam_world. */
bool guide_rate(const Fusion *fusion, Vec3 *rate);

/* The camera's turn since an earlier frame. */
bool guide_turn_since(const Fusion *fusion, double earlier_s, Mat3 *R_now_then, double *variance);

/* Whether an image that moves by so many of the scene's depths a second shows something other than
 * the vehicle's own motion. */
bool scene_is_moving(const Fusion *fusion, double depths_a_second);

/* Whether the vehicle surely goes another way than `travel`, a unit vector on the camera's axes. */
bool heading_is_wrong(const Fusion *fusion, Vec3 travel);
