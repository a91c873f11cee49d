#include "selfcal/verdict.h"

#include <string.h>

#include "math/cholesky.h"

/* Of each term: how far a calibration is likely to be off, and the most that is corrected. */
static const double DEVIATION[TERMS] = {0.03, 0.01, 0.01, 0.02, 0.5, 0.3, 0.03, 0.03, 0.1, 0.1};
static const double LARGEST[TERMS] = {0.12, 0.06, 0.06, 0.1, 2, 2, 0.4, 0.4, 0.4, 0.6};
static const int FIRST_TERM[GROUPS + 1] = {ZOOM, SHADE, LIFT, TERMS};
/* What a given group must be off by: in working pixels, of the log gain, and of full scale. */
static const double WRONG_SIZE[GROUPS] = {1, 0.04, 0.04};
static const double WORTH_A_CHANGE = 0.3; /* of that */

/* Shares of the misfit. Even a good calibration of a real lens leaves up to 0.15 to explain. */
static const double WRONG_SHARE = 0.15, REPORTED_SHARE = 0.12;
static const double DOUBTFUL_FINDINGS = 3; /* so few must show twice the share */
static const double FIRST_SCATTER = 0.015;
static const double HALF_FORGOTTEN = 0.1; /* a change that explains this much halves the past */
/* A share in scatters: to overrule the user, and to go on refining. */
static const double WRONG_LEAD = 8, REFINING_LEAD[GROUPS] = {0.25, 0.7, 0.7};

/* A change costs a few frames' time. After these, one of the light alone must be worth more. */
static const double CHEAP_CHANGES = 3;
static const double SUSPICIOUS = 0.4; /* of a case that is enough */

static const double INDEPENDENT_SHARE = 0.06; /* of a finding's patches: the rest err with these */
static const double FORGOTTEN_A_FINDING = 0.03;
enum { FIRST_SCATTER_FINDINGS = 4, SCATTER_FINDINGS = 30 };

void verdict_init(Verdict *verdict, const Chart *chart, const edso_camera *camera) {
    *verdict = (Verdict){.scatter = {FIRST_SCATTER, FIRST_SCATTER, FIRST_SCATTER},
                         .given = {true, camera->vignette, camera->inverse_response}};
    memcpy(verdict->trusted, verdict->given, sizeof verdict->trusted);
    const int count = chart->columns * chart->rows;
    for (const Spot *s = chart->nodes; s < chart->nodes + count; s++) {
        if (!(s->shade[0] < 1.2f && isfinite(s->flow_u[ZOOM]))) continue; /* beyond the frame */
        for (int i = 0; i < 4; i++)
            for (int j = 0; j < 4; j++) {
                verdict->metric[i][j] +=
                    (s->flow_u[i] * s->flow_u[j] + s->flow_v[i] * s->flow_v[j]) / count;
                verdict->metric[SHADE + i][SHADE + j] += s->shade[i] * s->shade[j] / count;
            }
    }
    verdict->metric[LIFT][LIFT] = 1;
    verdict->metric[BEND][BEND] = 0.04;
}

/* How much one group's terms do to the image, as a root mean square. */
static double size_of(const Verdict *verdict, const double term[TERMS], int group) {
    const int first = FIRST_TERM[group], end = FIRST_TERM[group + 1];
    double sum = 0;
    for (int i = first; i < end; i++)
        for (int j = first; j < end; j++) sum += verdict->metric[i][j] * term[i] * term[j];
    return sqrt(fmax(sum, 0));
}

typedef struct {
    double term[TERMS], covariance[TERMS][TERMS];
} Estimate;

/* The minimum of a finding's energy together with the prior, which is about zero. */
static bool minimise(const Finding *finding, Estimate *estimate) {
    double L[TERMS][TERMS];
    memcpy(L, finding->information, sizeof L);
    *estimate = (Estimate){0};
    for (int i = 0; i < TERMS; i++) {
        L[i][i] += 1 / pow2(DEVIATION[i]);
        estimate->term[i] = -finding->gradient[i];
        estimate->covariance[i][i] = 1;
    }
    if (!cholesky_factor(*L, TERMS, TERMS)) return false;
    cholesky_solve(*L, TERMS, TERMS, estimate->term);
    for (int i = 0; i < TERMS; i++) cholesky_solve(*L, TERMS, TERMS, estimate->covariance[i]);
    return true;
}

/* The energy that one group's terms explain, whatever the others are. */
static double explained(Estimate step, int group) {
    int first = FIRST_TERM[group], count = FIRST_TERM[group + 1] - first;
    if (!cholesky_factor(&step.covariance[first][first], count, TERMS)) return 0;
    cholesky_whiten(&step.covariance[first][first], count, TERMS, step.term + first);
    double sum = 0;
    for (int i = first; i < first + count; i++) sum += pow2(step.term[i]);
    return sum;
}

/* The same energy, with its origin moved by `factor` times `step`. */
static void move_origin(Finding *finding, const double step[TERMS], double factor) {
    for (int i = 0; i < TERMS; i++)
        for (int j = 0; j < TERMS; j++)
            finding->gradient[i] += factor * finding->information[i][j] * step[j];
}

static void add_finding(Finding *sum, const Finding *term, double weight) {
    for (int i = 0; i < TERMS; i++) {
        for (int j = 0; j < TERMS; j++) sum->information[i][j] += weight * term->information[i][j];
        sum->gradient[i] += weight * term->gradient[i];
    }
    sum->misfit += weight * term->misfit;
}

static void forget(Finding *finding, double share) { add_finding(finding, finding, -share); }

static void learn_scatter(Verdict *verdict, Finding one, const Estimate *all) {
    Estimate dissent;
    move_origin(&one, all->term, 1);
    if (!minimise(&one, &dissent)) return;
    double rate = 1.0 / min_int(FIRST_SCATTER_FINDINGS + verdict->findings, SCATTER_FINDINGS);
    for (int group = 0; group < GROUPS; group++)
        verdict->scatter[group] +=
            rate * (explained(dissent, group) / one.misfit - verdict->scatter[group]);
}

/* The strength of the case that a trusted group is wrong. One is enough to act on. */
static double case_against(const Verdict *verdict, const Estimate *all, int group) {
    if (size_of(verdict, all->term, group) < WRONG_SIZE[group]) return 0;
    double share = explained(*all, group) / verdict->gathered.misfit;
    double least = WRONG_SHARE * (1 + DOUBTFUL_FINDINGS / verdict->findings);
    return share / fmax(WRONG_LEAD * verdict->scatter[group], least);
}

static double share_explained(const Finding *finding, const double step[TERMS]) {
    double energy = 0;
    for (int i = 0; i < TERMS; i++)
        for (int j = 0; j < TERMS; j++) energy += step[i] * finding->information[i][j] * step[j];
    return energy / finding->misfit;
}

/* The same for a step of the groups that are not trusted. */
static double case_for(const Verdict *verdict, const double step[TERMS]) {
    double bar = 0;
    bool matters = false;
    for (int group = 0; group < GROUPS; group++) {
        if (verdict->trusted[group]) continue;
        bar += REFINING_LEAD[group] * verdict->scatter[group];
        matters |= size_of(verdict, step, group) > WORTH_A_CHANGE * WRONG_SIZE[group];
    }
    if (verdict->trusted[LENS]) bar *= 1 + pow2(verdict->changes / CHEAP_CHANGES);
    return matters ? share_explained(&verdict->gathered, step) / bar : 0;
}

/* From `wanted` to the best that the groups which are not trusted can do. */
static void find_step(const Verdict *verdict, double step[TERMS]) {
    Finding pinned = verdict->gathered;
    for (int group = 0; group < GROUPS; group++)
        for (int i = FIRST_TERM[group]; verdict->trusted[group] && i < FIRST_TERM[group + 1]; i++) {
            for (int j = 0; j < TERMS; j++) pinned.information[i][j] = pinned.information[j][i] = 0;
            pinned.gradient[i] = 0;
        }
    Estimate best;
    bool found = minimise(&pinned, &best);
    for (int i = 0; i < TERMS; i++)
        step[i] =
            found ? clamp(best.term[i], -LARGEST[i], LARGEST[i]) - verdict->wanted.term[i] : 0;
}

static void judge_given(Verdict *verdict, const Estimate *all) {
    for (int group = 0; group < GROUPS; group++) {
        double share = explained(*all, group) / verdict->gathered.misfit;
        double size = size_of(verdict, verdict->wanted.term, group);
        verdict->off[group] = verdict->given[group] && size > WRONG_SIZE[group] &&
                              (verdict->off[group] || share > REPORTED_SHARE);
    }
}

Mood verdict_hear(Verdict *verdict, const Finding *finding) {
    Finding one = {0};
    add_finding(&one, finding, INDEPENDENT_SHARE * finding->patches / finding->misfit);
    move_origin(&one, verdict->wanted.term, -1);
    forget(&verdict->gathered, FORGOTTEN_A_FINDING);
    verdict->changes *= 1 - FORGOTTEN_A_FINDING;
    add_finding(&verdict->gathered, &one, 1);
    Estimate all;
    if (!minimise(&verdict->gathered, &all)) {
        verdict->gathered = (Finding){0};
        return VERDICT_CONTENT;
    }
    verdict->findings += verdict->findings < SCATTER_FINDINGS;
    learn_scatter(verdict, one, &all);

    double strongest = 0, step[TERMS];
    for (int group = 0; group < GROUPS; group++) {
        double against = verdict->trusted[group] ? case_against(verdict, &all, group) : 0;
        if (against > 1) verdict->trusted[group] = false;
        strongest = fmax(against, strongest);
    }
    find_step(verdict, step);
    bool changes = strongest > 1 || case_for(verdict, step) > 1;
    for (int i = 0; changes && i < TERMS; i++) verdict->wanted.term[i] += step[i];
    judge_given(verdict, &all);
    if (!changes) return strongest > SUSPICIOUS ? VERDICT_SUSPICIOUS : VERDICT_CONTENT;
    /* A finding leans towards the correction that it was made under, the more the further off. */
    double gained = share_explained(&verdict->gathered, step);
    forget(&verdict->gathered, gained / (gained + HALF_FORGOTTEN));
    verdict->changes++;
    return VERDICT_CHANGED;
}
