/* Helpers on plain numbers. Unlike fmin and fmax, these compile to an instruction or two. */
#pragma once

#include <math.h>

static inline int min_int(int a, int b) { return a < b ? a : b; }
static inline int max_int(int a, int b) { return a > b ? a : b; }
static inline int round_up(int a, int multiple) { return (a + multiple - 1) / multiple * multiple; }

/* These give b when a is NaN. */
static inline float min_float(float a, float b) { return a < b ? a : b; }
static inline float max_float(float a, float b) { return a > b ? a : b; }

/* Gives `low` for NaN. */
static inline float clamp(float a, float low, float high) {
    return min_float(max_float(a, low), high);
}

static inline float square(float a) { return a * a; }
static inline double pow2(double a) { return a * a; }
