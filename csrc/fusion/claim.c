#include "fusion/claim.h"

/* A standard deviation of the scale is good enough if it is small, or if it is falling so fast that
 * it soon will be. That takes a real acceleration, where a slow fall may come of small errors. */
typedef struct {
    double small, falling;
    double fall; /* to this share of its running mean */
} ScaleTest;
static const ScaleTest TO_BEGIN = {0.05, 0.14, 0.5}, TO_GO_ON = {0.09, 0.18, 0.85};
static const double SCALE_MEMORY_S = 1.5;
static const double SURE_TILT = 0.08;
static const double NEARBY_M = 0.15, NEARBY_SPEED = 0.3;
static const double WEAKEST_FORCE = 6, STRONGEST_FORCE = 25; /* beyond them, the unit is wrong */
static const double FURTHEST_RECKONED_M = 0.5, LONGEST_RECKONING_S = 4;
/* For how long the two must have agreed: at first, and once they have not. */
static const double PROBATION_S = 0.15, SECOND_PROBATION_S = 3;
static const double DISCORD_MEMORY_S = 0.5, LOUDEST_DISCORD = 10, MOST_DISCORD = 4;
static const double CALM_DISCORD = 1.5;

bool claim_hear(Claim *claim, double surprise, double step_s) {
    double share = fmin(step_s / DISCORD_MEMORY_S, 0.15);
    claim->discord += share * (fmin(surprise / 6, LOUDEST_DISCORD) - claim->discord);
    claim->agreed_s += step_s;
    return claim->discord < MOST_DISCORD;
}

static void enter(Claim *claim, ClaimState state) {
    bool was_metric = claim_is_metric(claim);
    claim->state = state;
    claim->resets += was_metric && !claim_is_metric(claim);
}

void claim_withdraw(Claim *claim, ClaimState state) {
    if (claim->state != CLAIM_DISTRUST) enter(claim, state);
    claim->discord = claim->agreed_s = 0;
}

static bool passes(const Claim *claim, const ScaleTest *test) {
    double deviation = claim->scale_deviation;
    return deviation < test->small ||
           (deviation < test->falling && deviation < test->fall * claim->earlier_deviation);
}

static ClaimState begun(const Claim *claim, const Evidence *evidence) {
    bool distrusted = claim->state == CLAIM_DISTRUST;
    bool scaled = evidence->seen != SEEN_NOTHING && passes(claim, &TO_BEGIN);
    /* Standing still cannot show that a mounting is right. */
    bool still = evidence->seen == SEEN_STILL && !distrusted;
    bool agreed = claim->discord < CALM_DISCORD &&
                  claim->agreed_s > (distrusted ? SECOND_PROBATION_S : PROBATION_S);
    bool level = evidence->tilt_deviation < SURE_TILT && evidence->force > WEAKEST_FORCE &&
                 evidence->force < STRONGEST_FORCE;
    return (scaled || still) && agreed && level ? CLAIM_METRES : claim->state;
}

static ClaimState kept(const Claim *claim, const Evidence *evidence) {
    if (evidence->seen == SEEN_NOTHING)
        return evidence->place_deviation_m < FURTHEST_RECKONED_M &&
                       claim->unseen_s < LONGEST_RECKONING_S
                   ? CLAIM_RECKONING
                   : CLAIM_NOTHING;
    if (!(evidence->tilt_deviation < 2 * SURE_TILT)) return CLAIM_NOTHING;
    if (evidence->seen == SEEN_STILL || passes(claim, &TO_GO_ON)) return CLAIM_METRES;
    bool nearby =
        evidence->place_deviation_m < NEARBY_M && evidence->speed_deviation < NEARBY_SPEED;
    return nearby ? CLAIM_NEARBY : CLAIM_NOTHING;
}

void claim_judge(Claim *claim, const Evidence *evidence) {
    claim->unseen_s = evidence->seen == SEEN_NOTHING ? claim->unseen_s + evidence->step_s : 0;
    claim->scale_deviation = evidence->scale_deviation;
    double share = fmin(evidence->step_s / SCALE_MEMORY_S, 1);
    claim->earlier_deviation += share * (claim->scale_deviation - claim->earlier_deviation);
    enter(claim, claim_is_metric(claim) ? kept(claim, evidence) : begun(claim, evidence));
}

uint32_t claim_count_resets(Claim *claim, uint32_t camera_resets) {
    if (!claim_is_metric(claim)) claim->resets += camera_resets - claim->camera_resets;
    claim->camera_resets = camera_resets;
    return claim->resets;
}
