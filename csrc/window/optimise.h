/* Gauss-Newton over the whole window (paper section 2.3). */
#pragma once

#include "window/schur.h"

/* Refines poses, brightness and depths, and then drops the residuals that are outliers
 * or out of view. `scratch` holds a number for each point. False when the problem is broken. */
bool optimise_window(Window *window, Schur *schur, int most_iterations, float *scratch);
