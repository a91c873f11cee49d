#include "aids/pressure.h"

double pressure_height(double pascals) { return 44330 * (1 - pow(pascals / 101325, 1 / 5.255)); }

Measurement height_measurement(const Filter *filter, Vec3 place, Estimate height) {
    Measurement measured = {.rows = 1, .R = {{height.variance}}};
    measured.residual[0] = height.value - state_altitude(&filter->mean, place, measured.H[0]);
    return measured;
}
