/* Planes among the points that a camera sees. A plane is the vector whose dot product with any
 * point on it is one, so its dot product with a ray is the inverse depth there. */
#pragma once

#include <stdbool.h>

#include "math/vec3.h"

enum { MOST_PLANE_POINTS = 256, FEWEST_PLANE_POINTS = 12 };
static const double ON_PLANE =
    0.06; /* of the plane's length: how far an inverse depth may be off */

typedef struct {
    Vec3 rays[MOST_PLANE_POINTS];
    double inverse_depths[MOST_PLANE_POINTS];
    int count;
} PlanePoints;

/* The lowest one that is about level, for a camera whose `down` that is. Gives the number of points
 * on it, or zero if there is none. */
int plane_of_ground(const PlanePoints *points, Vec3 down, Vec3 *plane);
