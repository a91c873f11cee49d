#include "aids/rest.h"

#include "math/scalar.h"

/* Standard deviations of how a vehicle stands, with its motors running. */
static const double STANDING_METRES = 0.002, STANDING_RADIANS = 0.001;

Measurement rest_stopped(const Filter *filter) {
    Measurement stopped = {.rows = 3};
    vec3_store(stopped.residual, vec3_scale(filter->mean.velocity, -1));
    for (int i = 0; i < 3; i++)
        stopped.H[i][VELOCITY + i] = 1, stopped.R[i][i] = pow2(STANDING_METRES / BRIEF_S);
    return stopped;
}

Measurement rest_unmoved(const Filter *filter, double flex) {
    Measurement unmoved = measurement_at_anchor(filter);
    for (int i = 0; i < 6; i++)
        unmoved.R[i][i] = i < TURN ? pow2(STANDING_METRES) : pow2(STANDING_RADIANS) + flex;
    return unmoved;
}
