#include "mapping/mapping.h"

static void move_frame(TrackedFrame *to, TrackedFrame *from) {
    Pyramid spare = to->pyramid;
    *to = *from;
    from->pyramid = spare;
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
        if (sound) mapper_finish_keyframe(mapper, &mapping->watch);
    }

    pthread_mutex_lock(&mapping->lock);
    mapping->busy = false;
    mapping->totals = mapping->watch;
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
    mapping->waiting.pyramid = pyramid_allocate(arena, camera->width, camera->height);
    mapping->mapped.pyramid = pyramid_allocate(arena, camera->width, camera->height);
    reference_init(&mapping->next_reference, arena, &mapping->mapped.pyramid, settings->points);
    mapping->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    mapping->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    mapping->threaded = settings->threads == 2;
    if (arena->failed) return false;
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

Stopwatch mapping_totals(Mapping *mapping) {
    pthread_mutex_lock(&mapping->lock);
    Stopwatch totals = mapping->totals;
    pthread_mutex_unlock(&mapping->lock);
    return totals;
}
