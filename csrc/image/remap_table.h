/* Folds a camera's remap, vignette and mask into the one table that each frame is read through. */
#pragma once

#include "edge_dso.h"
#include "image/image_kernels.h"

static inline int remap_blocks_a_row(int width) { return (width + 7) / 8; }

/* How often a frame must be averaged down for bilinear sampling not to alias. */
int remap_halvings(const edso_camera *camera);

/* For a source that has been averaged down `halvings` times, into rows `stride` apart. */
void remap_fill(RemapBlock *blocks, const edso_camera *camera, int halvings, int stride);
