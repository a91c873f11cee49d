/* The user's calibration on a coarse grid over the working image, and what a correction does there.
 * The core knows no lens model, so all of it is read off the remap table. */
#pragma once

#include "edge_dso.h"
#include "image/image.h"
#include "math/scalar.h"
#include "selfcal/correction.h"

enum { CHART_CELL = 8 }; /* pixels a side: one block of the remap table */

typedef struct {
    float flow_u[LENS_TERMS], flow_v[LENS_TERMS]; /* how the picture moves with each lens term */
    float shade[SHADE_TERMS];                     /* the log gain, by each vignette term */
    float x, y;                                   /* p, as in correction.h */
    float log_gain;                               /* that undoes the user's vignette */
    float spare;                                  /* makes four whole vectors */
} Spot;

typedef struct {
    Spot *nodes;
    int columns, rows;
    float centre[2], half_diagonal; /* in the frame's pixels */
    bool usable;                    /* the remap table is smooth enough to be charted */
} Chart;

void chart_init(Chart *chart, Arena *arena, const edso_camera *camera);

/* Bilinear, and linear beyond the image. */
static inline Spot chart_at(const Chart *chart, float u, float v) {
    enum { FLOATS = sizeof(Spot) / sizeof(float) };
    typedef union {
        Spot spot;
        float number[FLOATS];
    } Numbers;
    int column = (int)clamp(u / CHART_CELL, 0, chart->columns - 2);
    int row = (int)clamp(v / CHART_CELL, 0, chart->rows - 2);
    float right = u / CHART_CELL - column, down = v / CHART_CELL - row;
    const Spot *top = chart->nodes + row * chart->columns + column, *bottom = top + chart->columns;
    Numbers a = {top[0]}, b = {top[1]}, c = {bottom[0]}, d = {bottom[1]};
#pragma omp simd
    for (int i = 0; i < FLOATS; i++) {
        float upper = a.number[i] + right * (b.number[i] - a.number[i]);
        float lower = c.number[i] + right * (d.number[i] - c.number[i]);
        a.number[i] = upper + down * (lower - upper);
    }
    return a.spot;
}

typedef struct {
    float x, y;
} Place;

/* Where in the frame the spot is read from, as p. */
static inline Place spot_source(const Spot *spot, const Correction *correction) {
    const double *term = correction->term;
    float scale = 1 + term[ZOOM] + term[RADIAL] * (square(spot->x) + square(spot->y));
    return (Place){scale * spot->x + term[SHIFT_X], scale * spot->y + term[SHIFT_Y]};
}

/* The log gain that the correction adds. */
static inline float spot_shade(const Spot *spot, const Correction *correction) {
    float sum = 0;
    for (int i = 0; i < SHADE_TERMS; i++) sum += spot->shade[i] * correction->term[SHADE + i];
    return sum;
}

/* The working pixel that shows, under `to`, what `pixel` shows under `from`. */
Place chart_follow(const Chart *chart, Place pixel, const Correction *from, const Correction *to);
