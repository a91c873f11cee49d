/* The one update and the one gate, for every kind of measurement. */
#pragma once

#include "filter/filter.h"

enum { MOST_ROWS = 6 };

/* One number, with its variance. */
typedef struct {
    double value, variance;
} Estimate;

typedef struct {
    int rows;
    double residual[MOST_ROWS];  /* measured less predicted */
    double H[MOST_ROWS][STATES]; /* of the prediction, by the state */
    double R[MOST_ROWS][MOST_ROWS];
} Measurement;

/* Whitened: if the filter is right, `error` holds independent standard normal numbers. */
typedef struct {
    int rows;
    double error[MOST_ROWS];
    double H[MOST_ROWS][STATES];
    double surprise; /* the sum of their squares; infinite if the filter is broken */
} Innovation;

/* That the camera is at the anchor. Its noise is left at zero. */
Measurement measurement_at_anchor(const Filter *filter);

Innovation innovation_of(const Filter *filter, const Measurement *measurement);

/* The surprise beyond which a measurement is not believed. */
double gate_of(int rows);

static inline bool innovation_passes(const Innovation *innovation) {
    return innovation->surprise < gate_of(innovation->rows);
}

/* The running mean of one kind of innovation. A fault that is too small for any one of them to
 * show keeps pulling the same way. */
typedef struct {
    double error[MOST_ROWS];
} Trend;

/* Takes in an innovation, and raises its surprise to the trend's if that is greater. */
void trend_add(Trend *trend, Innovation *innovation, double step_s);

/* What an update may change. */
typedef struct {
    int first_held;      /* the states from it on count with their variance, but learn nothing */
    double scale_weight; /* the share of its information on the scale that is used */
} Learning;
static const Learning LEARN_ALL = {STATES, 1};

/* Kalman's update, or Schmidt's if states are held. `gain` is the state's change for a unit of each
 * error. */
void filter_update(Filter *filter, const Innovation *innovation, Learning learning,
                   double gain[STATES][MOST_ROWS]);
