/* What the user is told of the fusion: metric poses and points, and the IMU's status. */
#pragma once

#include "estimator/fusion.h"

/* Last, for each frame: turns the camera's pose into a metric one, if that can be claimed. */
void report_pose(Fusion *fusion, edso_pose *pose);

/* Moves the map's points into the metric world, while the poses are in it. False if they are, but
 * the map has no place there. */
bool report_points(const Fusion *fusion, edso_point *points, int count);

edso_imu_status report_status(const Fusion *fusion, const CameraWatch *camera);
