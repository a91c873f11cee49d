/* The filter on the tracking thread, with its anchor's place in the map and in the world. It is
 * whole in itself, so that an earlier copy can take its place. */
#pragma once

#include "filter/prior.h"
#include "filter/update.h"
#include "output/world.h"

/* What the filter's anchor is. */
typedef enum {
    ANCHOR_NONE,    /* there is no filter yet */
    ANCHOR_ADRIFT,  /* a pose that only the IMU knows */
    ANCHOR_AT_REST, /* where the camera stands */
    ANCHOR_IN_MAP,  /* a tracked frame */
    ANCHOR_KEYFRAME /* the newest one, so that the window can go on from it */
} Anchor;

typedef struct {
    Filter filter;
    Anchor anchor;
    int64_t anchor_ns;
    Se3 T_anchor_map;
    World world;
    /* A range finder's, until the IMU can confirm it. It may be in feet, so it is published, and
     * not built on. A variance of zero is none. */
    Estimate unconfirmed_scale;
} Course;

static inline bool course_is_in_map(const Course *course) {
    return course->anchor >= ANCHOR_IN_MAP;
}

/* The filter, with that scale if it allows it: `spare` or the course's own. */
const Filter *course_filter(const Course *course, Filter *spare);

/* Its mean, in true metres. */
State course_state(const Course *course);

/* Where the camera is in the world. */
Vec3 course_place(const Course *course);

/* Anchors the filter where its camera is now, without moving anything in the world. */
void course_reanchor(Course *course, Anchor anchor, Se3 T_cam_map);

/* Takes the window's filter, which is anchored at a newer keyframe, and is at that one's time. */
void course_adopt(Course *course, const Filter *filter, Se3 T_keyframe_map);

/* After a correction: the camera stays at `place`, and moves on from there gradually. */
void course_ease_from(Course *course, Vec3 place);

/* After a change that is no correction: the camera stays at `place`. */
void course_go_on_from(Course *course, Vec3 place);
