/* Whether a reference's points hold the pose in every direction. On a wall of parallel lines they
 * all match, wherever the camera slides along them. */
#pragma once

#include "tracking/reference.h"

/* The points' information on the pose, against what they would give if each edge were a corner: the
 * harmonic mean over the six directions, so the weakest decides. Near one in an ordinary scene. */
float reference_evenness(const Reference *reference);
