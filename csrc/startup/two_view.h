/* The motion between two views, from rays that see the same points. Errors are in pixels. */
#pragma once

#include "startup/two_view_kernels.h"

/* What something other than the sightings says of the rotation. */
typedef struct {
    Mat3 R_last_first;
    double variance; /* on each axis */
} TurnPrior;

/* The best pure rotation, refined from R_last_first. */
Mat3 fit_rotation(const TwoViewKernels *kernels, const Sightings *sightings, Mat3 R_last_first);
/* How far each sighting is from what that rotation predicts. */
void rotation_errors(const TwoViewKernels *kernels, const Sightings *sightings, Mat3 R_last_first,
                     float *errors);

/* Refines the five degrees of freedom of an essential matrix: a rotation and a unit translation.
 * Unlike the eight-point method, this is not degenerate on a plane. `prior` may be NULL. */
Se3 fit_motion(const TwoViewKernels *kernels, const Sightings *sightings, const TurnPrior *prior,
               Se3 T_last_first, int iterations, double outlier_pixels);

/* Fits a plane to the motion's points, and gives the other motion that the plane's homography
 * decomposes into, to first order: the one in which translation and normal have changed places. */
Se3 homography_twin(const TwoViewKernels *kernels, const Sightings *sightings, Se3 T_last_first);

/* How badly the points of this motion fit the middle view, at its best pose. */
double middle_view_cost(const TwoViewKernels *kernels, const Sightings *sightings, Se3 T_last_first,
                        double outlier_pixels);
