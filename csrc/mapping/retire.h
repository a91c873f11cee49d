/* Decides which keyframes and points leave the window (paper section 3.1, step 3). */
#pragma once

#include "mapping/candidates.h"
#include "mapping/depth_memory.h"
#include "window/schur.h"

/* Leaves a slot free. `leaving` is scratch with room for every point. */
void retire_from_window(Window *window, Schur *schur, Candidates candidates[MAX_SLOTS],
                        DepthMemory *memory, Point *leaving);
