/* Metres are a claim. It is a threshold on the published covariance, with hysteresis. */
#pragma once

#include "math/se3.h"

/* Standard deviations, over all axes together. */
typedef struct {
    double velocity, place, tilt;
    double scale; /* as a share of it; zero while no map is in use */
} Uncertainty;

typedef struct {
    bool holds, has_held;
    Vec3 unsure_move;     /* what has lately been flown while the scale was not sure */
    double earlier_scale; /* the running mean of that deviation */
} Claim;

/* `path` is the length of the stretch in the map that the place's deviation covers. */
void claim_judge(Claim *claim, const Uncertainty *uncertainty, Vec3 velocity, double path,
                 double step_s);
