/* Self-calibration on the mapper's side: examines the window now and then, often while the
 * correction is still moving and seldom once it has settled. */
#pragma once

#include "selfcal/change.h"
#include "selfcal/verdict.h"

typedef struct {
    Chart chart;
    Examiner examiner;
    Verdict verdict;
    Change change; /* its `to` is what frames are corrected by */
    int frames;    /* since the last examination */
    uint32_t corrections;
    int pause; /* the frames to wait for */
} Calibrator;

/* Borrows the couplings of `schur` between its uses. */
void calibrator_init(Calibrator *calibrator, Arena *arena, const edso_camera *camera,
                     const Schur *schur, bool simd);

/* For every mapped frame. */
void calibrator_count_frame(Calibrator *calibrator);

/* For a window that has just been optimised. True when another correction is wanted, which must
 * then be adopted at once. */
bool calibrator_examine(Calibrator *calibrator, const Window *window);

/* Carries the window over to the wanted correction. `change` then does the same for other patches.
 * `spare` is any pyramid whose content is not needed. */
void calibrator_adopt(Calibrator *calibrator, Window *window, Pyramid *spare);

edso_calibration_status calibrator_status(const Calibrator *calibrator);
