#include "mapping/mapping.h"

static void move_frame(TrackedFrame *to, TrackedFrame *from) {
    Pyramid spare = to->pyramid;
    *to = *from;
    from->pyramid = spare;
}

/* With the lock held, or while the mapper is idle. */
static void post_calibration(Mapping *mapping) {
    mapping->calibration = calibrator_status(&mapping->calibrator);
    mapping->has_correction = mapping->calibrator.has_news;
}

/* Entered and left with the lock held. */
static void map_waiting_frame(Mapping *mapping) {
    Mapper *mapper = &mapping->mapper;
    TrackedFrame *frame = &mapping->mapped;
    move_frame(frame, &mapping->waiting);
    mapping->has_waiting = false;
    if (mapping->keyframe == KEYFRAME_BROKE_MAP) return;
    mapping->busy = true;
    pthread_mutex_unlock(&mapping->lock);

    stopwatch_start(&mapping->watch);
    mapper_search_depths(mapper, frame, &mapping->watch);
    if (frame->is_keyframe) {
        bool sound = mapper_add_keyframe(mapper, frame, &mapping->next_reference, &mapping->watch);
        pthread_mutex_lock(&mapping->lock);
        mapping->keyframe = sound ? KEYFRAME_READY : KEYFRAME_BROKE_MAP;
        pthread_cond_broadcast(&mapping->changed);
        pthread_mutex_unlock(&mapping->lock);
        if (sound) {
            calibrator_watch(&mapping->calibrator, &mapper->window);
            stopwatch_lap(&mapping->watch, EDSO_STAGE_SELF_CALIBRATE);
            mapper_finish_keyframe(mapper, &mapping->watch);
        }
    } else {
        calibrator_watch(&mapping->calibrator, NULL);
    }

    pthread_mutex_lock(&mapping->lock);
    mapping->busy = false;
    mapping->totals = mapping->watch;
    post_calibration(mapping);
}

static void *map_until_stopped(void *argument) {
    Mapping *mapping = argument;
    pthread_mutex_lock(&mapping->lock);
    while (!mapping->stopping) {
        if (mapping->has_waiting) {
            map_waiting_frame(mapping);
            pthread_cond_broadcast(&mapping->changed);
        } else {
            pthread_cond_wait(&mapping->changed, &mapping->lock);
        }
    }
    pthread_mutex_unlock(&mapping->lock);
    return NULL;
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
    post_calibration(mapping);
    return !mapping->threaded ||
           pthread_create(&mapping->thread, NULL, map_until_stopped, mapping) == 0;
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
    if (mapping->keyframe != KEYFRAME_NONE) frame->is_keyframe = false;
    if (frame->is_keyframe) mapping->keyframe = KEYFRAME_PENDING;
    if (!(mapping->has_waiting && mapping->waiting.is_keyframe)) {
        move_frame(&mapping->waiting, frame);
        mapping->has_waiting = true;
    }
    if (!mapping->threaded) map_waiting_frame(mapping);
    pthread_mutex_unlock(&mapping->lock);
    pthread_cond_broadcast(&mapping->changed);
}

MapNews mapping_collect(Mapping *mapping, Reference *reference, bool wait) {
    MapNews news = MAP_UNCHANGED;
    pthread_mutex_lock(&mapping->lock);
    while (wait && mapping->keyframe == KEYFRAME_PENDING)
        pthread_cond_wait(&mapping->changed, &mapping->lock);
    if (mapping->keyframe == KEYFRAME_READY) {
        Reference spare = *reference;
        *reference = mapping->next_reference;
        mapping->next_reference = spare;
        news = MAP_HAS_NEW_REFERENCE;
    } else if (mapping->keyframe == KEYFRAME_BROKE_MAP) {
        mapping->has_waiting = false;
        news = MAP_BROKEN;
    }
    if (news != MAP_UNCHANGED) mapping->keyframe = KEYFRAME_NONE;
    pthread_mutex_unlock(&mapping->lock);
    return news;
}

Mapper *mapping_borrow(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    while (mapping->has_waiting || mapping->busy)
        pthread_cond_wait(&mapping->changed, &mapping->lock);
    pthread_mutex_unlock(&mapping->lock);
    return &mapping->mapper;
}

edso_calibration_status mapping_calibration(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    edso_calibration_status calibration = mapping->calibration;
    pthread_mutex_unlock(&mapping->lock);
    return calibration;
}

bool mapping_has_correction(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    bool has_correction = mapping->has_correction;
    pthread_mutex_unlock(&mapping->lock);
    return has_correction;
}

static void change_candidates(const Change *change, const Image *image, Candidates *candidates) {
    int kept = 0;
    for (int i = 0; i < candidates->count; i++)
        if (change_patch(change, image, &candidates->items[i].patch))
            candidates->items[kept++] = candidates->items[i];
    candidates->count = kept;
}

void mapping_adopt_correction(Mapping *mapping, Reference *reference, Pyramid *spare) {
    Mapper *mapper = mapping_borrow(mapping);
    Window *window = &mapper->window;
    calibrator_adopt(&mapping->calibrator, window, spare);
    for (int age = 0; age < window->count; age++)
        change_candidates(&mapping->calibrator.change, &spare->level[0],
                          &mapper->candidates[window->by_age[age]]);
    reference_build(reference, window, window_newest(window));
    post_calibration(mapping);
}

Stopwatch mapping_totals(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    Stopwatch totals = mapping->totals;
    pthread_mutex_unlock(&mapping->lock);
    return totals;
}
