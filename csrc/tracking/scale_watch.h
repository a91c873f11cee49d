/* Unless a turn on the spot comes round, the scale that follows its assumed depths is a new one.
 * That counts as a reset, and stays in doubt for a while. */
#pragma once

#include "tracking/reference.h"

typedef struct {
    bool on_assumed_depths;
    double doubt_until_s;
} ScaleWatch;

/* For each believed frame. True when the scale has just stepped. */
bool scale_has_stepped(ScaleWatch *watch, const Reference *reference, double time_s);
