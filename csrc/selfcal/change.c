#include "selfcal/change.h"

#include <string.h>

void change_init(Change *change, Arena *arena, const Chart *chart, bool simd) {
    *change = (Change){
        .chart = chart,
        .kernels = simd ? &selfcal_kernels_simd : &selfcal_kernels_scalar,
        .image_kernels = simd ? &image_kernels_simd : &image_kernels_scalar,
        .nodes = ARENA_NEW(arena, Redraw, (chart->columns * chart->rows)),
    };
}

/* The user's vignette goes with the frame's pixels, so it is the same before and after. */
static Redraw redraw_of(const Change *change, Place before, Place after) {
    Spot old = chart_at(change->chart, before.x, before.y);
    Spot new = chart_at(change->chart, after.x, after.y);
    /* Far beyond the frame the chart may be anything, and the kernel wants numbers. */
    return (Redraw){clamp(before.x, -1e4f, 1e4f), clamp(before.y, -1e4f, 1e4f),
                    expf(clamp(old.log_gain + spot_shade(&old, &change->from), -3, 3)),
                    expf(clamp(old.log_gain + spot_shade(&new, &change->to), -3, 3))};
}

void change_plan(Change *change, const Correction *to) {
    const Chart *chart = change->chart;
    change->from = change->to, change->to = *to;
    const double *old = change->from.term;
    change->tone = (ToneChange){old[LIFT], to->term[LIFT] - old[LIFT], to->term[BEND] - old[BEND]};
    for (int i = 0; i < chart->columns * chart->rows; i++) {
        Place node = {i % chart->columns * CHART_CELL, i / chart->columns * CHART_CELL};
        change->nodes[i] = redraw_of(change, chart_follow(chart, node, to, &change->from), node);
    }
}

/* The pattern keeps its shape: a few per cent of two pixels is nothing. */
bool change_patch(const Change *change, const Image *image, Patch *patch) {
    Place before = {patch->u, patch->v};
    Place after = chart_follow(change->chart, before, &change->from, &change->to);
    if (!image_contains(image, after.x, after.y, PATTERN_RADIUS)) return false;
    Redraw redraw = redraw_of(change, before, after);
    const ToneChange *tone = &change->tone;
    for (int i = 0; i < PATTERN_SIZE; i++) {
        float level = patch->intensity[i] / (255 * redraw.old_gain);
        float x = (level - tone->old_lift) / (1 - tone->old_lift);
        level += tone->lift * tone_by_lift(x) + tone->bend * tone_by_bend(x);
        patch->intensity[i] = 255 * redraw.new_gain * max_float(level, 0);
    }
    patch->u = after.x, patch->v = after.y;
    return true;
}

bool change_moves_pixels(const Change *change) {
    return memcmp(change->from.term, change->to.term, LENS_TERMS * sizeof *change->to.term) != 0;
}

void change_pyramid(const Change *change, Pyramid *pyramid, Pyramid *spare) {
    const int columns = change->chart->columns;
    const bool moves = change_moves_pixels(change);
    Pyramid *to = moves ? spare : pyramid;
    for (int y = 0; y < to->level[0].height; y++) {
        const Redraw *above = change->nodes + y / CHART_CELL * columns, *below = above + columns;
        float down = (float)(y % CHART_CELL) / CHART_CELL;
        int16_t *row = image_row(&to->level[0], y);
        if (moves)
            change->kernels->redraw(&pyramid->level[0], above, below, down, columns - 1,
                                    &change->tone, row);
        else
            change->kernels->relight(above, below, down, columns - 1, &change->tone, row);
        pyramid_extend(change->image_kernels, to, y);
    }
    pyramid_swap(pyramid, to);
}
