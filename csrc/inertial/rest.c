#include "inertial/rest.h"

#include "inertial/correction.h"
#include "math/scalar.h"

static const double SEEN_AFTER_S = 0.3;
static const float STOPPED_PIXELS = 0.3f, STAYED_PIXELS = 0.6f;
static const double FASTEST_RATE = 0.3; /* with the gyro's bias, while that is unknown */
static const double FASTEST_SPEED = 0.04, FORCE_TOLERANCE = 2;
/* Standard deviations of how a vehicle stands, with its motors running. */
static const double STANDING_METRES = 0.002, STANDING_RADIANS = 0.001, STANDING_SPEED = 0.01;
static const double MOST_SURPRISE = 30;
static const double UNNOTICED_S = 0.2;

void rest_init(Rest *rest, Arena *arena, const Pyramid *shape) {
    stillness_init(&rest->stillness, arena, shape);
}

bool rest_is_seen(const Rest *rest) { return rest->stillness.still_s > SEEN_AFTER_S; }

static bool is_frozen(Rest *rest, const Pyramid *frame) {
    uint64_t fingerprint = pyramid_fingerprint(frame);
    rest->repeat_count = fingerprint == rest->fingerprint ? rest->repeat_count + 1 : 0;
    if (rest->repeats == REPEATS_UNJUDGED && rest->fingerprint) {
        if (rest_is_seen(rest)) rest->repeats = REPEATS_ARE_REST;
        if (!rest->repeat_count) rest->repeats = REPEATS_ARE_FROZEN;
    }
    rest->fingerprint = fingerprint;
    return rest->repeats == REPEATS_ARE_FROZEN && rest->repeat_count > 1;
}

void rest_watch(Rest *rest, const Pyramid *frame, double step_s, const Belief *belief,
                Reading now) {
    float pixels = rest_is_seen(rest) ? STAYED_PIXELS : STOPPED_PIXELS;
    bool turning = vec3_norm(vec3_sub(now.rate, belief->mean.errors.gyro_bias)) > FASTEST_RATE;
    if (!is_frozen(rest, frame) && !turning)
        stillness_watch(&rest->stillness, frame, step_s, pixels);
    else
        rest->stillness.still_s = 0;
}

bool rest_is_felt(const Belief *belief, Reading now) {
    double doubt = sqrt(belief_variance(belief, VELOCITY, 3));
    return vec3_norm(belief->mean.velocity) < FASTEST_SPEED + 3 * doubt &&
           fabs(vec3_norm(now.force) - GRAVITY_LENGTH) < FORCE_TOLERANCE;
}

void rest_begin(Rest *rest, Belief *belief) {
    belief->mean.velocity = (Vec3){0, 0, 0};
    belief_forget(belief, VELOCITY, 3, STANDING_SPEED);
    rest->older = rest->newer = *belief;
}

bool rest_hold(Rest *rest, Belief *belief) {
    Fix unmoved = {se3_identity(), .in_metres = true};
    for (int i = 0; i < 6; i++)
        unmoved.covariance[i][i] = pow2(i < TURN ? STANDING_METRES : STANDING_RADIANS);
    Innovation innovation = innovation_of(belief, &unmoved);
    if (!rest_is_seen(rest) || innovation.surprise > MOST_SURPRISE) {
        if (rest->repeat_count > 1) rest->repeats = REPEATS_ARE_FROZEN;
        rest->stillness.still_s = 0;
        *belief = rest->older;
        return false;
    }
    double gain[STATES][6];
    belief_correct(belief, &innovation, TIME_OFFSET, gain);
    if (seconds_between(rest->newer.time_ns, belief->time_ns) > UNNOTICED_S)
        rest->older = rest->newer, rest->newer = *belief;
    return true;
}
