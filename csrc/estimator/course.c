#include "estimator/course.h"

#include "aids/range.h"
#include "filter/anchor.h"
#include "output/metres.h"

const Filter *course_filter(const Course *course, Filter *spare) {
    if (!course->unconfirmed_scale.variance) return &course->filter;
    Measurement measurement = scale_measurement(&course->filter, course->unconfirmed_scale);
    Innovation innovation = innovation_of(&course->filter, &measurement);
    if (!innovation_passes(&innovation)) return &course->filter;
    double gain[STATES][MOST_ROWS];
    *spare = course->filter;
    filter_update(spare, &innovation, LEARN_ALL, gain);
    return spare;
}

State course_state(const Course *course) {
    Filter spare;
    return state_in_metres(course_filter(course, &spare));
}

Vec3 course_place(const Course *course) {
    State state = course_state(course);
    return world_place(&course->world, &state);
}

void course_reanchor(Course *course, Anchor anchor, Se3 T_cam_map) {
    State state = course_state(course);
    world_move_in_metres(&course->world, state.scale, state.T_anchor_cam);
    StateMatrix F;
    filter_anchor_here(&course->filter, F);
    course->anchor = anchor, course->anchor_ns = course->filter.time_ns;
    course->T_anchor_map = T_cam_map;
}

void course_adopt(Course *course, const Filter *filter, Se3 T_keyframe_map) {
    world_move_in_map(&course->world, se3_between(course->T_anchor_map, T_keyframe_map));
    course->filter = *filter;
    course->anchor = ANCHOR_KEYFRAME, course->anchor_ns = filter->time_ns;
    course->T_anchor_map = T_keyframe_map;
}

void course_ease_from(Course *course, Vec3 place) {
    course->world.easing = vec3_add(course->world.easing, vec3_sub(place, course_place(course)));
}

void course_go_on_from(Course *course, Vec3 place) {
    State state = course_state(course);
    world_go_on_from(&course->world, &state, place);
}
