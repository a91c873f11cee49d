/* Changes of the filter's anchor. Each gives F, the derivative of the new state by the old. */
#pragma once

#include "filter/filter.h"

/* A pose against the anchor, as the map has it. */
typedef struct {
    Se3 T_anchor_cam;        /* in the map's unit */
    double covariance[6][6]; /* of PLACE, in metres, and of TURN */
} MapPose;

/* To the filter's own camera, wherever that is. */
void filter_anchor_here(Filter *filter, StateMatrix F);

/* To a pose of the map. Its error becomes the state's; G is the new state's derivative by it. */
void filter_anchor_at(Filter *filter, const MapPose *pose, StateMatrix F, double G[STATES][6]);
