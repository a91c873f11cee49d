/* Searches for the motion that explains the sightings, and says whether another does as well.
 *
 * Flat ground always has a second motion that fits two views exactly: the twin that a homography
 * decomposes into. Points behind the camera, or the middle view, tell them apart. */
#pragma once

#include <stdint.h>

#include "startup/two_view.h"

static const double INLIER_PIXELS = 1.0;

typedef struct {
    Se3 T_last_first;  /* the translation has length one */
    double cost;       /* each sighting adds from 0 to 2 */
    double rival_cost; /* of the best clearly different motion */
} FirstMotion;

/* Of one motion as it is, on the same terms. */
double first_motion_cost(const TwoViewKernels *kernels, const Sightings *sightings,
                         Se3 T_last_first);

/* Needs at least eight sightings. `R_last_first` is their best pure rotation. `prior` may be
 * NULL, and a wrong one does no harm: it only decides between motions that the sightings allow. */
FirstMotion find_first_motion(const TwoViewKernels *kernels, const Sightings *sightings,
                              Mat3 R_last_first, const TurnPrior *prior, uint64_t *random);
