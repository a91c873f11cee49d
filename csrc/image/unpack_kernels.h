/* A sensor's buffer, a row of pixels at a time: unpacked, binned and levelled in one pass. */
#pragma once

#include <stdbool.h>

#include "edge_dso.h"

/* Each fills row y of the binned frame, and touches nothing past either row's end. */
typedef struct {
    /* With black at zero, and white at 65535. */
    void (*to_words)(const edso_raw *raw, int y, uint16_t *to);
    /* With black at zero, and white at LINEAR_WHITE. */
    void (*to_linear)(const edso_raw *raw, int y, int16_t *to);
    /* How far each pixel is under white, in steps of 2^raw_step_bits() on a 16-bit scale. */
    void (*to_steps)(const edso_raw *raw, int y, uint16_t *to);
} UnpackKernels;

extern const UnpackKernels unpack_kernels_simd, unpack_kernels_scalar;

enum { RAW_STEP_BITS = 2, RAW_STEPS = 65536 >> RAW_STEP_BITS }; /* at the finest */

bool raw_is_valid(const edso_raw *raw);

static inline size_t raw_row_bytes(edso_raw_layout layout, int width) {
    if (layout == EDSO_RAW_10_CSI2P) return (size_t)(width + 3) / 4 * 5;
    return (size_t)width * (layout == EDSO_RAW_8 ? 1 : 2);
}

static inline int raw_bits(const edso_raw *raw) {
    return raw->layout == EDSO_RAW_16 ? raw->bits : raw->layout == EDSO_RAW_10_CSI2P ? 10 : 8;
}

/* A clipped sample, on a 16-bit scale. */
static inline int raw_white(const edso_raw *raw) { return 65536 - (65536 >> raw_bits(raw)); }

/* The low bits of that scale that no pixel uses, or that are too fine to matter. */
static inline int raw_step_bits(const edso_raw *raw) {
    int unused = 16 - raw_bits(raw) - (raw->binning == 2 ? 2 : 0);
    return unused > RAW_STEP_BITS ? unused : RAW_STEP_BITS;
}
