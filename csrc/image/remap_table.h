/* Folds a camera's remap, vignette and mask into the one table that each frame is read through. */
#pragma once

#include "edge_dso.h"
#include "image/image_kernels.h"

static const float DARKEST_VIGNETTE = 0.1f; /* darker parts are mostly noise, and are masked */
static const float LARGEST_GAIN = 3.99f;    /* that fits RemapBlock.gain */

/* The source is the frame, linearised and averaged down. Only a band of its rows is kept, in a
 * ring, to stay in the cache: row y is at y % ring_rows, and the first is repeated last. */
typedef struct {
    int halvings; /* as many as it takes for bilinear sampling not to alias */
    Image ring;
    int ring_rows;
    int first_row;  /* of the source that anything needs */
    int *rows_due;  /* by working row: how far the source must have been made */
    int row_blocks; /* blocks in a working row */
    RemapBlock *blocks;
} RemapTable;

void remap_table_init(RemapTable *table, Arena *arena, const edso_camera *camera);

/* Below one where a strong vignette would otherwise overflow the corners. */
float remap_overall_gain(const edso_camera *camera);

/* For a place in the frame. */
bool remap_is_in_frame(const edso_camera *camera, const float xy[2]);
float remap_vignette_at(const edso_camera *camera, const float xy[2]);

/* Whether the mask hides any of the four pixels of the source that have x, y at their top left. */
bool remap_is_masked(const edso_camera *camera, int x, int y, int halvings);
