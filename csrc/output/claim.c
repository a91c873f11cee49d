#include "output/claim.h"

#include "sensors/time_scales.h"

/* About half of what would mislead an autopilot. */
static const Uncertainty TO_GO_ON = {.velocity = 0.35, .place = 0.25, .tilt = 0.07, .scale = 0.09};
static const Uncertainty TO_BEGIN = {.velocity = 0.05, .place = 0.2, .tilt = 0.048, .scale = 0.07};
static const double SPEED_SHARE = 0.15; /* on top of the first two */
static const double SHORT_MOVE = 0.18;  /* which no error of scale can spoil */
static const double STEEPEST_FALL = 0.45;

void claim_judge(Claim *claim, const Uncertainty *uncertainty, Vec3 velocity, double path,
                 double step_s) {
    /* A better scale also mends the move that led to it, so a falling deviation counts as it will
     * soon be. */
    double fall = fmin(fmax(uncertainty->scale / claim->earlier_scale, STEEPEST_FALL), 1);
    double earlier = fmax(claim->earlier_scale, uncertainty->scale);
    claim->earlier_scale = uncertainty->scale > 0 ? earlier * pow(uncertainty->scale / earlier,
                                                                  fmin(step_s / TRIAL_S, 1))
                                                  : 1;

    const Uncertainty most = claim->holds ? TO_GO_ON : TO_BEGIN;
    double speed = vec3_norm(velocity), share = fall * uncertainty->scale;
    /* A new map has no scale yet, but the IMU still knows the speed. */
    if (claim->holds) share = fmin(share, uncertainty->velocity / speed);
    claim->unsure_move = vec3_step(vec3_scale(claim->unsure_move, exp(-step_s / STRETCH_S)),
                                   velocity, share < most.scale ? 0 : step_s);
    claim->holds = uncertainty->velocity < hypot(most.velocity, SPEED_SHARE * speed) &&
                   uncertainty->place < hypot(most.place, SPEED_SHARE * fmax(speed, path)) &&
                   uncertainty->tilt < most.tilt &&
                   (share < most.scale || vec3_norm(claim->unsure_move) < SHORT_MOVE);
    claim->has_held |= claim->holds;
}
