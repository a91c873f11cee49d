#include "shutter/shutter.h"

static const double WORTHWHILE_PIXELS = 0.7; /* at the top and the bottom */
static const double LARGEST_SKEW = 0.2;      /* radians: more is a wrong rate */
static const double NO_WORSE = 0.7;          /* of the matches: fewer tell of a wrong rate too */

void shutter_init(Shutter *shutter, Arena *arena, const Image *shape, Pinhole K, bool simd) {
    *shutter = (Shutter){0};
    straightener_init(&shutter->straightener, arena, shape, K, simd);
}

static void straighten_by(Shutter *shutter, Vec3 skew, Pyramid *frame) {
    if (!shutter->holds_frame) straightener_take(&shutter->straightener, frame);
    shutter->holds_frame = true, shutter->skew = skew;
    straighten(&shutter->straightener, skew, frame);
}

/* False when the frame is as good as it is. */
static bool straighten_for(Shutter *shutter, Vec3 rate, Pyramid *frame) {
    Vec3 skew = vec3_scale(rate, shutter->readout.seconds);
    double pixels =
        vec3_norm(vec3_sub(skew, shutter->skew)) * pinhole_focal(shutter->straightener.K) / 2;
    if (!(pixels > WORTHWHILE_PIXELS && vec3_norm(skew) < LARGEST_SKEW)) return false;
    straighten_by(shutter, skew, frame);
    return true;
}

void shutter_expect(Shutter *shutter, Vec3 predicted_rate, Pyramid *frame) {
    shutter->holds_frame = false, shutter->skew = (Vec3){0, 0, 0};
    straighten_for(shutter, predicted_rate, frame);
}

Sweep shutter_settle(Shutter *shutter, Vec3 rate, Aligner *aligner, const Reference *reference,
                     Pyramid *frame, Alignment *alignment) {
    Alignment again = *alignment;
    const Vec3 expected = shutter->skew;
    if (straighten_for(shutter, rate, frame)) {
        align_levels(aligner, reference, frame, 0, 0, &again);
        if (again.matched >= NO_WORSE * alignment->matched)
            *alignment = again;
        else
            straighten_by(shutter, expected, frame);
    }
    Sweep sweep = {rate, shutter->skew, .known = true};
    readout_learn(&shutter->readout, aligner, reference, &frame->level[0], alignment, &sweep);
    return sweep;
}
