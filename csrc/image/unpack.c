#include "image/unpack_kernels.h"

bool raw_is_valid(const edso_raw *raw) {
    bool words_fit =
        raw->bits >= 8 && raw->bits <= 16 && raw->shift >= 0 && raw->shift <= 16 - raw->bits;
    return raw->data && (unsigned)raw->layout <= EDSO_RAW_YUYV &&
           (raw->layout != EDSO_RAW_16 || words_fit) && (raw->binning == 1 || raw->binning == 2) &&
           raw->width >= raw->binning && raw->width <= 65536 && raw->height >= raw->binning &&
           raw->height <= 65536 && raw->stride >= raw_row_bytes(raw->layout, raw->width) &&
           raw->black_level >= 0 && raw->black_level <= 32000;
}

edso_result edso_unpack(const edso_raw *raw, uint16_t *pixels) {
    if (!raw || !pixels || !raw_is_valid(raw)) return EDSO_BAD_ARGUMENT;
    for (int y = 0; y < raw->height / raw->binning; y++, pixels += raw->width / raw->binning)
        unpack_kernels_simd.to_words(raw, y, pixels);
    return EDSO_OK;
}
