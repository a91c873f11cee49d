#include "estimator/dispute.h"

static const double OUTLIER_S = 0.09; /* of refused frames in a row that are simply passed over */

void dispute_blame(Dispute *dispute, Blame blame) {
    dispute->blame = blame, dispute->trend = (Trend){0};
    dispute->blamed_s = dispute->refused_s = dispute->agreed_s = 0;
}

void dispute_agree(Dispute *dispute, double step_s) {
    dispute->blamed_s += step_s, dispute->agreed_s += step_s, dispute->refused_s = 0;
    dispute->doubt *= exp(-step_s / ERRORS_LAST_S);
    double trial_s = TRIAL_S * (dispute->blame < BLAME_MAP ? 1 : BLAME_MAP);
    if (dispute->agreed_s > trial_s) dispute->blame = BLAME_NOBODY;
}

Blame dispute_refuse(Dispute *dispute, double step_s) {
    dispute->blamed_s += step_s, dispute->refused_s += step_s;
    if (dispute->refused_s < OUTLIER_S) return BLAME_NOBODY;
    dispute->refused_s = dispute->agreed_s = 0;
    if (dispute->blame >= BLAME_CAMERA && dispute->blamed_s < TRIAL_S) return BLAME_CAMERA;
    dispute_blame(dispute, dispute->blame + (dispute->blame < BLAME_FILTER));
    return dispute->blame;
}

void dispute_remember(Dispute *dispute, const Course *course) {
    bool on_trial = dispute->blame != BLAME_NOBODY || dispute->refused_s > 0;
    double age_s = seconds_between(dispute->newer.filter.time_ns, course->filter.time_ns);
    if (on_trial || age_s < BRIEF_S) return;
    dispute->older = age_s < TRIAL_S ? dispute->newer : *course;
    dispute->newer = *course;
}

void dispute_begin_at(Dispute *dispute, const Course *course) {
    dispute->older = dispute->newer = *course, dispute->trend = (Trend){0};
}
