/* Folds what leaves the window into its prior (paper eq. 15-19). */
#pragma once

#include "window/schur.h"

/* `spans`, indexed by host, holds points that have been taken out of their keyframes. */
void marginalise_points(Window *window, Schur *schur, const PointSpan spans[MAX_SLOTS]);

/* Its points must have gone. Other points' residuals in it are dropped, to keep H sparse. */
void marginalise_keyframe(Window *window, int slot);
