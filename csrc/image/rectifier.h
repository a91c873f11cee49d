/* From a camera's frame to a pyramid of irradiance (paper eq. 3) in a pinhole view. */
#pragma once

#include "edge_dso.h"
#include "image/remap_table.h"

typedef struct {
    const ImageKernels *kernels;
    int input_width;
    RemapTable table;
    /* The inverse response. NULL when the camera is linear or unknown. */
    int16_t *word_response;      /* by a 16-bit pixel */
    int16_t (*pair_response)[2]; /* by two 8-bit pixels, read as one word */
    int16_t saturation;
    Tone tone;  /* self-calibration's stand-in for an unknown response */
    Image rows; /* two for each halving: those being averaged */
} Rectifier;

void rectifier_init(Rectifier *rectifier, Arena *arena, const edso_camera *camera, bool simd);
void rectifier_run(const Rectifier *rectifier, const edso_frame *frame, Pyramid *pyramid);
