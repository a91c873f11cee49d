#include "selfcal/calibrator.h"

enum { FEWEST_KEYFRAMES = 3, SAMPLED_POINTS = 270, FEWEST_PATCHES = 200 };
enum { SHORTEST_PAUSE = 3, LONGEST_PAUSE = 90 }; /* frames */
enum { URGENT_FINDINGS = 5, EARLY_FINDINGS = 14 };

void calibrator_init(Calibrator *calibrator, Arena *arena, const edso_camera *camera,
                     const Schur *schur, bool simd) {
    chart_init(&calibrator->chart, arena, camera);
    change_init(&calibrator->change, arena, &calibrator->chart, simd);
    calibrator->examiner.kernels = calibrator->change.kernels;
    calibrator->examiner.couplings = schur->coupling_store;
    if (!arena->failed) verdict_init(&calibrator->verdict, &calibrator->chart, camera);
}

/* The first findings come quickly, as the first motion may show little. So do more of them where
 * the lens is wrong, since each takes the correction only part of the way. */
static void choose_pause(Calibrator *c, Mood mood) {
    const Verdict *verdict = &c->verdict;
    bool urgent = verdict->findings < (verdict->trusted[LENS] ? URGENT_FINDINGS : EARLY_FINDINGS);
    if (mood == VERDICT_CHANGED)
        c->pause = urgent ? SHORTEST_PAUSE : c->pause / 2;
    else if (mood == VERDICT_CONTENT || verdict->findings >= EARLY_FINDINGS)
        c->pause = min_int((urgent ? 1 : 2) * c->pause + SHORTEST_PAUSE, LONGEST_PAUSE);
}

void calibrator_count_frame(Calibrator *c) { c->frames = min_int(c->frames + 1, LONGEST_PAUSE); }

bool calibrator_examine(Calibrator *c, const Window *window) {
    if (!c->chart.usable || c->frames < c->pause || window->count < FEWEST_KEYFRAMES) return false;
    c->frames = 0;
    Finding finding;
    int stride = max_int(window_point_count(window) / SAMPLED_POINTS, 1);
    bool sound = examine_window(&c->examiner, window, &c->chart, &c->change.to, stride, &finding) &&
                 finding.patches >= FEWEST_PATCHES && finding.misfit > 0;
    Mood mood = sound ? verdict_hear(&c->verdict, &finding) : VERDICT_CONTENT;
    choose_pause(c, mood);
    return mood == VERDICT_CHANGED;
}

static void change_points(const Change *change, Keyframe *keyframe) {
    int kept = 0;
    for (int i = 0; i < keyframe->point_count; i++)
        if (change_patch(change, &keyframe->pyramid.level[0], &keyframe->points[i].patch))
            keyframe->points[kept++] = keyframe->points[i];
    keyframe->point_count = kept;
}

void calibrator_adopt(Calibrator *c, Window *window, Pyramid *spare) {
    const Correction *wanted = &c->verdict.wanted;
    double step[TERMS];
    for (int i = 0; i < TERMS; i++) step[i] = wanted->term[i] - c->change.to.term[i];
    if (step[ZOOM] == 0) {
        examiner_relight_views(&c->examiner, window, step);
    } else {
        /* A lens moves the depths too, and so every point must be examined. */
        if (examine_window(&c->examiner, window, &c->chart, &c->change.to, 1, &(Finding){0}))
            examiner_move_window(&c->examiner, window, step);
        /* The prior pulls towards what the wrong lens showed, and would drag the camera there. */
        window_relax_prior(window);
    }
    change_plan(&c->change, wanted);
    for (int age = 0; age < window->count; age++) {
        Keyframe *keyframe = &window->slot[window->by_age[age]];
        change_pyramid(&c->change, &keyframe->pyramid, spare);
        change_points(&c->change, keyframe);
    }
    c->corrections++;
}

edso_calibration_status calibrator_status(const Calibrator *c) {
    const double *term = c->verdict.wanted.term, pixels = c->chart.half_diagonal;
    const bool *off = c->verdict.off;
    return (edso_calibration_status){
        .lens_off = off[LENS],
        /* A vignette is of irradiance, so it cannot fit until the response gives that. */
        .response_off = off[RESPONSE] || (off[VIGNETTE] && !c->verdict.given[RESPONSE]),
        .vignette_off = off[VIGNETTE] && c->verdict.given[RESPONSE],
        .corrections = c->corrections,
        .focal_ratio = 1 + term[ZOOM],
        .centre_shift = {pixels * term[SHIFT_X], pixels * term[SHIFT_Y]},
        .radial = term[RADIAL],
        .corner_gain = exp(term[SHADE] + term[SHADE + 1]),
        .black_lift = term[LIFT],
    };
}
