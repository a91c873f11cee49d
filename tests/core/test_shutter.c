/* A rolling shutter is found and undone, and a global one is left alone. */
#include "check.h"
#include "shutter/shutter.h"

enum { WIDTH = 212, HEIGHT = 160, POINTS = 300 };
static const Pinhole K = {180, 175, 104, 81};

static Vec3 random_twist(double size) {
    return (Vec3){uniform(-size, size), uniform(-size, size), uniform(-size, size)};
}

/* A distant scene, by a camera that turns by `skew` from the top row to the bottom one. */
static void film(Pyramid *frame, Vec3 skew) {
    for (int v = 0; v < HEIGHT; v++) {
        Mat3 R = so3_exp(vec3_scale(skew, ((HEIGHT - 1) / 2.0 - v) / HEIGHT));
        for (int u = 0; u < WIDTH; u++) {
            Vec3 ray = mat3_apply(&R, pinhole_ray(K, u, v));
            double x = 50 * ray.x / ray.z, y = 50 * ray.y / ray.z;
            double value = 120 + 30 * sin(x + 0.4 * y) + 30 * sin(y - 0.5 * x) + uniform(-0.5, 0.5);
            image_row(frame->level, v)[u] = (int16_t)(lrint(value * INTENSITY_ONE) & ~UNUSABLE);
        }
        pyramid_extend(&image_kernels_simd, frame, v);
    }
}

/* The root mean square, over the pixels that are usable in both, which must be most. */
static double difference(const Image *a, const Image *b) {
    double squares = 0, usable = 0;
    for (int i = 0; i < a->width * a->height; i++) {
        int p = image_row(a, i / a->width)[i % a->width],
            q = image_row(b, i / a->width)[i % a->width];
        if (!((p | q) & UNUSABLE)) squares += pow2(p - q), usable++;
    }
    CHECK(usable > 0.7 * a->width * a->height);
    return sqrt(squares / usable) / INTENSITY_ONE;
}

static void straightens(Arena *arena) {
    Pyramid still = pyramid_allocate(arena, WIDTH, HEIGHT), frames[2];
    Vec3 skew = vec3_scale(vec3_unit(random_twist(1)), 0.05);
    film(&still, (Vec3){0, 0, 0});
    frames[0] = pyramid_allocate(arena, WIDTH, HEIGHT);
    frames[1] = pyramid_allocate(arena, WIDTH, HEIGHT);
    film(&frames[0], skew);
    image_row(frames[0].level, HEIGHT / 2)[50] |= UNUSABLE;
    pyramid_copy(&frames[1], &frames[0]);
    CHECK(difference(frames[0].level, still.level) > 5);
    for (int simd = 0; simd < 2; simd++) {
        Straightener straightener;
        straightener_init(&straightener, arena, still.level, K, simd);
        straightener_take(&straightener, &frames[simd]);
        straighten(&straightener, skew, &frames[simd]);
        CHECK_NEAR(difference(frames[simd].level, still.level), 0, 1);
        CHECK_NEAR(difference(frames[simd].level + 1, still.level + 1), 0, 1.5);
        CHECK(image_row(frames[simd].level, HEIGHT / 2)[50] & UNUSABLE);
    }
    CHECK_NEAR(difference(frames[0].level, frames[1].level), 0, 0.02);
}

static Reference *still_reference(Arena *arena, Pyramid *frame) {
    Window *window = ARENA_NEW(arena, Window, 1);
    Reference *reference = ARENA_NEW(arena, Reference, 1);
    window_init(window, arena, WIDTH, HEIGHT, K, 1, POINTS);
    window->scene_inverse_depth = 1;
    film(frame, (Vec3){0, 0, 0});
    window_add_keyframe(window, frame, &(View){se3_identity(), .sweep.known = true});
    for (int i = 0; i < POINTS; i++) {
        Patch patch = {.u = whole(10, WIDTH - 10), .v = whole(10, HEIGHT - 10)};
        window_add_point(window, 0, &patch, 1)->inliers = 1;
    }
    reference_init(reference, arena, frame, POINTS);
    reference_build(reference, window, 0);
    return reference;
}

/* From frames that each pass through the reference's pose at some rate. */
static double readout_found(Arena *arena, double readout_s) {
    Pyramid frame = pyramid_allocate(arena, WIDTH, HEIGHT);
    const Reference *reference = still_reference(arena, &frame);
    Aligner aligner;
    Shutter shutter;
    aligner_init(&aligner, arena, reference, true);
    shutter_init(&shutter, arena, frame.level, K, true);
    for (int i = 0; i < 40; i++) {
        Vec3 rate = random_twist(1);
        film(&frame, vec3_scale(rate, readout_s));
        shutter_expect(&shutter, vec3_scale(rate, 0.5), &frame);
        Alignment alignment = {se3_identity(), .transfer = {1, 0}};
        CHECK(align_levels(&aligner, reference, &frame, 2, 0, &alignment));
        shutter_settle(&shutter, rate, &aligner, reference, &frame, &alignment);
    }
    return shutter.readout.seconds;
}

int main(void) {
    Arena arena = {0};
    for (int trial = 0; trial < 4; trial++) straightens(&arena);
    CHECK_NEAR(readout_found(&arena, 0), 0, 0);
    CHECK_NEAR(readout_found(&arena, 0.025), 0.025, 0.004);
    CHECK_NEAR(readout_found(&arena, -0.012), -0.012, 0.002); /* an image turned upside down */
    arena_free(&arena);
    return finish();
}
