/* Writes a correction into the rectifier's table, so that frames get it at next to no cost. */
#pragma once

#include "image/rectifier.h"
#include "selfcal/change.h"

/* For one node of the chart, in the table's own units. */
typedef struct {
    float x, y, gain;
} Tap;

/* What is kept of the user's tables, beside the chart. */
typedef struct {
    uint8_t *sourceless; /* by block, a bit for each pixel that the user's table left out */
    uint8_t *masked;     /* a bit for each pixel of the source; NULL without a mask */
    int source_width, source_height;
    Tap *taps; /* scratch: two rows of nodes */
} Retabler;

void retabler_init(Retabler *retabler, Arena *arena, const edso_camera *camera,
                   const RemapTable *table);
void retable(const Retabler *retabler, const Change *change, int height, Rectifier *rectifier);
