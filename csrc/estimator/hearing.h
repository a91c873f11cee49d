/* Puts what the camera says to the filter, and applies the remedy when the gate refuses it. */
#pragma once

#include "estimator/fusion.h"

/* Updates the filter, unless the gate refuses the measurement. `still` is whether the image is. */
bool hear_once(Fusion *fusion, const Measurement *measurement, bool still);

/* The same for the camera's pose, with a remedy if it is refused. Gives what was blamed. */
Blame hear_camera(Fusion *fusion, CameraWatch *camera, const Measurement *measurement);

/* For a filter that is anchored in the map. False when the map is blamed. */
bool hear_pose(Fusion *fusion, CameraWatch *camera, const Sight *sight);

/* For a frame whose turn since the one before is known. It may show that the clock is wrong. */
void hear_turn(Fusion *fusion, Mat3 R_now_before);
