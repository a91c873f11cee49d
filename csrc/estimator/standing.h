/* An image that stands is rest, or a stuck camera. The IMU says which. */
#pragma once

#include "estimator/fusion.h"

/* For every frame. `tracking` is whether the last one was found in a map. */
void standing_watch(Fusion *fusion, CameraWatch *camera, bool tracking);
