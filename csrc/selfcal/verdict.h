/* Gathers the findings of many windows, and decides when they are enough to act on.
 *
 * Their errors are not the pixels' noise but what the model leaves out: a rolling shutter, gloss,
 * things that move. So a correction is judged by the share of the misfit that it explains, against
 * the share that single findings explain by disagreeing with one another. */
#pragma once

#include "selfcal/examiner.h"

enum { LENS, VIGNETTE, RESPONSE, GROUPS };

typedef struct {
    Finding gathered;            /* as an energy of the whole correction, in units of chi squared */
    double scatter[GROUPS];      /* the mean share of a finding that disagrees with the rest */
    double changes;              /* of `wanted`, lately */
    int findings;                /* counted up to a few dozen */
    bool given[GROUPS];          /* by the user */
    bool trusted[GROUPS];        /* given, and never found wrong: its terms stay at zero */
    bool off[GROUPS];            /* given, and so far from what fits that the user should know */
    double metric[TERMS][TERMS]; /* mean squares over the image: of pixels, and of log gains */
    Correction wanted;           /* what frames should be corrected by */
} Verdict;

typedef enum { VERDICT_CONTENT, VERDICT_SUSPICIOUS, VERDICT_CHANGED } Mood;

void verdict_init(Verdict *verdict, const Chart *chart, const edso_camera *camera);

/* For a finding from frames that were corrected by `wanted`. */
Mood verdict_hear(Verdict *verdict, const Finding *finding);
