/* Runs the mapper for the tracker: in turn with it, or on a thread of its own.
 *
 * There is no queue. One frame may wait while another is mapped, and a newer one takes its place,
 * unless it is a keyframe. Every function here is for the tracking thread. */
#pragma once

#include <pthread.h>

#include "mapping/mapper.h"
#include "selfcal/calibrator.h"

/* What came of a keyframe. */
typedef enum {
    MAP_UNCHANGED,
    MAP_HAS_NEW_REFERENCE,
    MAP_RECALIBRATED, /* that too, and frames must have the calibrator's new correction to fit it */
    MAP_BROKEN
} MapNews;

typedef struct {
    Mapper mapper;
    Calibrator calibrator;
    TrackedFrame mapped;
    Stopwatch watch;
    bool threaded;
    pthread_t thread;

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t changed;
    TrackedFrame waiting;
    bool has_waiting, busy, stopping;
    bool unfinished;       /* the newest keyframe still needs mapper_finish_keyframe() */
    bool keyframe_pending; /* from when it is submitted until its news is collected */
    MapNews news;
    Reference next_reference; /* the mapper's while a keyframe is pending */
    Filter next_filter;       /* and so is this */
    bool has_next_filter;
    Stopwatch totals;
    edso_calibration_status calibration;
} Mapping;

/* False when there is no memory or no thread. Then there is nothing to stop. */
bool mapping_init(Mapping *mapping, Arena *arena, const edso_camera *camera,
                  const edso_settings *settings);
void mapping_stop(Mapping *mapping);

/* Takes the frame's pyramid in exchange, and clears `is_keyframe` while another is pending. */
void mapping_submit(Mapping *mapping, TrackedFrame *frame);

/* Exchanges `reference` for a newer one, if there is one. `wait` waits for a pending keyframe. */
MapNews mapping_collect(Mapping *mapping, Reference *reference, bool wait);

/* The window's filter at the keyframe just collected, or NULL. It lasts until the next is
 * submitted. */
static inline const Filter *mapping_filter(const Mapping *mapping) {
    return mapping->has_next_filter ? &mapping->next_filter : NULL;
}

/* Waits until the mapper is idle. It is the caller's to use until the next frame is submitted. */
Mapper *mapping_borrow(Mapping *mapping);

/* Gives a borrowed mapper back, with a new map whose newest keyframe it is to finish. */
void mapping_finish_keyframe(Mapping *mapping);

/* The calibrator's findings so far. */
edso_calibration_status mapping_calibration(Mapping *mapping);

/* The mapper's time so far. */
Stopwatch mapping_totals(Mapping *mapping);
