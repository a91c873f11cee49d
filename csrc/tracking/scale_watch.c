#include "tracking/scale_watch.h"

static const double DOUBT_S = 10;
static const float WELL_REMEMBERED = 0.2f, FEW_ASSUMED = 0.1f; /* shares of the points */

bool scale_has_stepped(ScaleWatch *watch, const Reference *reference, double time_s) {
    bool remembered = reference->remembered_share + reference->grounded_share > WELL_REMEMBERED;
    bool assumed = reference_is_assumed(reference);
    if (remembered) watch->doubt_until_s = 0;
    if (assumed) watch->doubt_until_s = time_s + DOUBT_S;
    bool measured = reference->assumed_share < FEW_ASSUMED;
    bool stepped = watch->on_assumed_depths && measured && !remembered;
    watch->on_assumed_depths = assumed || (watch->on_assumed_depths && !measured && !remembered);
    return stepped;
}
