/* Carries what was made under one correction over to another: patches and stored images. */
#pragma once

#include "image/image_kernels.h"
#include "selfcal/chart.h"
#include "selfcal/selfcal_kernels.h"

typedef struct {
    const Chart *chart;
    const SelfcalKernels *kernels;
    const ImageKernels *image_kernels;
    Correction from, to;
    ToneChange tone;
    Redraw *nodes; /* one for each of the chart's */
} Change;

void change_init(Change *change, Arena *arena, const Chart *chart, bool simd);

/* Plans the step from the last correction to this one. */
void change_plan(Change *change, const Correction *to);

/* False when the patch has left `image`, or nearly. It is then unchanged. */
bool change_patch(const Change *change, const Image *image, Patch *patch);

/* Draws `pyramid` anew into `spare`, and exchanges the two. */
void change_pyramid(const Change *change, Pyramid *pyramid, Pyramid *spare);

/* False for a change of the light alone. */
bool change_moves_pixels(const Change *change);
