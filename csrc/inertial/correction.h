/* What a camera's pose says of the inertial state: the residual, its Jacobian and the update. */
#pragma once

#include "inertial/belief.h"

/* The camera's pose against the anchor, as it was seen. */
typedef struct {
    Se3 T_anchor_cam;
    double covariance[6][6]; /* of PLACE and TURN */
    bool in_metres;          /* and not in the map's unit */
} Fix;

/* Whitened: if the belief is right, `error` is six independent standard normal numbers. */
typedef struct {
    double error[6];            /* seen less predicted */
    double by_state[6][STATES]; /* of the prediction */
    double root[6][6];          /* Cholesky's factor of the covariance that it was whitened with */
    double surprise;            /* the sum of its squares; infinite if the belief is broken */
} Innovation;

Innovation innovation_of(const Belief *belief, const Fix *fix);

/* For a fix that is far from the prediction, as after a knock that the IMU did not follow: loosens
 * the motion until the fix fits, so that the biases and the scale do not take the blame. */
void belief_yield(Belief *belief, const Fix *fix);

/* Kalman's update. The states from `first_held` on count with their doubt, but learn nothing
 * (Schmidt's filter). `gain` is the state's change for a unit of each error. */
void belief_correct(Belief *belief, const Innovation *innovation, int first_held,
                    double gain[STATES][6]);
