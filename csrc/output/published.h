/* The pose in the published world, with its covariance. */
#pragma once

#include "output/claim.h"
#include "output/world.h"

typedef struct {
    Se3 T_world_cam;
    Vec3 velocity;
    double path; /* the length of its last stretch */
    double pose_covariance[6][6], velocity_covariance[3][3];
    Uncertainty uncertainty;
} Published;

/* `known` is in true metres, and `rate` on the camera's axes. `roughness` is the pose's error that
 * the filter leaves out, on the anchor's axes, and `doubt` the speed that may be wrong. */
Published publish(const World *world, const Filter *known, Vec3 rate, double roughness[6][6],
                  double doubt);
