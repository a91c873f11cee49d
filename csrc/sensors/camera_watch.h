/* The one check for a camera that does not show the world: frozen, stuck or covered. */
#pragma once

#include "math/vec3.h"
#include "sensors/stillness.h"

typedef struct {
    uint64_t fingerprint; /* of the last frame; zero before the first */
    uint64_t repeats;     /* frames in a row that were the same as the one before */
    bool is_real;         /* its frames have differed, or it has been stuck */
    /* Only with an IMU: */
    Stillness stillness;
    bool stuck;          /* the image stands, and the IMU has contradicted it */
    Vec3 rate, old_rate; /* the gyro's, without vibration, and its slow mean */
    double calm_s;       /* for how long the two have been alike */
} CameraWatch;

/* For every frame. */
void camera_watch_repeats(CameraWatch *watch, const Pyramid *frame);

/* After that, with an IMU whose gyro reads `rate`. */
void camera_watch_stillness(CameraWatch *watch, const Pyramid *frame, double step_s, Vec3 rate);

/* A sensor's noise never repeats, so one image again and again is a frozen camera. Only that of a
 * simulator, which stood on one image from its start, is believed. */
static inline bool camera_repeats(const CameraWatch *watch) {
    return watch->repeats > 1 && watch->is_real;
}

static inline bool camera_is_frozen(const CameraWatch *watch) {
    return watch->stuck || camera_repeats(watch);
}

/* Whether the image has stood for long enough to say so. */
bool camera_is_still(const CameraWatch *watch);

/* For an image that stands while the IMU moves. */
void camera_declare_stuck(CameraWatch *watch);
