#include "selfcal/chart.h"

#include "image/remap_table.h"

static const float ROUGH_PIXELS = 0.25f; /* of the working image, between the table and the chart */
static const float MOST_ROUGH = 0.02f;   /* of the cells */

static Spot *node_at(const Chart *chart, int column, int row) {
    return &chart->nodes[row * chart->columns + column];
}

static const float *source_of(const edso_camera *camera, int u, int v) {
    if (u >= camera->width || v >= camera->height) return NULL;
    const float *xy = camera->remap_xy + 2 * (v * camera->width + u);
    return remap_is_in_frame(camera, xy) ? xy : NULL;
}

/* Goes along a line of nodes, and continues the last three into any that has no source. */
static void extend_line(Spot *node, int step, int count) {
    for (int i = 3; i < count; i++) {
        Spot *next = node + i * step;
        const Spot *a = next - step, *b = a - step, *c = b - step;
        if (!isnan(next->x)) continue;
        next->x = 3 * (a->x - b->x) + c->x;
        next->y = 3 * (a->y - b->y) + c->y;
        next->log_gain = clamp(2 * a->log_gain - b->log_gain, a->log_gain - 0.1f, 3);
    }
}

/* Chords all fall inside a curved lens's table, by up to a tenth of a pixel, and that makes the
 * scale drift. Moved out by a twelfth of the second difference, they err both ways alike. */
static void balance_line(Spot *node, int step, int count) {
    Place before = {node->x, node->y};
    for (Spot *here = node + step; here < node + (count - 1) * step; here += step) {
        Place was = {here->x, here->y};
        here->x -= (before.x - 2 * was.x + here[step].x) / 12;
        here->y -= (before.y - 2 * was.y + here[step].y) / 12;
        before = was;
    }
}

static void read_nodes(Chart *chart, const edso_camera *camera) {
    const int columns = chart->columns, rows = chart->rows;
    const float overall = remap_overall_gain(camera);
    for (int i = 0; i < columns * rows; i++) {
        const float *xy = source_of(camera, i % columns * CHART_CELL, i / columns * CHART_CELL);
        chart->nodes[i] = (Spot){.x = NAN, .y = NAN};
        if (!xy) continue;
        chart->nodes[i].x = xy[0], chart->nodes[i].y = xy[1];
        chart->nodes[i].log_gain =
            logf(overall / max_float(remap_vignette_at(camera, xy), DARKEST_VIGNETTE));
    }
    for (int row = 0; row < rows; row++) {
        extend_line(node_at(chart, 0, row), 1, columns);
        extend_line(node_at(chart, columns - 1, row), -1, columns);
    }
    for (int column = 0; column < columns; column++) {
        extend_line(node_at(chart, column, 0), columns, rows);
        extend_line(node_at(chart, column, rows - 1), -columns, rows);
        balance_line(node_at(chart, column, 0), columns, rows);
    }
    for (int row = 0; row < rows; row++) balance_line(node_at(chart, 0, row), 1, columns);
}

/* The change of p from one working pixel to the next, along a line of `count` nodes. */
static Place slope(const Spot *node, int step, int index, int count) {
    const Spot *before = index > 0 ? node - step : node;
    const Spot *after = index < count - 1 ? node + step : node;
    float pixels = CHART_CELL * (after - before) / step;
    return (Place){(after->x - before->x) / pixels, (after->y - before->y) / pixels};
}

/* A pixel that is read from further right shows a picture that has moved left. */
static void differentiate(Chart *chart, int column, int row) {
    Spot *node = node_at(chart, column, row);
    Place by_u = slope(node, 1, column, chart->columns);
    Place by_v = slope(node, chart->columns, row, chart->rows);
    float x = node->x, y = node->y, r2 = x * x + y * y;
    float area = by_u.x * by_v.y - by_v.x * by_u.y;
    const Place by_term[LENS_TERMS] = {
        [ZOOM] = {x, y}, [SHIFT_X] = {1, 0}, [SHIFT_Y] = {0, 1}, [RADIAL] = {x * r2, y * r2}};
    for (int i = 0; i < LENS_TERMS; i++) {
        node->flow_u[i] = (by_v.x * by_term[i].y - by_v.y * by_term[i].x) / area;
        node->flow_v[i] = (by_u.y * by_term[i].x - by_u.x * by_term[i].y) / area;
    }
    node->shade[0] = r2, node->shade[1] = r2 * r2, node->shade[2] = x, node->shade[3] = y;
}

/* In working pixels: the step that moves the spot's source by `offset`. */
static Place step_for(const Spot *spot, Place offset) {
    return (Place){-spot->flow_u[SHIFT_X] * offset.x - spot->flow_u[SHIFT_Y] * offset.y,
                   -spot->flow_v[SHIFT_X] * offset.x - spot->flow_v[SHIFT_Y] * offset.y};
}

static bool follows_table(const Chart *chart, const edso_camera *camera) {
    int cells = 0, rough = 0;
    for (int v = CHART_CELL / 2; v < camera->height; v += CHART_CELL)
        for (int u = CHART_CELL / 2; u < camera->width; u += CHART_CELL) {
            const float *xy = source_of(camera, u, v);
            if (!xy) continue;
            Spot spot = chart_at(chart, u, v);
            Place error = step_for(
                &spot, (Place){(xy[0] - chart->centre[0]) / chart->half_diagonal - spot.x,
                               (xy[1] - chart->centre[1]) / chart->half_diagonal - spot.y});
            cells++;
            rough += !(hypotf(error.x, error.y) < ROUGH_PIXELS);
        }
    return rough < MOST_ROUGH * cells;
}

void chart_init(Chart *chart, Arena *arena, const edso_camera *camera) {
    int columns = (camera->width - 1) / CHART_CELL + 2,
        rows = (camera->height - 1) / CHART_CELL + 2;
    *chart = (Chart){ARENA_NEW(arena, Spot, (columns * rows)), columns, rows,
                     .half_diagonal = hypotf(camera->input_width, camera->input_height) / 2};
    if (arena->failed) return;
    read_nodes(chart, camera);
    Spot centre = chart_at(chart, clamp(camera->cx, 0, camera->width - 1),
                           clamp(camera->cy, 0, camera->height - 1));
    chart->centre[0] = centre.x, chart->centre[1] = centre.y;
    for (Spot *node = chart->nodes; node < chart->nodes + columns * rows; node++) {
        node->x = (node->x - centre.x) / chart->half_diagonal;
        node->y = (node->y - centre.y) / chart->half_diagonal;
    }
    for (int i = 0; i < columns * rows; i++) differentiate(chart, i % columns, i / columns);
    chart->usable = follows_table(chart, camera);
}

/* Newton's method, with the user's lens for the derivative: each step gains over a digit. */
Place chart_follow(const Chart *chart, Place pixel, const Correction *from, const Correction *to) {
    Spot spot = chart_at(chart, pixel.x, pixel.y);
    const Place wanted = spot_source(&spot, from);
    for (int steps = 1;; steps++) {
        Place source = spot_source(&spot, to);
        Place step = step_for(&spot, (Place){wanted.x - source.x, wanted.y - source.y});
        pixel.x += step.x, pixel.y += step.y;
        if (steps == 4 || square(step.x) + square(step.y) < square(0.2f)) return pixel;
        spot = chart_at(chart, pixel.x, pixel.y);
    }
}
