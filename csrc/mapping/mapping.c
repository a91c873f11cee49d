#include "mapping/mapping.h"

static void move_frame(TrackedFrame *to, TrackedFrame *from) {
    Pyramid spare = to->pyramid;
    *to = *from;
    from->pyramid = spare;
}

static void change_candidates(const Change *change, const Image *image, Candidates *candidates) {
    int kept = 0;
    for (int i = 0; i < candidates->count; i++)
        if (change_patch(change, image, &candidates->items[i].patch))
            candidates->items[kept++] = candidates->items[i];
    candidates->count = kept;
}

/* True when the map and its reference have been carried over to a new correction. */
static bool recalibrate(Mapping *mapping) {
    Window *window = &mapping->mapper.window;
    Reference *reference = &mapping->next_reference;
    Pyramid *spare = &mapping->mapped.pyramid;
    if (!calibrator_examine(&mapping->calibrator, window)) return false;
    calibrator_adopt(&mapping->calibrator, window, spare);
    for (int age = 0; age < window->count - 1; age++)
        change_candidates(&mapping->calibrator.change, &spare->level[0],
                          &mapping->mapper.candidates[window->by_age[age]]);
    Se3 T_tracked_world = reference->T_tracked_world;
    reference_build(reference, window, window_newest(window));
    reference->T_tracked_world = T_tracked_world;
    return true;
}

/* Without the lock. */
static MapNews map_frame(Mapping *mapping) {
    TrackedFrame *frame = &mapping->mapped;
    calibrator_count_frame(&mapping->calibrator);
    mapper_search_depths(&mapping->mapper, frame, &mapping->watch);
    if (!frame->is_keyframe) return MAP_UNCHANGED;
    if (!mapper_add_keyframe(&mapping->mapper, frame, &mapping->next_reference, &mapping->watch))
        return MAP_BROKEN;
    mapping->has_next_filter = mapping->mapper.chain.active;
    if (mapping->has_next_filter) mapping->next_filter = mapping->mapper.chain.filter;
    bool recalibrated = frame->may_recalibrate && recalibrate(mapping);
    stopwatch_lap(&mapping->watch, EDSO_STAGE_SELF_CALIBRATE);
    return recalibrated ? MAP_RECALIBRATED : MAP_HAS_NEW_REFERENCE;
}

/* After such news, frames that were tracked before it no longer belong to the map. */
static bool outdates_frames(MapNews news) { return news == MAP_BROKEN || news == MAP_RECALIBRATED; }

static bool has_work(const Mapping *mapping) { return mapping->unfinished || mapping->has_waiting; }

/* One piece of it. Entered and left with the lock held. */
static void work(Mapping *mapping) {
    bool finishing = mapping->unfinished;
    if (!finishing) {
        move_frame(&mapping->mapped, &mapping->waiting);
        mapping->has_waiting = false;
        if (outdates_frames(mapping->news)) return;
    }
    mapping->busy = true;
    pthread_mutex_unlock(&mapping->lock);

    MapNews news = MAP_UNCHANGED;
    stopwatch_start(&mapping->watch);
    if (finishing)
        mapper_finish_keyframe(&mapping->mapper, &mapping->watch);
    else
        news = map_frame(mapping);

    pthread_mutex_lock(&mapping->lock);
    mapping->busy = false;
    mapping->unfinished = news != MAP_UNCHANGED && news != MAP_BROKEN;
    mapping->totals = mapping->watch;
    if (news == MAP_UNCHANGED) return;
    mapping->news = news;
    mapping->calibration = calibrator_status(&mapping->calibrator);
}

static void *work_until_stopped(void *argument) {
    Mapping *mapping = argument;
    pthread_mutex_lock(&mapping->lock);
    while (!mapping->stopping) {
        if (has_work(mapping)) {
            work(mapping);
            pthread_cond_broadcast(&mapping->changed);
        } else {
            pthread_cond_wait(&mapping->changed, &mapping->lock);
        }
    }
    pthread_mutex_unlock(&mapping->lock);
    return NULL;
}

/* Releases the lock. */
static void set_to_work(Mapping *mapping) {
    while (!mapping->threaded && has_work(mapping)) work(mapping);
    pthread_mutex_unlock(&mapping->lock);
    pthread_cond_broadcast(&mapping->changed);
}

bool mapping_init(Mapping *mapping, Arena *arena, const edso_camera *camera,
                  const edso_settings *settings) {
    mapper_init(&mapping->mapper, arena, camera, settings);
    calibrator_init(&mapping->calibrator, arena, camera, &mapping->mapper.schur,
                    !settings->force_scalar);
    mapping->waiting.pyramid = pyramid_allocate(arena, camera->width, camera->height);
    mapping->mapped.pyramid = pyramid_allocate(arena, camera->width, camera->height);
    reference_init(&mapping->next_reference, arena, &mapping->mapped.pyramid, settings->points);
    mapping->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    mapping->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    mapping->threaded = settings->threads == 2;
    if (arena->failed) return false;
    mapping->calibration = calibrator_status(&mapping->calibrator);
    return !mapping->threaded ||
           pthread_create(&mapping->thread, NULL, work_until_stopped, mapping) == 0;
}

void mapping_stop(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    mapping->stopping = true;
    pthread_cond_broadcast(&mapping->changed);
    pthread_mutex_unlock(&mapping->lock);
    if (mapping->threaded) pthread_join(mapping->thread, NULL);
    pthread_cond_destroy(&mapping->changed);
    pthread_mutex_destroy(&mapping->lock);
}

void mapping_submit(Mapping *mapping, TrackedFrame *frame) {
    pthread_mutex_lock(&mapping->lock);
    if (mapping->keyframe_pending) frame->is_keyframe = false;
    mapping->keyframe_pending |= frame->is_keyframe;
    if (!(mapping->has_waiting && mapping->waiting.is_keyframe)) {
        move_frame(&mapping->waiting, frame);
        mapping->has_waiting = true;
    }
    set_to_work(mapping);
}

MapNews mapping_collect(Mapping *mapping, Reference *reference, bool wait) {
    pthread_mutex_lock(&mapping->lock);
    while (wait && mapping->keyframe_pending && mapping->news == MAP_UNCHANGED)
        pthread_cond_wait(&mapping->changed, &mapping->lock);
    MapNews news = mapping->news;
    if (news != MAP_UNCHANGED) {
        if (news != MAP_BROKEN) reference_swap(reference, &mapping->next_reference);
        if (outdates_frames(news)) mapping->has_waiting = false;
        mapping->news = MAP_UNCHANGED, mapping->keyframe_pending = false;
    }
    pthread_mutex_unlock(&mapping->lock);
    return news;
}

Mapper *mapping_borrow(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    while (has_work(mapping) || mapping->busy) pthread_cond_wait(&mapping->changed, &mapping->lock);
    pthread_mutex_unlock(&mapping->lock);
    return &mapping->mapper;
}

void mapping_finish_keyframe(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    mapping->unfinished = true;
    set_to_work(mapping);
}

edso_calibration_status mapping_calibration(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    edso_calibration_status calibration = mapping->calibration;
    pthread_mutex_unlock(&mapping->lock);
    return calibration;
}

Stopwatch mapping_totals(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    Stopwatch totals = mapping->totals;
    pthread_mutex_unlock(&mapping->lock);
    return totals;
}
