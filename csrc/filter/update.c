#include "filter/update.h"

#include "math/cholesky.h"
#include "math/matrix.h"
#include "math/scalar.h"

/* Of chi squared, above its mean. Real errors have long tails, and the gate is for faults. */
static const double GATE_DEVIATIONS = 10;

double gate_of(int rows) { return rows + GATE_DEVIATIONS * sqrt(2 * rows); }

Measurement measurement_at_anchor(const Filter *filter) {
    Measurement at_anchor = {.rows = 6};
    vec3_store(at_anchor.residual + PLACE, vec3_scale(filter->mean.T_anchor_cam.t, -1));
    vec3_store(at_anchor.residual + TURN, vec3_scale(so3_log(filter->mean.T_anchor_cam.R), -1));
    for (int i = 0; i < 6; i++) at_anchor.H[i][i] = 1;
    return at_anchor;
}

Innovation innovation_of(const Filter *filter, const Measurement *measurement) {
    const int rows = measurement->rows;
    Innovation innovation = {rows, .surprise = INFINITY};
    double S[MOST_ROWS * MOST_ROWS];
    matrix_transform(S, *measurement->H, *filter->covariance, rows, STATES);
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < rows; j++) S[i * rows + j] += measurement->R[i][j];
    if (!cholesky_factor(S, rows, rows)) return innovation;

    double surprise = 0;
    for (int i = 0; i < rows; i++) { /* forward substitution, of the residual and of H's columns */
        const double *L = S + i * rows;
        double error = measurement->residual[i];
        for (int k = 0; k < i; k++) error -= L[k] * innovation.error[k];
        innovation.error[i] = error / L[i];
        surprise += pow2(innovation.error[i]);
        for (int j = 0; j < STATES; j++) {
            double entry = measurement->H[i][j];
            for (int k = 0; k < i; k++) entry -= L[k] * innovation.H[k][j];
            innovation.H[i][j] = entry / L[i];
        }
    }
    if (isfinite(surprise)) innovation.surprise = surprise;
    return innovation;
}

void trend_add(Trend *trend, Innovation *innovation, double step_s) {
    double share = 1 - exp(-step_s / NOTICE_S), squares = 0;
    for (int i = 0; i < innovation->rows; i++) {
        trend->error[i] += share * (innovation->error[i] - trend->error[i]);
        squares += pow2(trend->error[i]) * (2 - share) / share;
    }
    innovation->surprise = fmax(innovation->surprise, squares);
}

/* Takes back part of what was learnt of the scale, whose variance was `before`. For any one scale,
 * the rest of the state keeps all that it has learnt. */
static void weigh_scale(Filter *filter, double before, double weight,
                        double gain[STATES][MOST_ROWS]) {
    double after = filter->covariance[SCALE][SCALE], follows[STATES], undone[MOST_ROWS];
    if (weight >= 1 || !(after > 0)) return;
    double wanted = 1 / (weight / after + (1 - weight) / before);
    for (int i = 0; i < STATES; i++) follows[i] = filter->covariance[SCALE][i] / after;
    for (int k = 0; k < MOST_ROWS; k++) undone[k] = (1 - weight * wanted / after) * gain[SCALE][k];
    for (int i = 0; i < STATES; i++) {
        for (int k = 0; k < MOST_ROWS; k++) gain[i][k] -= follows[i] * undone[k];
        for (int j = 0; j < STATES; j++)
            filter->covariance[i][j] += (wanted - after) * (follows[i] * follows[j]);
    }
}

void filter_update(Filter *filter, const Innovation *innovation, Learning learning,
                   double gain[STATES][MOST_ROWS]) {
    double HP[MOST_ROWS][STATES], step[STATES], scale_variance = filter->covariance[SCALE][SCALE];
    matrix_multiply(*HP, *innovation->H, *filter->covariance, MOST_ROWS, STATES, STATES);
    for (int i = 0; i < STATES; i++)
        for (int k = 0; k < MOST_ROWS; k++) gain[i][k] = i < learning.first_held ? HP[k][i] : 0;
    StateMatrix learnt;
    matrix_multiply(*learnt, *gain, *HP, STATES, MOST_ROWS, STATES);
    for (int i = 0; i < STATES; i++)
        for (int j = i; j < STATES; j++)
            filter->covariance[j][i] = filter->covariance[i][j] -= learnt[i][j];
    weigh_scale(filter, scale_variance, learning.scale_weight, gain);
    matrix_multiply(step, *gain, innovation->error, STATES, MOST_ROWS, 1);
    state_step(&filter->mean, step);
}
