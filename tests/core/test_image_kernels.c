/* The kernels that work on integers: SIMD must equal scalar exactly, on random sizes. Buffers that
 * stand for a caller's have no slack, so that the address sanitiser sees any overrun. */
#include <stdlib.h>
#include <string.h>

#include "check.h"
#include "image/rectifier.h"
#include "image/unpack_kernels.h"
#include "mapping/select_kernels.h"
#include "math/scalar.h"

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

/* Of any layout. The caller frees its data, which is random, and clips here and there. */
static edso_raw random_raw(int least_side, int most_width, int most_height) {
    edso_raw raw = {.layout = whole(0, 3),
                    .bits = whole(8, 16),
                    .black_level = whole(0, 3) ? whole(0, 5000) : whole(0, 32000),
                    .binning = whole(1, 2)};
    raw.width = whole(least_side * raw.binning, most_width);
    raw.height = whole(least_side * raw.binning, most_height);
    raw.shift = whole(0, 16 - raw.bits);
    size_t row_bytes = raw_row_bytes(raw.layout, raw.width);
    raw.stride = row_bytes + whole(0, 9);
    int size = (int)((raw.height - 1) * raw.stride + row_bytes);
    uint8_t *data = random_bytes(size);
    for (int i = 0; i < size / 8; i++) data[whole(0, size - 1)] = (uint8_t)whole(254, 255);
    raw.data = data;
    return raw;
}

/* A pixel's share of the range from black to white: exactly one if it has a clipped sample. */
static double raw_light(const edso_raw *raw, int x, int y) {
    double sum = 0, white = 65536 - (65536 >> raw_bits(raw));
    int bin = raw->binning;
    for (int k = 0; k < bin * bin; k++) {
        int sample = raw_sample(raw, x * bin + k % bin, y * bin + k / bin);
        if (sample == white) return 1;
        sum += sample;
    }
    return fmax(sum / (bin * bin) - raw->black_level, 0) / (white - raw->black_level);
}

static void unpacking_agrees_with_its_definition(void) {
    edso_raw raw = random_raw(1, 150, 5);
    int width = raw.width / raw.binning, height = raw.height / raw.binning;
    double range = raw_white(&raw) - raw.black_level, step = 1 << raw_step_bits(&raw);
    uint16_t *pixels = malloc(2 * width * height), *words[2], *steps[2];
    int16_t *linear[2];
    CHECK(edso_unpack(&raw, pixels) == EDSO_OK);
    for (int y = 0; y < height; y++) {
        for (int simd = 0; simd < 2; simd++) {
            const UnpackKernels *kernels = simd ? &unpack_kernels_simd : &unpack_kernels_scalar;
            kernels->to_words(&raw, y, words[simd] = malloc(2 * width));
            kernels->to_linear(&raw, y, linear[simd] = malloc(2 * width));
            kernels->to_steps(&raw, y, steps[simd] = malloc(2 * width));
        }
        CHECK(!memcmp(words[0], words[1], 2 * width) && !memcmp(linear[0], linear[1], 2 * width) &&
              !memcmp(steps[0], steps[1], 2 * width));
        CHECK(!memcmp(words[0], pixels + y * width, 2 * width));
        for (int x = 0; x < width; x++) {
            double light = raw_light(&raw, x, y), rounding = light == 1 ? 0 : 2.5;
            CHECK_NEAR(words[0][x], 65535 * light, rounding);
            CHECK_NEAR(linear[0][x], LINEAR_WHITE * light, rounding);
            CHECK_NEAR(fmax(range - step * steps[0][x], 0), range * light, 2 * rounding);
        }
        for (int simd = 0; simd < 2; simd++)
            free(words[simd]), free(linear[simd]), free(steps[simd]);
    }
    free((void *)raw.data), free(pixels);
}

/* But for rounding, which may carry a rare pixel over the saturation. */
static bool are_alike(const Image *a, const Image *b) {
    int other_marks = 0;
    for (int y = 0; y < a->height; y++)
        for (int x = 0; x < a->width; x++) {
            int p = image_row(a, y)[x], q = image_row(b, y)[x];
            if (abs((p | UNUSABLE) - (q | UNUSABLE)) > INTENSITY_ONE / 8) return false;
            other_marks += (p ^ q) & UNUSABLE;
        }
    return other_marks <= a->width * a->height / 1000;
}

static void one_pass_equals_two(Arena *arena) {
    enum { SIDE = 64 };
    edso_raw raw = random_raw(32, 300, 300);
    float remap[2 * SIDE * SIDE], response[] = {0, whole(0, 1) ? 1 : 0.6f, 2};
    edso_camera camera = {raw.width / raw.binning,
                          raw.height / raw.binning,
                          SIDE,
                          SIDE,
                          .remap_xy = remap,
                          .inverse_response = whole(0, 3) ? response : NULL,
                          .response_levels = 3};
    for (int i = 0; i < SIDE * SIDE; i++) {
        remap[2 * i] = i % SIDE * (camera.input_width - 1.0f) / (SIDE - 1);
        remap[2 * i + 1] = i / SIDE * (camera.input_height - 1.0f) / (SIDE - 1);
    }
    Rectifier rectifier[2];
    Pyramid direct[2], unpacked = pyramid_allocate(arena, SIDE, SIDE);
    for (int simd = 0; simd < 2; simd++) {
        rectifier_init(&rectifier[simd], arena, &camera, simd);
        direct[simd] = pyramid_allocate(arena, SIDE, SIDE);
    }
    uint16_t *pixels = ARENA_NEW(arena, uint16_t, camera.input_width *camera.input_height);
    /* The second frame has another black level, which a table must not remember. */
    for (int frame = 0; frame < 2; frame++, raw.black_level /= 2) {
        for (int simd = 0; simd < 2; simd++)
            rectifier_run_raw(&rectifier[simd], &raw, &direct[simd]);
        CHECK(edso_unpack(&raw, pixels) == EDSO_OK);
        edso_frame grey = {.pixels = pixels, .stride = 2 * camera.input_width, .bits = 16};
        rectifier_run(&rectifier[1], &grey, &unpacked);
        for (int level = 0; level < unpacked.levels; level++)
            CHECK(are_equal(&direct[0].level[level], &direct[1].level[level]));
        CHECK(are_alike(&direct[1].level[0], &unpacked.level[0]));
        CHECK(pyramid_brightness(&unpacked).mean > 10);
    }
    free((void *)raw.data);
}

int main(void) {
    printf("back end: %s\n", image_kernels_simd.name);
    for (int trial = 0; trial < 24; trial++) {
        Arena arena = {0};
        rectifiers_agree(&arena);
        rectifier_corrects_and_marks(&arena, whole(0, 250), false);
        rectifier_corrects_and_marks(&arena, whole(254, 255), true);
        for (int i = 0; i < 3; i++) one_pass_equals_two(&arena);
        cell_scans_agree(&arena);
        arena_free(&arena);
    }
    for (int trial = 0; trial < 400; trial++) unpacking_agrees_with_its_definition();
    return finish();
}
