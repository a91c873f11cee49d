/* Who is to blame when the gate refuses the camera. Each answer is on trial until the two sensors
 * have agreed for a while, and gives way to the next if they do not. */
#pragma once

#include "estimator/course.h"
#include "filter/update.h"

typedef enum {
    BLAME_NOBODY, /* or the one frame */
    BLAME_BIASES, /* they have stepped */
    BLAME_CAMERA, /* its pose has slipped, or the scene moves */
    BLAME_MAP,    /* only a new one will do */
    BLAME_FILTER  /* nothing that it holds can be kept */
} Blame;

typedef struct {
    Blame blame;
    double blamed_s;            /* since when */
    double refused_s, agreed_s; /* in a row */
    double doubt;               /* the speed that one of the two sensors may be wrong by */
    Trend trend;
    Course older, newer; /* a fault is noticed late: `older` is from before it began */
} Dispute;

/* For a frame that the gate let through. */
void dispute_agree(Dispute *dispute, double step_s);

/* For one that it refused. Gives the remedy to try now: BLAME_NOBODY to pass the frame over. */
Blame dispute_refuse(Dispute *dispute, double step_s);

/* For a remedy that is taken out of turn. */
void dispute_blame(Dispute *dispute, Blame blame);

/* Last, for each frame. */
void dispute_remember(Dispute *dispute, const Course *course);

/* Nothing before this course is to be gone back to. */
void dispute_begin_at(Dispute *dispute, const Course *course);
