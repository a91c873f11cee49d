/* An attempt at a new map leaves the old one alone until it is installed. */
#include <string.h>

#include "check.h"
#include "mapping/first_map.h"

enum { WIDTH = 160, HEIGHT = 120, SEEDS = 150 };

/* A wall one unit away, and a step to the side that moves it by `shift` pixels. */
static MapStart wall(Pyramid pyramids[2], Seed seeds[SEEDS], int shift) {
    const Image *first = &pyramids[0].level[0], *second = &pyramids[1].level[0];
    paint_waves(first, 0.5);
    for (int i = 0; i < WIDTH * HEIGHT; i++)
        image_row(second, i / WIDTH)[i % WIDTH] = image_row(first, i / WIDTH)[(i + shift) % WIDTH];
    for (int i = 0; i < SEEDS; i++) seeds[i] = (Seed){whole(20, 140), whole(10, 110), 1};
    View views[2] = {{.T_cam_world = se3_identity()},
                     {.T_cam_world = nudged(se3_identity(), 0, -0.01 * shift)}};
    return (MapStart){
        {pyramids, pyramids + 1}, {views[0], views[1]}, seeds, SEEDS, .scene_inverse_depth = 1};
}

int main(void) {
    Arena arena = {0};
    Mapper *mapper = ARENA_NEW(&arena, Mapper, 1);
    FirstMap *map = ARENA_NEW(&arena, FirstMap, 1);
    Window *before = ARENA_NEW(&arena, Window, 1);
    mapper_init(mapper, &arena,
                &(edso_camera){WIDTH, HEIGHT, WIDTH, HEIGHT, 100, 100, 80, .cy = 60},
                &(edso_settings){.points = 300, .keyframes = 4, .iterations = 4});
    first_map_init(map, &arena, WIDTH, HEIGHT, 300, true);
    Pyramid pyramids[2] = {pyramid_allocate(&arena, WIDTH, HEIGHT),
                           pyramid_allocate(&arena, WIDTH, HEIGHT)};
    Reference *reference = ARENA_NEW(&arena, Reference, 1);
    reference_init(reference, &arena, pyramids, 300);
    Seed seeds[SEEDS];

    MapStart start = wall(pyramids, seeds, 5);
    CHECK(first_map_try(map, mapper, &start, reference));
    CHECK(mapper->window.count == 0);
    first_map_install(map, mapper, &start);
    mapper_finish_keyframe(mapper, &(Stopwatch){0});
    CHECK(mapper->window.count == 2 && window_point_count(&mapper->window) > 100);

    memcpy(before, &mapper->window, sizeof *before);
    Point point = before->slot[0].points[0];
    int16_t pixel = before->slot[1].pyramid.level[0].pixels[999];
    start = wall(pyramids, seeds, 8);
    memset(pyramids[1].level[0].pixels, UNUSABLE, sizeof(int16_t) * WIDTH * HEIGHT);
    CHECK(!first_map_try(map, mapper, &start, reference));
    CHECK(memcmp(before, &mapper->window, sizeof *before) == 0);
    CHECK(before->slot[0].points[0].id == point.id &&
          before->slot[0].points[0].inverse_depth == point.inverse_depth);
    CHECK(before->slot[1].pyramid.level[0].pixels[999] == pixel);

    /* The seeds show a pixel of parallax, and the images none. */
    start = wall(pyramids, seeds, 0);
    start.view[1].T_cam_world = nudged(se3_identity(), 0, -0.01);
    CHECK(!first_map_try(map, mapper, &start, reference));
    arena_free(&arena);
    return finish();
}
