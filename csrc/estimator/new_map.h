/* Starting a map, the first or a later one, and judging it afterwards. */
#pragma once

#include "estimator/state.h"

/* Returns why no map can start yet, or EDSO_REASON_NONE with `parallax` set. */
edso_reason watch_for_parallax(Estimator *estimator, Parallax *parallax);

/* False when the attempt fails, which changes nothing else. */
bool start_map(Estimator *estimator, const Parallax *parallax);

/* For each frame found in a map that is on trial. One that later frames contradict is withdrawn,
 * whether or not a better one can start. */
edso_reason review_map(Estimator *estimator);
