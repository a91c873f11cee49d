/* Standing still, where there is no map to say so. An IMU cannot tell rest from a steady speed, nor
 * a camera rest from a far scene, so the image must stand and the filter must allow it. */
#pragma once

#include "filter/update.h"

/* That the vehicle has stopped. */
Measurement rest_stopped(const Filter *filter);

/* That the camera is still at the anchor. `flex` is the variance of its angle against the IMU. */
Measurement rest_unmoved(const Filter *filter, double flex);
