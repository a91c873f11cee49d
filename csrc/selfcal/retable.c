#include "selfcal/retable.h"

void retabler_init(Retabler *retabler, Arena *arena, const edso_camera *camera,
                   const RemapTable *table) {
    const int halvings = table->halvings, blocks = table->row_blocks * camera->height;
    const int width = camera->input_width >> halvings, height = camera->input_height >> halvings;
    *retabler = (Retabler){
        .sourceless = ARENA_NEW(arena, uint8_t, blocks),
        .masked = camera->mask ? ARENA_NEW(arena, uint8_t, (width * height / 8 + 1)) : NULL,
        .source_width = width,
        .source_height = height,
        .taps = ARENA_NEW(arena, Tap, 2 * (table->row_blocks + 1)),
    };
    if (arena->failed) return;
    for (int i = 0; i < 8 * blocks; i++)
        retabler->sourceless[i / 8] |= (table->blocks[i / 8].gain[i % 8] <= UNUSABLE) << i % 8;
    for (int y = 0; camera->mask && y < height - 1; y++)
        for (int x = 0, i = y * width; x < width - 1; x++, i++)
            retabler->masked[i / 8] |= remap_is_masked(camera, x, y, halvings) << i % 8;
}

static void make_taps(const Chart *chart, const Correction *correction, const RemapTable *table,
                      int row, Tap *taps) {
    const Correction none = {0};
    float shrink = 1.0f / (1 << table->halvings);
    for (int column = 0; column < chart->columns; column++) {
        const Spot *node = &chart->nodes[row * chart->columns + column];
        Place source = spot_source(node, correction);
        /* The user's vignette is charted where the user's lens put it. */
        Place charted =
            chart_follow(chart, (Place){column * CHART_CELL, row * CHART_CELL}, correction, &none);
        float log_gain = chart_at(chart, charted.x, charted.y).log_gain;
        float x = (chart->centre[0] + chart->half_diagonal * source.x + 0.5f) * shrink - 0.5f;
        float y = (chart->centre[1] + chart->half_diagonal * source.y + 0.5f) * shrink - 0.5f;
        float gain = expf(log_gain + spot_shade(node, correction));
        taps[column] = (Tap){256 * clamp(x, -1e4f, 1e4f), 256 * clamp(y, -1e4f, 1e4f),
                             GAIN_ONE * clamp(gain, 0, LARGEST_GAIN)};
    }
}

static Tap tap_between(Tap a, Tap b, float share) {
    return (Tap){a.x + share * (b.x - a.x), a.y + share * (b.y - a.y),
                 a.gain + share * (b.gain - a.gain)};
}

/* The rows of the source that a working row can read: the ring, as it stands then. */
typedef struct {
    int first, last;
    int first_in_ring, ring_rows, stride;
} Band;

static void fill_block(const Retabler *retabler, Band band, Tap left, Tap right, RemapBlock *block,
                       int sourceless) {
    static const int BIT[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    const int last_x = 256 * (retabler->source_width - 1) - 1, last_y = 256 * band.last - 1;
    const int first_y = 256 * band.first;
    int pixel[8];
#pragma omp simd
    for (int lane = 0; lane < 8; lane++) {
        float share = lane * 0.125f;
        int wanted_x = (int)(left.x + share * (right.x - left.x) + 0.5f);
        int wanted_y = (int)(left.y + share * (right.y - left.y) + 0.5f);
        int gain = (int)(left.gain + share * (right.gain - left.gain) + 1) & ~UNUSABLE;
        int x = min_int(max_int(wanted_x, 0), last_x);
        int y = min_int(max_int(wanted_y, first_y), last_y);
        int beyond =
            max_int(max_int(x - wanted_x, wanted_x - x), max_int(y - wanted_y, wanted_y - y));
        int row = band.first_in_ring + (y >> 8) - band.first;
        row -= row >= band.ring_rows ? band.ring_rows : 0;
        block->offset[lane] = row * band.stride + (x >> 8);
        block->fractions[lane] = (uint16_t)((y & 255) << 8 | (x & 255));
        block->gain[lane] = (int16_t)(sourceless & BIT[lane] ? UNUSABLE : gain | (beyond > 128));
        pixel[lane] = (y >> 8) * retabler->source_width + (x >> 8);
    }
    for (int lane = 0; retabler->masked && lane < 8; lane++)
        block->gain[lane] |= retabler->masked[pixel[lane] / 8] >> pixel[lane] % 8 & 1;
}

static void fill_row(const Retabler *retabler, const Tap *above, const Tap *below, int row,
                     RemapTable *table) {
    const uint8_t *sourceless = retabler->sourceless + row * table->row_blocks;
    float down = (float)(row % CHART_CELL) / CHART_CELL, lowest = 0;
    for (int i = 0; i < table->row_blocks; i++)
        for (int side = 0; side < 2 && sourceless[i] != 0xff; side++)
            lowest = max_float(tap_between(above[i + side], below[i + side], down).y, lowest);
    int due = min_int((int)(lowest / 256) + 2, retabler->source_height);
    due = table->rows_due[row] = max_int(due, row ? table->rows_due[row - 1] : 0);
    int first = max_int(due - table->ring_rows, 0);
    if (row == 0) table->first_row = first;
    Band band = {first, due - 1, first % table->ring_rows, table->ring_rows, table->ring.stride};
    for (int i = 0; i < table->row_blocks; i++)
        fill_block(retabler, band, tap_between(above[i], below[i], down),
                   tap_between(above[i + 1], below[i + 1], down),
                   &table->blocks[row * table->row_blocks + i], sourceless[i]);
}

/* The places stay as they are, which may be the user's own and so finer than the chart. */
static void regain_row(const Tap *above, const Tap *below, int row, RemapTable *table) {
    float down = (float)(row % CHART_CELL) / CHART_CELL;
    for (int i = 0; i < table->row_blocks; i++) {
        int16_t *gains = table->blocks[row * table->row_blocks + i].gain;
        float left = tap_between(above[i], below[i], down).gain;
        float right = tap_between(above[i + 1], below[i + 1], down).gain;
#pragma omp simd
        for (int lane = 0; lane < 8; lane++) {
            int gain = (int)(left + lane * 0.125f * (right - left) + 1) & ~UNUSABLE;
            gains[lane] = (int16_t)((gains[lane] > UNUSABLE ? gain : 0) | (gains[lane] & UNUSABLE));
        }
    }
}

void retable(const Retabler *retabler, const Change *change, int height, Rectifier *rectifier) {
    const Chart *chart = change->chart;
    const Correction *correction = &change->to;
    const bool moves = change_moves_pixels(change);
    RemapTable *table = &rectifier->table;
    Tap *above = retabler->taps, *below = above + chart->columns;
    make_taps(chart, correction, table, 0, below);
    for (int row = 0; row < height; row++) {
        if (row % CHART_CELL == 0) {
            Tap *spare = above;
            above = below, below = spare;
            make_taps(chart, correction, table, row / CHART_CELL + 1, below);
        }
        if (moves)
            fill_row(retabler, above, below, row, table);
        else
            regain_row(above, below, row, table);
    }
    rectifier->tone.lift = (int16_t)lrint(32768 * correction->term[LIFT]);
    rectifier->tone.bend = (int16_t)lrint(32768 * correction->term[BEND]);
}
