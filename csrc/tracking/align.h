/* Coarse-to-fine alignment of a frame with the reference (paper section 3.1, step 1). */
#pragma once

#include "tracking/align_kernels.h"

typedef struct {
    const AlignKernels *kernels;
    ResidualBlock *residuals;
    int capacity;
    uint32_t work; /* a running count of the blocks visited, which stands for time and repeats */
} Aligner;

/* Where something other than the image says that a frame is. */
typedef struct {
    Se3 T_frame_reference;
    double place_variance, turn_variance; /* on each axis */
} PosePrior;

typedef struct {
    Se3 T_frame_reference;
    const PosePrior *prior; /* or NULL */
    Transfer transfer;
    bool brightness_held;
    float smear_pixels; /* by which blur and a rolling shutter may have moved a point */
    /* Of the last level aligned. */
    float energy;     /* mean over the visible pixels */
    float visible;    /* share of the pixels */
    float gain_error; /* the relative change of gain that would fit better */
    double information[ALIGN_DIMENSION][ALIGN_DIMENSION];
    /* Of the finest level: the points in view, and those of them that are where they should be. */
    int seen, matched;
    bool is_background; /* most of the others are hidden */
} Alignment;

void aligner_init(Aligner *aligner, Arena *arena, const Reference *reference, bool simd);

/* Refines `alignment` from level `coarsest` to `finest`. False when too little is in view. */
bool align_levels(Aligner *aligner, const Reference *reference, const Pyramid *frame, int coarsest,
                  int finest, Alignment *alignment);

/* A few steps on the coarsest level: enough to tell a promising guess by its energy. */
bool align_roughly(Aligner *aligner, const Reference *reference, const Pyramid *frame,
                   Alignment *alignment);

/* Those of the finest level. They last until the aligner is used again. */
const ResidualBlock *align_residuals(Aligner *aligner, const Reference *reference,
                                     const Image *frame, const Alignment *alignment);

/* Only counts its matches. */
void align_count(Aligner *aligner, const Reference *reference, const Image *frame,
                 Alignment *alignment);

/* What one residual adds to an alignment's energy. */
float align_energy(float residual);

static inline float alignment_match(const Alignment *alignment) {
    return (float)alignment->matched / max_int(alignment->seen, 1);
}
