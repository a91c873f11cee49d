#include "image/image.h"

#include <stdlib.h>
#include <string.h>

#include "math/scalar.h"

enum { ROW_MULTIPLE = 16, SMALLEST_SIDE = 12, SMALLEST_AREA = 400 };

Image image_allocate(Arena *arena, int width, int height) {
    int stride = round_up(width, ROW_MULTIPLE);
    /* A spare row takes the vectors that start in the last one. */
    return (Image){ARENA_NEW(arena, int16_t, (size_t)stride *(height + 1)), width, height, stride};
}

Pyramid pyramid_allocate(Arena *arena, int width, int height) {
    Pyramid pyramid = {0};
    do {
        pyramid.level[pyramid.levels++] = image_allocate(arena, width, height);
        width /= 2, height /= 2;
    } while (pyramid.levels < MAX_LEVELS && min_int(width, height) >= SMALLEST_SIDE &&
             width * height >= SMALLEST_AREA);
    return pyramid;
}

void pyramid_copy(Pyramid *to, const Pyramid *from) {
    for (int level = 0; level < from->levels; level++) {
        const Image *image = &from->level[level];
        memcpy(to->level[level].pixels, image->pixels,
               sizeof(int16_t) * image->stride * image->height);
    }
}

Brightness pyramid_brightness(const Pyramid *pyramid) {
    const Image *image = &pyramid->level[pyramid->levels - 1];
    int sum = 0, differences = 0;
    for (int y = 1; y < image->height; y++)
        for (int x = 1; x < image->width; x++) {
            const int16_t *p = image_row(image, y) + x;
            int left = p[-1], above = p[-image->stride];
            sum += *p;
            if (!((*p | left | above) & UNUSABLE)) differences += abs(*p - left) + abs(*p - above);
        }
    float unit = (image->width - 1) * (image->height - 1) * INTENSITY_ONE;
    return (Brightness){sum / unit, differences / (2 * unit)};
}

uint64_t pyramid_fingerprint(const Pyramid *pyramid) {
    const Image *image = &pyramid->level[max_int(pyramid->levels - 2, 0)];
    uint64_t hash = 0;
    for (int y = 0; y < image->height; y++)
        for (int x = 0; x < image->width; x++) hash = hash * 33 + (uint16_t)image_row(image, y)[x];
    return hash;
}
