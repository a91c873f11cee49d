/* The life of a pose: starting a map, tracking in it, coasting, resuming and starting again. */
#pragma once

#include "estimator/state.h"

/* False when there is no memory or no thread. Then there is nothing to stop. */
bool estimator_init(Estimator *estimator, Arena *arena, const edso_camera *camera,
                    const edso_settings *settings);
void estimator_stop(Estimator *estimator);

/* Before each frame is rectified: takes up the mapper's newest keyframe. If that came with a new
 * correction of the calibration, the frames must have it from now on. NULL otherwise. */
const Change *estimator_recalibrate(Estimator *estimator);

/* For the frame in `estimator->frame.pyramid`. `exposure_us` is zero when unknown. */
edso_pose estimator_step(Estimator *estimator, int64_t time_ns, double exposure_us);
