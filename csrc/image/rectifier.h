/* From a camera's frame to a pyramid of irradiance (paper eq. 3) in a pinhole view. */
#pragma once

#include "edge_dso.h"
#include "image/image_kernels.h"

typedef struct {
    const ImageKernels *kernels;
    int input_width;
    int halvings;           /* times that the frame is averaged down before it is sampled */
    int16_t *word_response; /* by pixel value; NULL when the camera is linear or unknown */
    int16_t byte_response[256];
    int16_t saturation;
    Image rows;   /* the two rows being averaged */
    Image linear; /* the frame, linearised and averaged down */
    RemapBlock *blocks;
} Rectifier;

void rectifier_init(Rectifier *rectifier, Arena *arena, const edso_camera *camera, bool simd);
void rectifier_run(Rectifier *rectifier, const edso_frame *frame, Pyramid *pyramid);
