/* Finds how long the sensor takes to read its rows, from how tracked frames lean against their
 * reference when the two were turning at different rates. A global shutter takes no time. */
#pragma once

#include "tracking/align.h"

typedef struct {
    double weight, sum, squares; /* of the probes' readouts, which fade */
    double probes;
    int pause;      /* frames until the next probe */
    double seconds; /* from the top row to the bottom one; zero until that is beyond doubt */
} Readout;

/* For each tracked frame, with the alignment that found it. */
void readout_learn(Readout *readout, Aligner *aligner, const Reference *reference,
                   const Image *frame, const Alignment *alignment, const Sweep *sweep);
