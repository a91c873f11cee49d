/* A sensor's buffer to 16-bit pixels, in one pass. */
#pragma once

#include "edge_dso.h"

typedef struct {
    void (*unpack)(const edso_raw *raw, uint16_t *pixels);
} UnpackKernels;

extern const UnpackKernels unpack_kernels_simd, unpack_kernels_scalar;

static inline size_t raw_row_bytes(edso_raw_layout layout, int width) {
    if (layout == EDSO_RAW_10_CSI2P) return (size_t)(width + 3) / 4 * 5;
    return (size_t)width * (layout == EDSO_RAW_8 ? 1 : 2);
}

static inline int raw_bits(const edso_raw *raw) {
    return raw->layout == EDSO_RAW_16 ? raw->bits : raw->layout == EDSO_RAW_10_CSI2P ? 10 : 8;
}
