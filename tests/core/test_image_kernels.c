/* The kernels that work on integers: SIMD must equal scalar exactly, on random sizes. Buffers that
 * stand for a caller's have no slack, so that the address sanitiser sees any overrun. */
#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "image/rectifier.h"
#include "image/unpack_kernels.h"
#include "mapping/select_kernels.h"

static void *random_bytes(size_t count) {
    uint8_t *bytes = malloc(count);
    for (size_t i = 0; i < count; i++) bytes[i] = (uint8_t)whole(0, 255);
    return bytes;
}

static bool are_equal(const Image *a, const Image *b) {
    for (int y = 0; y < a->height; y++)
        if (memcmp(image_row(a, y), image_row(b, y), a->width * sizeof *a->pixels)) return false;
    return true;
}

/* Runs all four image kernels: scaling, halving before and after, and the remap. */
static void rectifiers_agree(Arena *arena) {
    edso_camera camera = {.input_width = whole(32, 300),
                          .input_height = whole(32, 300),
                          .width = whole(64, 90),
                          .height = whole(64, 90)};
    int pixels = camera.input_width * camera.input_height, bits = 8 * whole(1, 2);
    float *remap = ARENA_NEW(arena, float, 2 * camera.width * camera.height);
    float *vignette = ARENA_NEW(arena, float, pixels), response[] = {0, whole(0, 1) ? 1 : 0.3f, 2};
    for (int i = 0; i < camera.width * camera.height; i++) {
        remap[2 * i] = (i % camera.width + uniform(-1, 2)) * camera.input_width / camera.width;
        remap[2 * i + 1] = i % 97 ? i / camera.width * camera.input_height / camera.height : NAN;
    }
    for (int i = 0; i < pixels; i++) vignette[i] = uniform(0.05, 1);
    camera.remap_xy = remap, camera.vignette = vignette;
    camera.inverse_response = response, camera.response_levels = 3;
    void *data = random_bytes(pixels * bits / 8);
    edso_frame frame = {.pixels = data, .stride = camera.input_width * bits / 8, .bits = bits};

    Pyramid pyramid[2];
    for (int simd = 0; simd < 2; simd++) {
        Rectifier rectifier;
        pyramid[simd] = pyramid_allocate(arena, camera.width, camera.height);
        rectifier_init(&rectifier, arena, &camera, simd);
        rectifier_run(&rectifier, &frame, &pyramid[simd]);
    }
    for (int level = 0; level < pyramid[0].levels; level++)
        CHECK(are_equal(&pyramid[0].level[level], &pyramid[1].level[level]));
    CHECK(pyramid_brightness(&pyramid[0]).mean > 10);
    free(data);
}

/* Paper eq. 3, on a flat frame. */
static void rectifier_corrects_and_marks(Arena *arena, uint8_t value, bool saturated) {
    enum { SIDE = 64 };
    float remap[2 * SIDE * SIDE], vignette[SIDE * SIDE], response[256];
    uint8_t pixels[SIDE * SIDE], mask[SIDE * SIDE];
    for (int i = 0; i < 256; i++) response[i] = i * i;
    for (int i = 0; i < SIDE * SIDE; i++) {
        remap[2 * i] = i % SIDE, remap[2 * i + 1] = i / SIDE;
        vignette[i] = 0.5f, pixels[i] = value, mask[i] = i / SIDE < 32;
    }
    edso_camera camera = {SIDE, SIDE,  SIDE,     SIDE, 50,       50,  32,
                          32,   remap, response, 256,  vignette, mask};
    Rectifier rectifier;
    Pyramid pyramid = pyramid_allocate(arena, SIDE, SIDE);
    rectifier_init(&rectifier, arena, &camera, true);
    rectifier_run(&rectifier, &(edso_frame){.pixels = pixels, .stride = SIDE, .bits = 8}, &pyramid);
    for (int level = 0; level < pyramid.levels; level++) {
        const Image *image = &pyramid.level[level];
        CHECK_NEAR(image_row(image, 5)[5] / (double)INTENSITY_ONE, 2 * value * value / 255.0, 0.15);
        CHECK((image_row(image, 5)[5] & UNUSABLE) == saturated);
        CHECK(image_row(image, image->height - 5)[5] & UNUSABLE);
    }
}

static void cell_scans_agree(Arena *arena) {
    Image image = image_allocate(arena, whole(64, 200), 12);
    for (int i = 0; i < image.stride * image.height; i++)
        image.pixels[i] = (int16_t)(whole(0, 32767) & ~(whole(0, 9) ? UNUSABLE : 0));
    int16_t strongest[2][64] = {{0}}, sample[2][64] = {{0}};
    select_kernels_scalar.scan_cells(&image, CELL, strongest[0], sample[0]);
    select_kernels_simd.scan_cells(&image, CELL, strongest[1], sample[1]);
    CHECK(!memcmp(strongest[0], strongest[1], sizeof strongest[0]));
    CHECK(!memcmp(sample[0], sample[1], sizeof sample[0]));
}

/* One sample on a 16-bit scale, straight from the layout's definition. */
static int raw_sample(const edso_raw *raw, int x, int y) {
    const uint8_t *row = (const uint8_t *)raw->data + y * raw->stride, *group = row + x / 4 * 5;
    if (raw->layout == EDSO_RAW_8) return row[x] << 8;
    if (raw->layout == EDSO_RAW_YUYV) return row[2 * x] << 8;
    if (raw->layout == EDSO_RAW_10_CSI2P)
        return group[x % 4] << 8 | (group[4] >> x % 4 * 2 & 3) << 6;
    int word = row[2 * x] | row[2 * x + 1] << 8;
    return (word >> raw->shift & ((1 << raw->bits) - 1)) << (16 - raw->bits);
}

static void unpacking_agrees_with_its_definition(void) {
    edso_raw raw = {.width = whole(2, 90),
                    .height = whole(2, 5),
                    .layout = whole(0, 3),
                    .bits = whole(8, 16),
                    .black_level = whole(0, 5000),
                    .binning = whole(1, 2)};
    size_t row_bytes = raw_row_bytes(raw.layout, raw.width);
    raw.shift = whole(0, 16 - raw.bits);
    raw.stride = row_bytes + whole(0, 9);
    void *data = random_bytes((raw.height - 1) * raw.stride + row_bytes);
    memset((char *)data + whole(0, (int)row_bytes - 2), 255, 2); /* deep samples seldom clip */
    raw.data = data;
    int bin = raw.binning, width = raw.width / bin, count = width * (raw.height / bin);
    uint16_t *simd = malloc(2 * count), *scalar = malloc(2 * count);
    CHECK(edso_unpack(&raw, simd) == EDSO_OK);
    unpack_kernels_scalar.unpack(&raw, scalar);
    CHECK(!memcmp(simd, scalar, 2 * count));
    double white = 65536 - (65536 >> raw_bits(&raw));
    for (int i = 0; i < count; i++) {
        double sum = 0;
        bool is_clipped = false;
        for (int k = 0; k < bin * bin; k++) {
            int sample = raw_sample(&raw, i % width * bin + k % bin, i / width * bin + k / bin);
            sum += sample, is_clipped |= sample == white;
        }
        double light = fmax(sum / (bin * bin) - raw.black_level, 0) / (white - raw.black_level);
        CHECK(is_clipped ? simd[i] == 65535 : fabs(simd[i] - 65535 * light) <= 2.5);
    }
    free(data), free(simd), free(scalar);
}

int main(void) {
    printf("back end: %s\n", image_kernels_simd.name);
    for (int trial = 0; trial < 24; trial++) {
        Arena arena = {0};
        rectifiers_agree(&arena);
        rectifier_corrects_and_marks(&arena, whole(0, 250), false);
        rectifier_corrects_and_marks(&arena, whole(254, 255), true);
        cell_scans_agree(&arena);
        arena_free(&arena);
    }
    for (int trial = 0; trial < 400; trial++) unpacking_agrees_with_its_definition();
    return finish();
}
