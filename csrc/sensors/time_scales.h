/* The time scales of a small vehicle and its sensors. The inertial code has no others to tune. */
#pragma once

static const double BRIEF_S = 0.15;      /* vibration and outliers are over within it */
static const double NOTICE_S = 0.3;      /* a lasting change has shown by then */
static const double ERRORS_LAST_S = 0.5; /* those of a tracked pose, and so of the velocity */
static const double TRIAL_S = 1;         /* of agreement, which is enough to go by */
static const double STRETCH_S = 2; /* the last stretch of the path, which can still be mended */
