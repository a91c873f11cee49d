/* Depths borrowed from the points round a pixel. An edge that runs along the camera's motion shows
 * no depth, yet it alone may hold the pose in the direction across it, and any fair depth will do.
 */
#pragma once

#include "window/window.h"

enum { MOST_NEIGHBOURS = 96 };

/* A sample of the window's measured points, as one keyframe sees them. */
typedef struct {
    float u[MOST_NEIGHBOURS], v[MOST_NEIGHBOURS], inverse_depth[MOST_NEIGHBOURS];
    int count;
} Neighbours;

void neighbours_gather(Neighbours *neighbours, const Window *window, int slot);

/* There must be some. */
DepthPrior neighbours_guess(const Neighbours *neighbours, float u, float v);
