/* Whether the motion shows the scale.
 *
 * The scale is the ratio of two things: the part of the IMU's move, and of the camera's, that the
 * rest of the state does not explain. In steady motion both are only noise. A Kalman filter would
 * still fit one to the other, grow sure of a scale near zero, and take a vehicle that flies off for
 * one that stands. So it learns the scale only as far as the two are coherent. */
#pragma once

#include "filter/update.h"

/* Running sums of the products of the two, whitened. */
typedef struct {
    double seen_seen, seen_felt, felt_felt;
    double felt_noise;   /* the part of the last that is the IMU's noise */
    double significance; /* the first, against the camera's noise */
} Excitation;

/* Takes in the innovation of a pose, and gives the weight, 0 to 1, of what it says of the scale. */
double excitation_weigh(Excitation *sums, const Filter *filter, const Innovation *pose,
                        double step_s);
