#include "tracking/tracker.h"

enum { FEWEST_MATCHES = 20, FEWEST_TO_RESUME = 40, ROTATIONS = 27, FINALISTS = 3 };
/* Shares of the points in view that match. */
static const float LOWEST_MATCH = 0.3f;
static const float LOWEST_USUAL_MATCH = 0.5f;
static const float LIGHT_CHANGE = 0.03f; /* a gain that the exposure does not explain */
static const float LIGHT_JUMP = 0.4f; /* its logarithm, beyond which the prediction's is hopeless */
static const float SEARCH_BELOW = 0.7f; /* of the usual match */
/* A fast turn moves points by what it covers in this time, but at most by that angle. */
static const float SMEAR_S = 0.0012f, MOST_SMEAR = 0.002f;
static const double LIKELY_DEVIATIONS = 2;
/* The last velocity's next miss may be this multiple of its recent ones, which fade by a frame. */
static const float SURPRISE = 2, MISS_MEMORY = 0.8f;
static const float SHORT_CUT_MATCH = 0.9f; /* of the usual, for the coarse levels to be spared */
static const double SAME_PIXELS = 1;
/* This far from the true pose, points match only by chance. */
static const double CHANCE_PIXELS = 4;
/* In passes over the finest level, of which an ordinary frame takes about three. */
enum { MOST_WORK = 40, FINALIST_WORK = 8, MOST_ATTEMPTS = 8 };

void tracker_init(Tracker *tracker, Arena *arena, const Reference *reference, bool simd) {
    aligner_init(&tracker->aligner, arena, reference, simd);
    tracker_restart(tracker);
}

void tracker_restart(Tracker *tracker) {
    tracker->usual_match = 0.8f, tracker->missed_pixels = 8, tracker->failures = 0;
}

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

/* One frame's attempts. */
typedef struct {
    Tracker *tracker;
    const Reference *reference;
    const Pyramid *frame;
    uint32_t work_before;
    float patience;
    Alignment best;
    Alignment finished[MOST_ATTEMPTS]; /* as each left the coarse levels */
    int finished_count;
} Search;

/* How far apart two alignments put the image, roughly. */
static double pixels_between(const Reference *reference, const Alignment *a, const Alignment *b) {
    Se3 T = se3_between(a->T_frame_reference, b->T_frame_reference);
    return pinhole_focal(reference->K) *
           (vec3_norm(so3_log(T.R)) + vec3_norm(T.t) * reference->scene_inverse_depth);
}

/* Most guesses fall into one minimum, and the fine levels would only find it again. */
static bool is_new(Search *s, const Alignment *trial) {
    for (const Alignment *a = s->finished; a < s->finished + s->finished_count; a++)
        if (a->brightness_held == trial->brightness_held &&
            pixels_between(s->reference, a, trial) < SAME_PIXELS)
            return false;
    if (s->finished_count < MOST_ATTEMPTS) s->finished[s->finished_count++] = *trial;
    return true;
}

static void try_alignment(Search *s, int coarsest, Alignment trial) {
    Aligner *aligner = &s->tracker->aligner;
    if (coarsest > 0) align_levels(aligner, s->reference, s->frame, coarsest, 1, &trial);
    if (!is_new(s, &trial) || !align_levels(aligner, s->reference, s->frame, 0, 0, &trial)) return;
    /* Free brightness always fits a little better, so it has to be clearly better. */
    float margin = s->best.brightness_held && !trial.brightness_held ? 1.3f : 1;
    if (trial.matched > margin * s->best.matched) s->best = trial;
}

static bool matches_as_usual(const Search *s, float share) {
    return s->best.matched >= FEWEST_MATCHES &&
           alignment_match(&s->best) >
               max_float(share * s->tracker->usual_match, LOWEST_USUAL_MATCH);
}

/* Whether more attempts are wanted, and the frame has more than `reserve` passes left for them. */
static bool goes_on(const Search *s, int reserve) {
    bool lost = alignment_match(&s->best) < LOWEST_MATCH;
    float passes = MOST_WORK * (lost ? s->patience : min_float(s->patience, 1)) - reserve;
    uint32_t work = s->tracker->aligner.work - s->work_before;
    return !matches_as_usual(s, SEARCH_BELOW) && work < passes * s->reference->level[0].capacity;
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

/* The paper's 27 small rotations, on the coarsest level: no rotation first, and then from where the
 * last frame left off. The best few are taken all the way. */
static void search_rotations(Search *s, const Alignment *centre) {
    int top = s->reference->levels - 1, count = 0, *last = &s->tracker->last_rotation;
    double pixel = (1 << top) / pinhole_focal(s->reference->K), angle = 2 * pixel;
    Alignment finalists[FINALISTS];
    for (int tried = 0; tried < ROTATIONS && goes_on(s, FINALIST_WORK); tried++) {
        static const int SIDES[3] = {0, -1, 1};
        int i = tried ? (*last = *last % (ROTATIONS - 1) + 1) : 0;
        double twist[6] = {
            0, 0, 0, SIDES[i % 3] * angle, SIDES[i / 3 % 3] * angle, SIDES[i / 9] * 0.15};
        Alignment trial = *centre;
        trial.T_frame_reference = se3_mul(se3_exp(twist), centre->T_frame_reference);
        if (align_roughly(&s->tracker->aligner, s->reference, s->frame, &trial))
            rank(finalists, &count, &trial, 0.5 * pixel);
    }
    for (int i = 0; i < count && (i == 0 || goes_on(s, 0)); i++)
        try_alignment(s, top, finalists[i]);
}

/* A level whose pixels are larger than a prediction's error has nothing to add to it. */
static int level_for(const Reference *reference, double error_pixels) {
    int level = 0;
    while (level < reference->levels - 1 && error_pixels > 1 << level) level++;
    return level;
}

static double likely_pixels(const Reference *reference, const PosePrior *prior) {
    double variance =
        prior->turn_variance + prior->place_variance * pow2(reference->scene_inverse_depth);
    return LIKELY_DEVIATIONS * sqrt(variance) * pinhole_focal(reference->K);
}

static void try_inertial(Search *s, Alignment trial, const PosePrior *prior) {
    trial.T_frame_reference = prior->T_frame_reference;
    trial.prior = prior;
    try_alignment(s, level_for(s->reference, likely_pixels(s->reference, prior)), trial);
}

/* Whether the best alignment is the background's, with something large in front of it: few points
 * match, but far more than by chance, and just where the IMU expects them. */
static bool is_background(Search *s, const PosePrior *prior) {
    Alignment expected = {.T_frame_reference = prior->T_frame_reference}, beside = s->best;
    double pixels = likely_pixels(s->reference, prior);
    if (s->best.matched < FEWEST_TO_RESUME || pixels > 2 * CHANCE_PIXELS ||
        pixels_between(s->reference, &s->best, &expected) > SAME_PIXELS + pixels)
        return false;
    double angle = CHANCE_PIXELS / pinhole_focal(s->reference->K) / sqrt(2);
    beside.T_frame_reference =
        se3_mul(se3_exp((double[6]){0, 0, 0, angle, angle, 0}), beside.T_frame_reference);
    align_count(&s->tracker->aligner, s->reference, &s->frame->level[0], &beside);
    return s->best.matched >= FEWEST_MATCHES + 2 * beside.matched;
}

/* From the IMU's prediction or the last velocity's, on as few levels as they need. */
static void try_short_cut(Search *s, const Guesses *guesses, const Alignment *predicted,
                          bool resuming) {
    int coarsest = level_for(s->reference, SURPRISE * s->tracker->missed_pixels);
    if (guesses->inertial)
        try_inertial(s, *predicted, guesses->inertial);
    else if (coarsest < s->reference->levels - 1 && !resuming)
        try_alignment(s, coarsest, *predicted);
}

/* There is time for only a few attempts, so the order counts. */
static void search_widely(Search *s, const Guesses *guesses, const Alignment *predicted) {
    int top = s->reference->levels - 1;
    Alignment relit = with_free_brightness(*predicted, s->reference, s->frame);
    if (guesses->inertial) relit.T_frame_reference = guesses->inertial->T_frame_reference;
    bool light_jumped = fabsf(logf(relit.transfer.gain / predicted->transfer.gain)) > LIGHT_JUMP;
    const Alignment *centre = predicted->brightness_held && !light_jumped ? predicted : &relit;
    if (s->patience > 0 && s->tracker->failures % 2) {
        search_rotations(s, centre); /* the last frame had its time for the rest */
        return;
    }
    if (light_jumped) try_alignment(s, top, relit);
    if (!light_jumped || goes_on(s, 0)) try_alignment(s, top, *predicted);
    /* A coarse level that is mostly a moving object can lead a good prediction astray. */
    if (goes_on(s, 0)) try_alignment(s, 1, *predicted);
    Alignment unmoved = *predicted;
    unmoved.T_frame_reference = starting_at(&guesses->last, s->reference).T_frame_reference;
    if (goes_on(s, 0)) try_alignment(s, top, unmoved);
    if (!light_jumped && goes_on(s, 0)) try_alignment(s, top, relit);
    search_rotations(s, centre);
}

bool tracker_track(Tracker *tracker, const Reference *reference, const Pyramid *frame,
                   const Guesses *guesses, bool resuming, Alignment *best) {
    Search search, *s = &search; /* not zeroed whole: `finished` is large */
    s->tracker = tracker, s->reference = reference, s->frame = frame;
    s->work_before = tracker->aligner.work, s->finished_count = 0, s->best = (Alignment){0};
    s->patience = guesses->patience;
    Alignment predicted = starting_at(&guesses->predicted, reference);
    predicted.smear_pixels =
        pinhole_focal(reference->K) * min_float(SMEAR_S * guesses->turn_rate, MOST_SMEAR);
    if (!resuming) tracker->last_rotation = 0, tracker->failures = 0;
    try_short_cut(s, guesses, &predicted, resuming);
    if (!matches_as_usual(s, guesses->inertial ? SEARCH_BELOW : SHORT_CUT_MATCH)) {
        if (guesses->inertial && is_background(s, guesses->inertial)) {
            *best = s->best, best->is_background = true;
            tracker->failures = 0;
            return true;
        }
        search_widely(s, guesses, &predicted);
    }

    *best = s->best;
    if (best->brightness_held && fabsf(best->gain_error) > LIGHT_CHANGE) {
        Alignment freed = *best;
        freed.brightness_held = false;
        if (align_levels(&tracker->aligner, reference, frame, 1, 0, &freed)) *best = freed;
    }

    float match = alignment_match(best);
    /* A poor frame is let through, but not a run of them: that is how a wrong map looks. */
    float usual = tracker->usual_match + 0.25f * (match - tracker->usual_match);
    if (best->matched < (resuming ? FEWEST_TO_RESUME : FEWEST_MATCHES) ||
        match < (resuming ? LOWEST_USUAL_MATCH : LOWEST_MATCH) || usual < LOWEST_USUAL_MATCH) {
        tracker->failures += s->patience > 0;
        return false;
    }
    tracker->failures = 0;
    tracker->usual_match = usual;
    tracker->missed_pixels = max_float(pixels_between(reference, best, &predicted),
                                       MISS_MEMORY * tracker->missed_pixels);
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
