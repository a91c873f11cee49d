/* From a camera's frame to a pyramid of irradiance (paper eq. 3) in a pinhole view. */
#pragma once

#include "edge_dso.h"
#include "image/remap_table.h"
#include "image/unpack_kernels.h"

/* The inverse response of a raw pixel, by its steps under white. The black level is folded in, so
 * it is made for the frames that come. */
typedef struct {
    int16_t *by_step;
    int white, black_level, step_bits;
} RawResponse;

typedef struct {
    const ImageKernels *kernels;
    const UnpackKernels *unpack_kernels;
    int input_width, input_height;
    RemapTable table;
    /* The inverse response. NULL when the camera is linear or unknown. */
    int16_t *word_response;      /* by a 16-bit pixel */
    int16_t (*pair_response)[2]; /* by two 8-bit pixels, read as one word */
    RawResponse raw_response;
    int16_t saturation;
    Tone tone;  /* self-calibration's stand-in for an unknown response */
    Image rows; /* two for each halving: those being averaged */
} Rectifier;

void rectifier_init(Rectifier *rectifier, Arena *arena, const edso_camera *camera, bool simd);
void rectifier_run(const Rectifier *rectifier, const edso_frame *frame, Pyramid *pyramid);

/* The same from a sensor's buffer, which is read once and never copied. It must be valid, and of
 * the input's size once binned. */
void rectifier_run_raw(Rectifier *rectifier, const edso_raw *raw, Pyramid *pyramid);
