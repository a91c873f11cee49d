/* Decides which tracked frames become keyframes. */
#pragma once

#include "tracking/align.h"

/* Paper section 3.1, step 2: a keyframe is due when this passes one. */
float keyframe_need(const Alignment *alignment, const Reference *reference, const Image *image);

/* How well the frame matched can bring a keyframe forward, or hold one back that is due. */
bool should_be_keyframe(const Alignment *alignment, const Reference *reference, bool due);
