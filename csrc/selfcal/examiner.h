/* What the window's images say of the correction, whatever its poses, gains and depths may be. */
#pragma once

#include "selfcal/observation.h"
#include "window/schur.h"

/* The energy of a step x of the correction is x^T information x + 2 x^T gradient. */
typedef struct {
    double information[TERMS][TERMS], gradient[TERMS];
    double misfit; /* the energy that shifting each patch by itself would explain */
    int patches;
} Finding;

/* The unknowns are the correction, the constant, and by age each view but the newest. */
enum { CONSTANT = TERMS, FIRST_VIEW = 12, UNKNOWNS = FIRST_VIEW + BLOCK * (MAX_SLOTS - 1) };

typedef struct {
    const SelfcalKernels *kernels;
    double energy[UNKNOWNS][UNKNOWNS];    /* the lower triangle */
    float eliminated[UNKNOWNS][UNKNOWNS]; /* scratch: what one host's depths take from it */
    Coupling *couplings;                  /* by point */
} Examiner;

/* Looks at one point in `stride`. The couplings are scratch, one for each point of the window.
 * False when the problem is broken. */
bool examine_window(Examiner *examiner, const Window *window, const Chart *chart,
                    const Correction *applied, int stride, Finding *finding);

/* After all points were examined: moves the views and the depths to where they fit as well as
 * before, once the correction has taken `step`. The newest keyframe stays as it is. The first
 * estimates go along, so the prior then holds the new places as it held the old. */
void examiner_move_window(const Examiner *examiner, Window *window, const double step[TERMS]);

/* The same for the views' brightness alone, which an examination at any stride can give. */
void examiner_relight_views(const Examiner *examiner, Window *window, const double step[TERMS]);
