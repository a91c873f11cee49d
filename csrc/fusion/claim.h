/* Metres are a claim. This decides when it can be made, and when the IMU is not to be believed. */
#pragma once

#include "inertial/belief.h"

typedef enum {
    CLAIM_NOTHING,   /* the camera's poses go on, unflagged */
    CLAIM_DISTRUST,  /* the same, because the IMU contradicted the camera */
    CLAIM_METRES,    /* the scale is known, or the camera stands still */
    CLAIM_NEARBY,    /* the scale is not known, but the pose has not gone far since it was */
    CLAIM_RECKONING, /* nothing is seen, and the IMU alone carries the pose */
} ClaimState;

typedef struct {
    ClaimState state;
    double
        discord; /* the running mean of the camera's surprise: about one at most, if all is well */
    double agreed_s; /* for how long the camera has been compared with this belief */
    double unseen_s;
    double scale_deviation, earlier_deviation; /* and its running mean */
    uint32_t resets;                           /* that are published */
    uint32_t camera_resets;                    /* of the last frame */
} Claim;

/* What a frame leaves to judge by. */
typedef struct {
    enum { SEEN_NOTHING, SEEN_MOVING, SEEN_STILL } seen;
    double step_s;
    double scale_deviation, place_deviation_m, speed_deviation, tilt_deviation;
    double force; /* the mean length of what the accelerometer reads */
} Evidence;

static inline bool claim_is_metric(const Claim *claim) { return claim->state >= CLAIM_METRES; }

/* Weighs one frame's surprise. False when the IMU has contradicted the camera for too long. */
bool claim_hear(Claim *claim, double surprise, double step_s);

/* The belief is given up, and so is every claim. */
void claim_withdraw(Claim *claim, ClaimState state);

void claim_judge(Claim *claim, const Evidence *evidence);

/* Takes the camera's count, and gives that of the steps which the published world has made. */
uint32_t claim_count_resets(Claim *claim, uint32_t camera_resets);
