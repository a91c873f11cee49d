#include "image/rectifier.h"

#include "image/remap_table.h"
#include "math/scalar.h"

enum { WORD_LEVELS = 65536 };

/* The inverse response at `level` of full scale, as a fraction of its highest value. */
static float irradiance(const edso_camera *camera, float level) {
    const float *table = camera->inverse_response;
    int last = camera->response_levels - 1, below = min_int((int)(level * last), last - 1);
    float value = table[below] + (table[below + 1] - table[below]) * (level * last - below);
    return clamp(value / table[last], 0, 1);
}

static bool is_linear(const edso_camera *camera) {
    for (int i = 0; i < 256; i++)
        if (fabsf(irradiance(camera, i / 255.0f) - i / 255.0f) > 1e-4f) return false;
    return true;
}

static void tabulate_response(const edso_camera *camera, int16_t *table, int levels) {
    for (int i = 0; i < levels; i++)
        table[i] = (int16_t)lrintf(LINEAR_WHITE * irradiance(camera, (float)i / (levels - 1)));
}

void rectifier_init(Rectifier *rectifier, Arena *arena, const edso_camera *camera, bool simd) {
    int halvings = remap_halvings(camera), first_halving = min_int(halvings, 1);
    bool has_curve = camera->inverse_response && !is_linear(camera);
    *rectifier = (Rectifier){
        .kernels = simd ? &image_kernels_simd : &image_kernels_scalar,
        .input_width = camera->input_width,
        .halvings = halvings,
        .word_response = has_curve ? ARENA_NEW(arena, int16_t, WORD_LEVELS) : NULL,
        /* Without a response, brightness is only fitted, and a highlight's edge is a good point. */
        .saturation = camera->inverse_response ? LINEAR_WHITE * 0.98 : INT16_MAX,
        .rows = image_allocate(arena, camera->input_width, 2),
        .linear = image_allocate(arena, camera->input_width >> first_halving,
                                 camera->input_height >> first_halving),
        .blocks = ARENA_NEW(arena, RemapBlock, remap_blocks_a_row(camera->width) * camera->height),
    };
    if (arena->failed) return;
    remap_fill(rectifier->blocks, camera, halvings, rectifier->linear.stride);
    if (!has_curve) return;
    tabulate_response(camera, rectifier->byte_response, 256);
    tabulate_response(camera, rectifier->word_response, WORD_LEVELS);
}

static void look_up_bytes(const int16_t *restrict table, const uint8_t *restrict from,
                          int16_t *restrict to, int count) {
#pragma GCC unroll 8
    for (int x = 0; x < count; x++) to[x] = table[from[x]];
}

static void look_up_words(const int16_t *restrict table, const uint16_t *restrict from,
                          int16_t *restrict to, int count) {
#pragma GCC unroll 8
    for (int x = 0; x < count; x++) to[x] = table[from[x]];
}

static void linearise_row(const Rectifier *rectifier, const edso_frame *frame, int y, int16_t *to) {
    const void *from = (const char *)frame->pixels + y * frame->stride;
    int width = rectifier->input_width;
    if (rectifier->word_response && frame->bits == 8)
        look_up_bytes(rectifier->byte_response, from, to, width);
    else if (rectifier->word_response)
        look_up_words(rectifier->word_response, from, to, width);
    else if (frame->bits == 8)
        rectifier->kernels->scale_bytes(from, to, width);
    else
        rectifier->kernels->scale_words(from, to, width);
}

/* `to` may share its pixels with `from`. */
static void halve(const ImageKernels *kernels, const Image *from, const Image *to) {
    for (int y = 0; y < to->height; y++)
        kernels->halve_rows(image_row(from, 2 * y), image_row(from, 2 * y + 1), image_row(to, y),
                            to->width);
}

static void linearise(const Rectifier *rectifier, const edso_frame *frame) {
    Image linear = rectifier->linear;
    int16_t *upper = image_row(&rectifier->rows, 0), *lower = image_row(&rectifier->rows, 1);
    for (int y = 0; y < linear.height; y++) {
        if (rectifier->halvings == 0) {
            linearise_row(rectifier, frame, y, image_row(&linear, y));
            continue;
        }
        linearise_row(rectifier, frame, 2 * y, upper);
        linearise_row(rectifier, frame, 2 * y + 1, lower);
        rectifier->kernels->halve_rows(upper, lower, image_row(&linear, y), linear.width);
    }
    for (int done = 1; done < rectifier->halvings; done++) {
        linear.width /= 2, linear.height /= 2;
        halve(rectifier->kernels, &rectifier->linear, &linear);
    }
}

void rectifier_run(Rectifier *rectifier, const edso_frame *frame, Pyramid *pyramid) {
    linearise(rectifier, frame);
    const Image *working = &pyramid->level[0];
    int blocks = remap_blocks_a_row(working->width);
    for (int y = 0; y < working->height; y++)
        rectifier->kernels->remap(&rectifier->linear, rectifier->blocks + y * blocks, blocks,
                                  rectifier->saturation, image_row(working, y));
    for (int level = 1; level < pyramid->levels; level++)
        halve(rectifier->kernels, &pyramid->level[level - 1], &pyramid->level[level]);
}
