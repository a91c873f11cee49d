#include "mapping/select.h"

#include <string.h>

#include "math/scalar.h"

enum { REGION = 32 / CELL, PASSES = 3, HISTOGRAM_STEP = GRADIENT_ONE / 2, HISTOGRAM_BINS = 64 };
static const float THRESHOLD_OVER_MEDIAN = 7;
static const float WEAKER_EACH_PASS = 0.75f;

void selector_init(Selector *selector, Arena *arena, int width, int height, int wanted, bool simd) {
    int columns = width / CELL, rows = height / CELL, stride = round_up(columns + 1, 8);
    int region_columns = (columns + REGION - 1) / REGION,
        region_rows = (rows + REGION - 1) / REGION;
    *selector = (Selector){
        .kernels = simd ? &select_kernels_simd : &select_kernels_scalar,
        .wanted = wanted,
        .columns = columns,
        .rows = rows,
        .stride = stride,
        .region_columns = region_columns,
        .region_rows = region_rows,
        .block_cells = max_float(0.8f * sqrtf((float)columns * rows / wanted), 1),
        .strongest = ARENA_NEW(arena, int16_t, (stride * rows)),
        .sample = ARENA_NEW(arena, int16_t, (stride * rows)),
        .medians = ARENA_NEW(arena, float, (region_columns * region_rows)),
        .thresholds = ARENA_NEW(arena, float, (region_columns * region_rows)),
        .chosen = ARENA_NEW(arena, uint8_t, (stride * rows)),
    };
}

/* The outermost cells are left out everywhere: a patch does not fit there. */
static float region_median(const Selector *selector, int region_x, int region_y) {
    uint8_t histogram[HISTOGRAM_BINS] = {0};
    int count = 0, bin = 0;
    int right = min_int((region_x + 1) * REGION, selector->columns - 1);
    int bottom = min_int((region_y + 1) * REGION, selector->rows - 1);
    for (int y = max_int(region_y * REGION, 1); y < bottom; y++)
        for (int x = max_int(region_x * REGION, 1); x < right; x++, count++)
            histogram[min_int(selector->sample[y * selector->stride + x] / HISTOGRAM_STEP,
                              HISTOGRAM_BINS - 1)]++;
    for (int below = histogram[0]; 2 * below < count; below += histogram[bin]) bin++;
    return (bin + 0.5f) * HISTOGRAM_STEP;
}

/* Each region's median, averaged with its neighbours' so that the threshold has no steps. */
static void smooth_medians(Selector *selector) {
    int columns = selector->region_columns, rows = selector->region_rows;
    for (int i = 0; i < columns * rows; i++)
        selector->medians[i] = region_median(selector, i % columns, i / columns);
    for (int i = 0; i < columns * rows; i++) {
        float sum = 0;
        int count = 0;
        for (int y = max_int(i / columns - 1, 0); y < min_int(i / columns + 2, rows); y++)
            for (int x = max_int(i % columns - 1, 0); x < min_int(i % columns + 2, columns); x++)
                sum += selector->medians[y * columns + x], count++;
        selector->thresholds[i] = sum / count;
    }
}

/* In cells. */
typedef struct {
    int left, top, right, bottom;
} Bounds;

typedef struct {
    int cell, strength;
    int chosen; /* how many cells of the block have been */
} Best;

/* Of the block that starts with the first pass's block x, y. */
static Bounds bounds_of(const Selector *selector, int x, int y, int pass) {
    float side = selector->block_cells;
    return (Bounds){1 + (int)(x * side), 1 + (int)(y * side),
                    min_int(1 + (int)((x + (1 << pass)) * side), selector->columns - 1),
                    min_int(1 + (int)((y + (1 << pass)) * side), selector->rows - 1)};
}

static Best strongest_in(const Selector *selector, Bounds b) {
    Best best = {0};
    for (int y = b.top; y < b.bottom; y++)
        for (int cell = y * selector->stride + b.left; cell < y * selector->stride + b.right;
             cell++) {
            best.cell = selector->strongest[cell] > best.strength ? cell : best.cell;
            best.strength = max_int(best.strength, selector->strongest[cell]);
        }
    return best;
}

/* Chooses the strongest cell of a block, unless an earlier pass chooses one in its quarters. */
static Best choose_in_block(Selector *selector, int x, int y, int pass, float margin) {
    Bounds b = bounds_of(selector, x, y, pass);
    if (b.left >= b.right || b.top >= b.bottom) return (Best){0};
    Best best = pass ? (Best){0} : strongest_in(selector, b);
    for (int i = 0, half = 1 << pass >> 1; pass && i < 4; i++) {
        Best part = choose_in_block(selector, x + i % 2 * half, y + i / 2 * half, pass - 1, margin);
        best.chosen += part.chosen;
        if (part.strength > best.strength) best.cell = part.cell, best.strength = part.strength;
    }
    if (best.chosen) return best;
    int region = (b.top + b.bottom) / 2 / REGION * selector->region_columns +
                 (b.left + b.right) / 2 / REGION;
    float threshold = selector->thresholds[region] + margin * GRADIENT_ONE;
    for (int i = 0; i < pass; i++) threshold *= WEAKER_EACH_PASS;
    best.chosen = best.strength > threshold;
    if (best.chosen) selector->chosen[best.cell] = (uint8_t)(pass + 1);
    return best;
}

static int choose_cells(Selector *selector, float margin) {
    const int last_pass = PASSES - 1;
    int count = 0;
    memset(selector->chosen, 0, (size_t)selector->stride * selector->rows);
    for (int y = 0; y * selector->block_cells < selector->rows; y += 1 << last_pass)
        for (int x = 0; x * selector->block_cells < selector->columns; x += 1 << last_pass)
            count += choose_in_block(selector, x, y, last_pass, margin).chosen;
    return count;
}

/* Adapts the block size, and tries again when the count is far off. A dim or bare scene that even
 * the smallest blocks cannot fill lowers the threshold. */
static int choose_enough_cells(Selector *selector, float margin) {
    float smallest =
        max_float(0.5f * sqrtf((float)selector->columns * selector->rows / selector->wanted), 1);
    for (int attempt = 0;; attempt++) {
        int count = choose_cells(selector, margin);
        float ratio = (count + 1) / (1.1f * selector->wanted);
        bool starved = selector->block_cells <= smallest;
        selector->block_cells = max_float(selector->block_cells * sqrtf(ratio), smallest);
        if ((ratio > 0.7f && ratio < 1.5f) || attempt == 2) return count;
        if (starved && ratio < 1) margin *= 0.5f;
    }
}

void select_candidates(Selector *selector, const Pyramid *pyramid, float nearest,
                       Candidates *candidates) {
    const Image *image = &pyramid->level[0];
    for (int y = 1; y < selector->rows - 1; y++)
        selector->kernels->scan_cells(image, y * CELL, selector->strongest + y * selector->stride,
                                      selector->sample + y * selector->stride);
    smooth_medians(selector);
    int found = choose_enough_cells(selector, THRESHOLD_OVER_MEDIAN), owed = 0;
    *candidates = (Candidates){.items = candidates->items};
    for (int cell = 0; cell < selector->stride * selector->rows; cell++) {
        if (!selector->chosen[cell]) continue;
        owed += min_int(selector->wanted, found); /* thins a surplus evenly */
        if (owed < found) continue;
        owed -= found;
        int place = selector->strongest[cell] & PLACE_IN_CELL;
        int u = cell % selector->stride * CELL + place % CELL;
        int v = cell / selector->stride * CELL + place / CELL;
        Candidate *candidate = &candidates->items[candidates->count];
        *candidate = (Candidate){.nearest = nearest, .pass = selector->chosen[cell] - 1};
        candidates->count += patch_read(image, u, v, &candidate->patch, &candidate->structure);
    }
}
