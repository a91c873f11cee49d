#include "tracking/tracker.h"

enum { FEWEST_MATCHES = 20, FEWEST_TO_RESUME = 40, ROTATIONS = 27, FINALISTS = 3 };
/* Shares of the points in view that match. */
static const float LOWEST_MATCH = 0.3f;
static const float LOWEST_USUAL_MATCH = 0.5f;
static const float LIGHT_CHANGE = 0.03f; /* a gain that the exposure does not explain */
static const float SEARCH_BELOW = 0.7f;  /* of the usual match */
/* A fast turn moves points by what it covers in this time, but at most by that angle. */
static const float SMEAR_S = 0.0012f, MOST_SMEAR = 0.002f;
static const double LIKELY_DEVIATIONS = 2;

void tracker_init(Tracker *tracker, Arena *arena, const Reference *reference, bool simd) {
    aligner_init(&tracker->aligner, arena, reference, simd);
    tracker_restart(tracker);
}

void tracker_restart(Tracker *tracker) { tracker->usual_match = 0.8f; }

static Alignment starting_at(const View *view, const Reference *reference) {
    return (Alignment){
        .T_frame_reference = se3_between(view->T_cam_world, reference->view.T_cam_world),
        .transfer = view_transfer(view, &reference->view),
        .brightness_held = view->brightness_held,
    };
}

/* For when the exposure is unknown or wrong: the gain that equates the mean intensities. */
static Alignment with_free_brightness(Alignment alignment, const Reference *reference,
                                      const Pyramid *frame) {
    float gain = (pyramid_brightness(frame).mean + 1) / (reference->mean_intensity + 1);
    alignment.transfer = (Transfer){gain, 0};
    alignment.brightness_held = false;
    return alignment;
}

static void try_alignment(Tracker *tracker, const Reference *reference, const Pyramid *frame,
                          int coarsest, Alignment trial, Alignment *best) {
    if (!align_levels(&tracker->aligner, reference, frame, coarsest, 0, &trial)) return;
    /* Free brightness always fits a little better, so it has to be clearly better. */
    float margin = best->brightness_held && !trial.brightness_held ? 1.3f : 1;
    if (trial.matched > margin * best->matched) *best = trial;
}

static bool is_usual(const Tracker *tracker, const Alignment *alignment) {
    return alignment->matched >= FEWEST_MATCHES &&
           alignment_match(alignment) >
               max_float(SEARCH_BELOW * tracker->usual_match, LOWEST_USUAL_MATCH);
}

static float coarse_cost(const Alignment *alignment) {
    return alignment->energy * (1.3f - 0.3f * alignment->visible);
}

/* Keeps `finalists` sorted, and free of trials that fell into the same minimum. */
static void rank(Alignment finalists[FINALISTS], int *count, const Alignment *trial, double same) {
    int place = *count;
    for (int i = 0; i < *count; i++) {
        Se3 between = se3_between(trial->T_frame_reference, finalists[i].T_frame_reference);
        if (vec3_norm(so3_log(between.R)) < same) place = i;
    }
    if (place == FINALISTS) place--;
    if (place < *count && coarse_cost(&finalists[place]) <= coarse_cost(trial)) return;
    if (place == *count) ++*count;
    for (; place > 0 && coarse_cost(trial) < coarse_cost(&finalists[place - 1]); place--)
        finalists[place] = finalists[place - 1];
    finalists[place] = *trial;
}

/* The paper's 27 small rotations, on the coarsest level. The best few are taken all the way. */
static void search_rotations(Tracker *tracker, const Reference *reference, const Pyramid *frame,
                             const Alignment *centre, Alignment *best) {
    int top = reference->levels - 1, count = 0;
    double pixel = (1 << top) / pinhole_focal(reference->K), angle = 2 * pixel;
    Alignment finalists[FINALISTS];
    for (int i = 0; i < ROTATIONS; i++) {
        double twist[6] = {
            0, 0, 0, (i % 3 - 1) * angle, (i / 3 % 3 - 1) * angle, (i / 9 - 1) * 0.15};
        Alignment trial = *centre;
        trial.T_frame_reference = se3_mul(se3_exp(twist), centre->T_frame_reference);
        if (align_levels(&tracker->aligner, reference, frame, top, top, &trial))
            rank(finalists, &count, &trial, 0.5 * pixel);
    }
    for (int i = 0; i < count && !is_usual(tracker, best); i++)
        try_alignment(tracker, reference, frame, top - 1, finalists[i], best);
}

/* A level whose pixels are larger than the prediction's error has nothing to add to it. */
static void try_inertial(Tracker *tracker, const Reference *reference, const Pyramid *frame,
                         Alignment trial, const PosePrior *prior, Alignment *best) {
    double variance =
        prior->turn_variance + prior->place_variance * pow2(reference->scene_inverse_depth);
    double pixels = LIKELY_DEVIATIONS * sqrt(variance) * pinhole_focal(reference->K);
    int top = reference->levels - 1, coarsest = 0;
    while (coarsest < top && pixels > 1 << coarsest) coarsest++;
    trial.T_frame_reference = prior->T_frame_reference;
    trial.prior = prior;
    try_alignment(tracker, reference, frame, coarsest, trial, best);
}

bool tracker_track(Tracker *tracker, const Reference *reference, const Pyramid *frame,
                   const Guesses *guesses, bool resuming, Alignment *best) {
    int top = reference->levels - 1;
    Alignment predicted = starting_at(&guesses->predicted, reference);
    predicted.smear_pixels =
        pinhole_focal(reference->K) * min_float(SMEAR_S * guesses->turn_rate, MOST_SMEAR);
    Alignment unmoved = predicted;
    unmoved.T_frame_reference = starting_at(&guesses->last, reference).T_frame_reference;
    Alignment relit = with_free_brightness(predicted, reference, frame);

    *best = (Alignment){0};
    if (guesses->inertial) {
        try_inertial(tracker, reference, frame, predicted, guesses->inertial, best);
        relit.T_frame_reference = guesses->inertial->T_frame_reference;
    }
    if (!is_usual(tracker, best)) try_alignment(tracker, reference, frame, top, predicted, best);
    /* A coarse level that is mostly a moving object can lead a good prediction astray. */
    if (!is_usual(tracker, best)) try_alignment(tracker, reference, frame, 1, predicted, best);
    if (!is_usual(tracker, best)) try_alignment(tracker, reference, frame, top, unmoved, best);
    if (!is_usual(tracker, best)) try_alignment(tracker, reference, frame, top, relit, best);
    if (!is_usual(tracker, best))
        search_rotations(tracker, reference, frame, predicted.brightness_held ? &predicted : &relit,
                         best);

    if (best->brightness_held && fabsf(best->gain_error) > LIGHT_CHANGE) {
        Alignment freed = *best;
        freed.brightness_held = false;
        if (align_levels(&tracker->aligner, reference, frame, 1, 0, &freed)) *best = freed;
    }

    float match = alignment_match(best);
    /* A poor frame is let through, but not a run of them: that is how a wrong map looks. */
    float usual = tracker->usual_match + 0.25f * (match - tracker->usual_match);
    if (best->matched < (resuming ? FEWEST_TO_RESUME : FEWEST_MATCHES) ||
        match < (resuming ? LOWEST_USUAL_MATCH : LOWEST_MATCH) || usual < LOWEST_USUAL_MATCH)
        return false;
    tracker->usual_match = usual;
    return true;
}

View alignment_view(const Alignment *alignment, const Reference *reference, double exposure_us) {
    const Transfer *transfer = &alignment->transfer;
    return (View){
        .T_cam_world =
            se3_normalised(se3_mul(alignment->T_frame_reference, reference->view.T_cam_world)),
        .log_gain = reference->view.log_gain + log(transfer->gain),
        .offset = transfer->offset + transfer->gain * reference->view.offset,
        .exposure_us = exposure_us,
        .brightness_held = alignment->brightness_held,
    };
}
