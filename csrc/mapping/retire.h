/* Decides which keyframes and points leave the window (paper section 3.1, step 3). */
#pragma once

#include "mapping/candidates.h"
#include "mapping/depth_memory.h"
#include "window/schur.h"

/* Marginalises the points that leave, and returns the keyframes that must follow them for a slot
 * to be free. `leaving` is scratch with room for every point. */
SlotSet retire_points(Window *window, Schur *schur, Candidates candidates[MAX_SLOTS],
                      DepthMemory *memory, Point *leaving);
