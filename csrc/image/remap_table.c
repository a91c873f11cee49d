#include "image/remap_table.h"

#include "math/scalar.h"

static const float LONGEST_STEP = 1.9f; /* source pixels from one working pixel to the next */

bool remap_is_in_frame(const edso_camera *camera, const float xy[2]) {
    return xy[0] >= -0.5f && xy[1] >= -0.5f && xy[0] <= camera->input_width - 0.5f &&
           xy[1] <= camera->input_height - 0.5f;
}

static int count_halvings(const edso_camera *camera) {
    double sum = 0;
    int count = 0, width = camera->width;
    for (int y = 0; y + 1 < camera->height; y += 4)
        for (int x = 0; x + 1 < width; x += 4) {
            const float *here = camera->remap_xy + 2 * (y * width + x);
            const float *right = here + 2, *below = here + 2 * width;
            if (!remap_is_in_frame(camera, here) || !remap_is_in_frame(camera, right) ||
                !remap_is_in_frame(camera, below))
                continue;
            sum += hypotf(right[0] - here[0], right[1] - here[1]);
            sum += hypotf(below[0] - here[0], below[1] - here[1]);
            count += 2;
        }
    int halvings = 0, shorter_side = min_int(camera->input_width, camera->input_height);
    while (sum > LONGEST_STEP * count * (1 << halvings) && shorter_side >> halvings >= 32)
        halvings++;
    return halvings;
}

float remap_vignette_at(const edso_camera *camera, const float xy[2]) {
    if (!camera->vignette) return 1;
    int width = camera->input_width;
    float x = clamp(xy[0], 0, width - 1.001f), y = clamp(xy[1], 0, camera->input_height - 1.001f);
    const float *p = camera->vignette + (int)y * width + (int)x;
    float right = x - (int)x, down = y - (int)y;
    return (1 - down) * (p[0] + right * (p[1] - p[0])) +
           down * (p[width] + right * (p[width + 1] - p[width]));
}

bool remap_is_masked(const edso_camera *camera, int x, int y, int halvings) {
    int side = 2 << halvings;
    x <<= halvings, y <<= halvings;
    for (int i = 0; camera->mask && i < side * side; i++)
        if (!camera->mask[(y + i / side) * camera->input_width + x + i % side]) return true;
    return false;
}

float remap_overall_gain(const edso_camera *camera) {
    float darkest = 1;
    for (int i = 0; i < camera->width * camera->height; i++) {
        const float *xy = camera->remap_xy + 2 * i;
        float vignette = remap_is_in_frame(camera, xy) ? remap_vignette_at(camera, xy) : 1;
        if (vignette >= DARKEST_VIGNETTE) darkest = min_float(vignette, darkest);
    }
    return min_float(LARGEST_GAIN * darkest, 1);
}

/* A frame coordinate in the averaged-down source, in 1/256 of a pixel. */
static int source_position(float coordinate, int frame_size, int halvings) {
    float position = (coordinate + 0.5f) / (1 << halvings) - 0.5f;
    return (int)lrintf(clamp(256 * position, 0, 256 * ((frame_size >> halvings) - 1) - 1));
}

/* Returns how many rows of the source must be kept at once. */
static int schedule_rows(RemapTable *table, const edso_camera *camera) {
    int due = 0, band = 2;
    table->first_row = camera->input_height;
    for (int row = 0; row < camera->height; row++) {
        for (int column = 0; column < camera->width; column++) {
            const float *xy = camera->remap_xy + 2 * (row * camera->width + column);
            if (!remap_is_in_frame(camera, xy)) continue;
            int y = source_position(xy[1], camera->input_height, table->halvings) / 256;
            due = max_int(due, y + 2);
            table->first_row = min_int(table->first_row, y);
        }
        table->rows_due[row] = due;
    }
    for (int i = 0; i < camera->width * camera->height; i++) {
        const float *xy = camera->remap_xy + 2 * i;
        if (!remap_is_in_frame(camera, xy)) continue;
        int y = source_position(xy[1], camera->input_height, table->halvings) / 256;
        band = max_int(band, table->rows_due[i / camera->width] - y);
    }
    return band;
}

static void fill_blocks(RemapTable *table, const edso_camera *camera) {
    float overall = remap_overall_gain(camera);
    int halvings = table->halvings;
    for (int i = 0; i < camera->width * camera->height; i++) {
        int column = i % camera->width, row = i / camera->width, lane = column % 8;
        RemapBlock *block = &table->blocks[row * table->row_blocks + column / 8];
        const float *xy = camera->remap_xy + 2 * i;
        block->gain[lane] = UNUSABLE;
        if (!remap_is_in_frame(camera, xy)) continue;
        float vignette = remap_vignette_at(camera, xy);
        if (!(vignette >= DARKEST_VIGNETTE)) continue;
        int x = source_position(xy[0], camera->input_width, halvings);
        int y = source_position(xy[1], camera->input_height, halvings);
        bool masked = remap_is_masked(camera, x / 256, y / 256, halvings);
        block->offset[lane] = y / 256 % table->ring_rows * table->ring.stride + x / 256;
        block->fractions[lane] = (uint16_t)(y % 256 * 256 + x % 256);
        block->gain[lane] = (int16_t)((lrintf(GAIN_ONE * overall / vignette) & ~UNUSABLE) | masked);
    }
}

void remap_table_init(RemapTable *table, Arena *arena, const edso_camera *camera) {
    int row_blocks = (camera->width + 7) / 8;
    *table = (RemapTable){
        .halvings = count_halvings(camera),
        .rows_due = ARENA_NEW(arena, int, camera->height),
        .row_blocks = row_blocks,
        .blocks = ARENA_NEW(arena, RemapBlock, row_blocks * camera->height),
    };
    if (arena->failed) return;
    /* With rows to spare, for a lens that self-calibration finds to be more curved. */
    table->ring_rows =
        schedule_rows(table, camera) + (camera->input_height >> table->halvings) / 40 + 2;
    table->ring =
        image_allocate(arena, camera->input_width >> table->halvings, table->ring_rows + 1);
    fill_blocks(table, camera);
}
