/* How far a pose can be trusted, and the pose as it is published. */
#pragma once

#include "tracking/align.h"
#include "tracking/motion.h"

typedef struct {
    int quality;
    double covariance[6][6]; /* as in edso_pose */
} Health;

/* Whether a pose that is tracked against it may slide along the scene's lines. */
bool is_ill_constrained(const Reference *reference);

Health health_of_alignment(const Alignment *alignment, const Reference *reference);

/* Fills in everything but the state, reason, resets and is_keyframe. `tracked` is the health of the
 * motion's last update; at any later time the pose is a prediction, and less certain. */
void health_describe(const Health *tracked, const Motion *motion, double time_s,
                     float scene_inverse_depth, edso_pose *pose);
