#include "image/rectifier.h"

#include <string.h>

#include "math/scalar.h"

enum { WORD_LEVELS = 65536, SATURATED = LINEAR_WHITE * 49 / 50 };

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

static void tabulate_response(Rectifier *rectifier, const edso_camera *camera) {
    int16_t *by_word = rectifier->word_response;
    for (int i = 0; i < WORD_LEVELS; i++)
        by_word[i] = (int16_t)lrintf(LINEAR_WHITE * irradiance(camera, i / (WORD_LEVELS - 1.0f)));
    for (int i = 0; i < WORD_LEVELS; i++) {
        uint8_t pair[2];
        memcpy(pair, &(uint16_t){i}, sizeof pair);
        for (int k = 0; k < 2; k++) rectifier->pair_response[i][k] = by_word[257 * pair[k]];
    }
}

static void tabulate_raw_response(Rectifier *rectifier, const edso_raw *raw) {
    RawResponse *response = &rectifier->raw_response;
    int white = raw_white(raw), step_bits = raw_step_bits(raw);
    if (response->white == white && response->black_level == raw->black_level &&
        response->step_bits == step_bits)
        return;
    *response = (RawResponse){response->by_step, white, raw->black_level, step_bits};
    uint32_t range = (uint32_t)(white - raw->black_level);
    for (int step = 0; step < WORD_LEVELS >> step_bits; step++) {
        uint32_t light = (uint32_t)max_int((int)range - (step << step_bits), 0);
        response->by_step[step] = rectifier->word_response[(light * 0xffff + range / 2) / range];
    }
}

void rectifier_init(Rectifier *rectifier, Arena *arena, const edso_camera *camera, bool simd) {
    bool has_curve = camera->inverse_response && !is_linear(camera);
    *rectifier = (Rectifier){
        .kernels = simd ? &image_kernels_simd : &image_kernels_scalar,
        .unpack_kernels = simd ? &unpack_kernels_simd : &unpack_kernels_scalar,
        .input_width = camera->input_width,
        .input_height = camera->input_height,
        .word_response = has_curve ? ARENA_NEW(arena, int16_t, WORD_LEVELS) : NULL,
        .pair_response = has_curve ? arena_allocate(arena, WORD_LEVELS, 2 * sizeof(int16_t)) : NULL,
        .raw_response.by_step = has_curve ? ARENA_NEW(arena, int16_t, RAW_STEPS) : NULL,
        /* Without a response, brightness is only fitted, and a highlight's edge is a good point. */
        .saturation = camera->inverse_response ? SATURATED : INT16_MAX,
    };
    remap_table_init(&rectifier->table, arena, camera);
    rectifier->rows = image_allocate(arena, camera->input_width, 2 * rectifier->table.halvings);
    if (has_curve && !arena->failed) tabulate_response(rectifier, camera);
}

/* Eight pixels, two at a time. Few loads and one store leave the CPU's ports to the table. */
static inline void look_up_pairs(int16_t (*table)[2], const uint8_t *from, int16_t *to) {
    uint32_t quads[2], pairs[4];
    memcpy(quads, from, sizeof quads);
    for (int i = 0; i < 4; i++)
        memcpy(&pairs[i], table[quads[i / 2] >> i % 2 * 16 & 0xffff], sizeof *pairs);
    memcpy(to, pairs, sizeof pairs);
}

/* Neighbours are alike, so the part of the table in use stays in the cache. */
static void look_up_bytes(int16_t (*table)[2], const uint8_t *from, int16_t *to, int count) {
#pragma GCC unroll 4
    for (int x = 0; x < count - 8; x += 8) look_up_pairs(table, from + x, to + x);
    look_up_pairs(table, from + count - 8, to + count - 8);
}

/* `from` may be `to`. */
static void look_up_words(const int16_t *table, const uint16_t *from, int16_t *to, int count) {
#pragma GCC unroll 8
    for (int x = 0; x < count; x++) to[x] = table[from[x]];
}

static void linearise_grey(const Rectifier *rectifier, const edso_frame *frame, int y,
                           int16_t *to) {
    const void *from = (const char *)frame->pixels + y * frame->stride;
    int width = rectifier->input_width;
    if (rectifier->word_response && frame->bits == 8)
        look_up_bytes(rectifier->pair_response, from, to, width);
    else if (rectifier->word_response)
        look_up_words(rectifier->word_response, from, to, width);
    else if (frame->bits == 8)
        rectifier->kernels->scale_bytes(from, to, width);
    else
        rectifier->kernels->scale_words(from, to, width);
}

static void linearise_raw(const Rectifier *rectifier, const edso_raw *raw, int y, int16_t *to) {
    if (rectifier->word_response) {
        rectifier->unpack_kernels->to_steps(raw, y, (uint16_t *)to);
        look_up_words(rectifier->raw_response.by_step, (uint16_t *)to, to, rectifier->input_width);
    } else {
        rectifier->unpack_kernels->to_linear(raw, y, to);
    }
}

/* One or the other. */
typedef struct {
    const edso_frame *grey;
    const edso_raw *raw;
} Input;

/* Row y of the frame, linearised and averaged down `halvings` times. */
static void make_row(const Rectifier *rectifier, Input input, int halvings, int y, int16_t *to) {
    if (halvings > 0) {
        int16_t *upper = image_row(&rectifier->rows, 2 * halvings - 2),
                *lower = upper + rectifier->rows.stride;
        make_row(rectifier, input, halvings - 1, 2 * y, upper);
        make_row(rectifier, input, halvings - 1, 2 * y + 1, lower);
        rectifier->kernels->halve_rows(upper, lower, to, rectifier->input_width >> halvings);
    } else if (input.raw) {
        linearise_raw(rectifier, input.raw, y, to);
    } else {
        linearise_grey(rectifier, input.grey, y, to);
    }
}

static void add_to_ring(const Rectifier *rectifier, Input input, int y) {
    const RemapTable *table = &rectifier->table;
    int16_t *row = image_row(&table->ring, y % table->ring_rows);
    make_row(rectifier, input, table->halvings, y, row);
    if (row == table->ring.pixels)
        memcpy(image_row(&table->ring, table->ring_rows), row, table->ring.width * sizeof *row);
}

static void rectify(const Rectifier *rectifier, Input input, Pyramid *pyramid) {
    const RemapTable *table = &rectifier->table;
    const Image *working = &pyramid->level[0];
    for (int y = 0, made = table->first_row; y < working->height; y++) {
        for (; made < table->rows_due[y]; made++) add_to_ring(rectifier, input, made);
        rectifier->kernels->remap(image_row(&table->ring, 0), image_row(&table->ring, 1),
                                  table->blocks + y * table->row_blocks, table->row_blocks,
                                  rectifier->saturation, rectifier->tone, image_row(working, y));
        pyramid_extend(rectifier->kernels, pyramid, y);
    }
}

void rectifier_run(const Rectifier *rectifier, const edso_frame *frame, Pyramid *pyramid) {
    rectify(rectifier, (Input){.grey = frame}, pyramid);
}

void rectifier_run_raw(Rectifier *rectifier, const edso_raw *raw, Pyramid *pyramid) {
    if (rectifier->word_response) tabulate_raw_response(rectifier, raw);
    rectify(rectifier, (Input){.raw = raw}, pyramid);
}
