/* Puts what the camera says to the filter, and applies the remedy when the gate refuses it. */
#pragma once

#include "estimator/fusion.h"

/* For a filter that is anchored in the map. False when the map is blamed. */
bool hear_pose(Fusion *fusion, CameraWatch *camera, const Sight *sight);

/* For every frame: an image that stands is rest, or a stuck camera. */
void hear_stillness(Fusion *fusion, CameraWatch *camera, bool tracking);

/* For a frame whose turn since the one before is known. It may show that the clock is wrong. */
void hear_turn(Fusion *fusion, Mat3 R_now_before);

/* Forgets the velocity and gravity. */
void restart_motion(Fusion *fusion, int64_t time_ns);
