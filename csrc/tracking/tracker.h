/* Finds a frame's pose against the reference: from the prediction, or else by a search round it. */
#pragma once

#include "tracking/align.h"

typedef struct {
    Aligner aligner;
    float usual_match;   /* the share of points that matched in recent frames */
    float missed_pixels; /* the most by which the prediction was off, of late */
    uint32_t failures;   /* searches in a row that found nothing */
    int last_rotation;   /* that they tried */
} Tracker;

/* Where a frame may be. */
typedef struct {
    View predicted;
    View last;                 /* the last believed frame */
    float turn_rate;           /* the fastest of late, in radians a second */
    const PosePrior *inertial; /* the IMU's prediction, or NULL */
    float patience;            /* the time for a search round them, as a share of the usual */
} Guesses;

void tracker_init(Tracker *tracker, Arena *arena, const Reference *reference, bool simd);
void tracker_restart(Tracker *tracker);

/* False when no pose is good enough to believe. `resuming` asks for stronger evidence. */
bool tracker_track(Tracker *tracker, const Reference *reference, const Pyramid *frame,
                   const Guesses *guesses, bool resuming, Alignment *alignment);

View alignment_view(const Alignment *alignment, const Reference *reference, double exposure_us);
