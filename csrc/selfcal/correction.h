/* What self-calibration adds to the user's calibration. All zero changes nothing.
 *
 * With p a place in the frame, measured from the lens's centre in half-diagonals:
 *
 *   lens      the ray that the user's lens puts at p is at p (1 + zoom + radial |p|^2) + shift
 *   vignette  the logarithm of the gain is a sum of |p|^2, |p|^4, p.x and p.y
 *   response  a level x, from 0 to 1, stands for x + (1 - x) (lift + bend x (1 - 2 x))
 *
 * The response has no term for a gamma. Without exposures that cannot be told from the vignette
 * raised to a power (Bergmann, Wang and Cremers, Online Photometric Calibration), and it does no
 * harm: a frame's gain models a change of exposure under any gamma. */
#pragma once

enum {
    ZOOM,
    SHIFT_X,
    SHIFT_Y,
    RADIAL,
    SHADE,
    LIFT = SHADE + 4,
    BEND,
    TERMS,
    LENS_TERMS = SHADE,
    SHADE_TERMS = LIFT - SHADE,
};

typedef struct {
    double term[TERMS];
} Correction;

/* The derivatives of the corrected level by the lift and by the bend. */
static inline float tone_by_lift(float level) { return 1 - level; }
static inline float tone_by_bend(float level) { return (1 - level) * level * (1 - 2 * level); }
