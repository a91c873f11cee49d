/* Gives two views with parallax a place in the world and a scale. */
#pragma once

#include "startup/start_up.h"
#include "tracking/motion.h"

/* What an earlier map leaves to the next. */
typedef struct {
    const Motion *motion;
    float scene_inverse_depth;
} Heritage;

/* `frame` is the one that showed the parallax. Without a `heritage` its camera becomes the world.
 * Scales the start-up's seeds, and refers to them and to both pyramids. */
MapStart plan_map(StartUp *start_up, const Parallax *parallax, Pyramid *frame, double exposure_us,
                  double time_s, const Heritage *heritage);
