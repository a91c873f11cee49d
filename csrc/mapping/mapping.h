/* Runs the mapper for the tracker: in turn with it, or on a thread of its own.
 *
 * There is no queue. One frame may wait while another is mapped, and a newer one takes its place,
 * unless it is a keyframe. Every function here is for the tracking thread. */
#pragma once

#include <pthread.h>

#include "mapping/mapper.h"
#include "selfcal/calibrator.h"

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
    enum { KEYFRAME_NONE, KEYFRAME_PENDING, KEYFRAME_READY, KEYFRAME_BROKE_MAP } keyframe;
    Reference next_reference; /* the mapper's while a keyframe is pending */
    Stopwatch totals;
    edso_calibration_status calibration;
    bool has_correction; /* that the calibrator wants adopted */
} Mapping;

/* False when there is no memory or no thread. Then there is nothing to stop. */
bool mapping_init(Mapping *mapping, Arena *arena, const edso_camera *camera,
                  const edso_settings *settings);
void mapping_stop(Mapping *mapping);

/* Takes the frame's pyramid in exchange, and clears `is_keyframe` while another is pending. */
void mapping_submit(Mapping *mapping, TrackedFrame *frame);

typedef enum { MAP_UNCHANGED, MAP_HAS_NEW_REFERENCE, MAP_BROKEN } MapNews;

/* Exchanges `reference` for a newer one, if there is one. `wait` waits for a pending keyframe. */
MapNews mapping_collect(Mapping *mapping, Reference *reference, bool wait);

/* Waits until the mapper is idle. It is the caller's to use until the next frame is submitted. */
Mapper *mapping_borrow(Mapping *mapping);

/* The calibrator's findings so far, and whether it waits for its correction to be adopted. */
edso_calibration_status mapping_calibration(Mapping *mapping);
bool mapping_has_correction(Mapping *mapping);

/* Waits until the mapper is idle, carries the map over to the new correction, and builds
 * `reference` again. No keyframe may be pending. `spare` is a pyramid that is not needed. */
void mapping_adopt_correction(Mapping *mapping, Reference *reference, Pyramid *spare);

/* The mapper's time so far. */
Stopwatch mapping_totals(Mapping *mapping);
