/* The tracker's work on a frame is bounded, and small when its prediction has been right. */
#include "check.h"
#include "image/image_kernels.h"
#include "tracking/tracker.h"

enum { WIDTH = 424, HEIGHT = 320, POINTS = 800 };

static void paint(Pyramid *frame, double frequency) {
    paint_waves(frame->level, frequency);
    for (int y = 0; y < HEIGHT; y++) pyramid_extend(&image_kernels_simd, frame, y);
}

/* In passes over the finest level. */
static double work_on(Tracker *tracker, const Reference *reference, const Pyramid *frame,
                      float patience, bool is_found) {
    Guesses guesses = {reference->view, reference->view, .patience = patience};
    uint32_t before = tracker->aligner.work;
    CHECK(tracker_track(tracker, reference, frame, &guesses, false, &(Alignment){0}) == is_found);
    return (double)(tracker->aligner.work - before) / POINTS;
}

int main(void) {
    Arena arena = {0};
    Window *window = ARENA_NEW(&arena, Window, 1);
    Reference *reference = ARENA_NEW(&arena, Reference, 1);
    Pyramid frame = pyramid_allocate(&arena, WIDTH, HEIGHT);
    window_init(window, &arena, WIDTH, HEIGHT, (Pinhole){300, 300, 212, 160}, 1, POINTS);
    window->scene_inverse_depth = 1;
    paint(&frame, 0.1);
    window_add_keyframe(window, &frame, &(View){.T_cam_world = se3_identity()});
    for (int i = 0; i < POINTS; i++) {
        Patch patch = {.u = whole(10, WIDTH - 10), .v = whole(10, HEIGHT - 10)};
        window_add_point(window, 0, &patch, 1)->inliers = 1;
    }
    reference_init(reference, &arena, &frame, POINTS);
    reference_build(reference, window, 0);
    Tracker tracker;
    tracker_init(&tracker, &arena, reference, true);

    const Pyramid *same = &window->slot[0].pyramid;
    double at_first = work_on(&tracker, reference, same, 1, true), hovering = 0;
    for (int i = 0; i < 20; i++) hovering = work_on(&tracker, reference, same, 1, true);
    CHECK(hovering < 0.6 * at_first);

    paint(&frame, 0.037);
    double hurried = work_on(&tracker, reference, &frame, 0, false);
    double usual = work_on(&tracker, reference, &frame, 1, false);
    CHECK(hurried < usual && usual < 70);
    CHECK(usual < work_on(&tracker, reference, &frame, 3, false));
    arena_free(&arena);
    return finish();
}
