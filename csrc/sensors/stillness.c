#include "sensors/stillness.h"

#include <string.h>

#include "math/scalar.h"

enum { LEVEL = 2, COLUMNS = 4, ROWS = 3, FEWEST_CELLS = 2 };
static const float WEAKEST_GRADIENT = 0.3f * INTENSITY_ONE;
/* Of the gradient: a larger difference is another image, or noise, and its shift means nothing. */
static const float LARGEST_DIFFERENCE = 0.7f;

typedef enum { CELL_BLANK, CELL_STILL, CELL_MOVED } Cell;

void stillness_init(Stillness *stillness, Arena *arena, const Pyramid *shape) {
    int level = min_int(LEVEL, shape->levels - 1);
    const Image *image = &shape->level[level];
    *stillness = (Stillness){image_allocate(arena, image->width, image->height), .level = level};
}

static float cell_sum(const Image *image, int left, int top, int width, int height) {
    int sum = 1;
    for (int y = top; y < top + height; y++)
        for (int x = left; x < left + width; x++) sum += image_row(image, y)[x];
    return sum;
}

/* One step of Lucas and Kanade, with the cell's own gain. */
static Cell compare(const Image *kept, const Image *image, int left, int top, float pixels) {
    int width = (image->width - 2) / COLUMNS, height = (image->height - 2) / ROWS;
    float gain =
        cell_sum(kept, left, top, width, height) / cell_sum(image, left, top, width, height);
    float uu = 0, uv = 0, vv = 0, ur = 0, vr = 0, rr = 0;
    for (int y = top; y < top + height; y++) {
        const int16_t *p = image_row(kept, y), *q = image_row(image, y);
#pragma omp simd reduction(+ : uu, uv, vv, ur, vr, rr)
        for (int x = left; x < left + width; x++) {
            float half = (p[x] | q[x]) & UNUSABLE ? 0 : 0.5f, r = 2 * half * (gain * q[x] - p[x]);
            float u = half * (p[x + 1] - p[x - 1]);
            float v = half * (p[x + kept->stride] - p[x - kept->stride]);
            uu += u * u, uv += u * v, vv += v * v, ur += u * r, vr += v * r, rr += r * r;
        }
    }
    float gradient = uu + vv, least = square(WEAKEST_GRADIENT) * width * height;
    if (gradient < least && rr < least) return CELL_BLANK;
    uu += 0.02f * gradient, vv += 0.02f * gradient; /* an edge shows no shift along itself */
    float shift = hypotf(vv * ur - uv * vr, uu * vr - uv * ur) / (uu * vv - uv * uv);
    return shift < pixels && rr < square(LARGEST_DIFFERENCE) * gradient ? CELL_STILL : CELL_MOVED;
}

void stillness_watch(Stillness *stillness, const Pyramid *frame, double step_s, float pixels) {
    const Image *image = &frame->level[stillness->level];
    int cells[3] = {0};
    for (int i = 0; i < COLUMNS * ROWS; i++) {
        int left = 1 + i % COLUMNS * ((image->width - 2) / COLUMNS);
        int top = 1 + i / COLUMNS * ((image->height - 2) / ROWS);
        cells[compare(&stillness->kept, image, left, top, pixels / (1 << stillness->level))]++;
    }
    if (cells[CELL_STILL] >= FEWEST_CELLS && cells[CELL_STILL] > cells[CELL_MOVED]) {
        stillness->still_s += step_s;
        return;
    }
    stillness->still_s = 0;
    memcpy(stillness->kept.pixels, image->pixels, sizeof(int16_t) * image->stride * image->height);
}
