/* Redraws a frame whose rows were read one after another, as if all had been read with the middle
 * one. Only the turn is undone: it moves the image most, and needs no depths. */
#pragma once

#include "image/image_kernels.h"
#include "math/pinhole.h"
#include "shutter/straighten_kernels.h"

typedef struct {
    const StraightenKernels *kernels;
    const ImageKernels *image_kernels;
    Pinhole K;
    Image skewed; /* the frame as it came */
} Straightener;

void straightener_init(Straightener *straightener, Arena *arena, const Image *shape, Pinhole K,
                       bool simd);

/* Takes the frame's finest level, in exchange for one that `straighten` must then fill. */
void straightener_take(Straightener *straightener, Pyramid *frame);

/* `skew` is the turn from the top row to the bottom one, as a twist on the left of T_cam_world. */
void straighten(const Straightener *straightener, Vec3 skew, Pyramid *frame);
