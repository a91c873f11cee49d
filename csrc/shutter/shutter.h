/* Makes the frames of a rolling shutter look like a global one's. It leaves those alone. */
#pragma once

#include "shutter/readout.h"
#include "shutter/straighten.h"

typedef struct {
    Readout readout;
    Straightener straightener;
    bool holds_frame; /* the straightener has the frame in hand */
    Vec3 skew;        /* by which that has been straightened */
} Shutter;

void shutter_init(Shutter *shutter, Arena *arena, const Image *shape, Pinhole K, bool simd);

/* For each frame, before it is tracked. Rates are twists a second, on the left of T_cam_world. */
void shutter_expect(Shutter *shutter, Vec3 predicted_rate, Pyramid *frame);

/* For a frame that was found. If it was turning otherwise than expected, it is straightened and
 * aligned again. Returns what its view is to remember. */
Sweep shutter_settle(Shutter *shutter, Vec3 rate, Aligner *aligner, const Reference *reference,
                     Pyramid *frame, Alignment *alignment);
