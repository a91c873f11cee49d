/* Names what is wrong with the sensors, from what the filter has had to allow for. */
#pragma once

#include "estimator/fusion.h"

/* For each frame, after its pose. */
void faults_watch(Fusion *fusion, const CameraWatch *camera);

edso_imu_diagnosis faults_diagnosis(const Fusion *fusion);
