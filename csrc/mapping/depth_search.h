/* Narrows candidates' depths along their epipolar lines (paper section 3.2, step 2). */
#pragma once

#include "mapping/candidates.h"
#include "mapping/search_kernels.h"
#include "math/pinhole.h"
#include "window/view.h"

/* A frame, as seen from the candidates' host. */
typedef struct {
    const SearchKernels *kernels;
    const Image *image;
    Warp warp;
    Transfer transfer;
    float shading;
    float scene_pixels; /* how far along its line a point at the scene's depth has moved */
} SearchFrame;

/* Drops the candidates that have left the view, are ambiguous, or cannot be found. */
void search_depths(const SearchFrame *frame, Candidates *candidates);
