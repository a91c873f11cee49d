#include "shutter/readout.h"

#include "math/cholesky.h"

/* A probe's variables follow the pose's six. */
enum { BY_READOUT = 6, MISFIT, COLUMNS };
enum { SAMPLED_POINTS = 200 };
/* Frames from probe to probe: while in doubt, for a rolling shutter, and for a global one. */
enum { SHORT_PAUSE = 1, ROLLING_PAUSE = 3, LONG_PAUSE = 30 };
static const double SHORTEST_S = 0.004, TYPICAL_S = 0.03, LONGEST_S = 0.06;
static const double TELLING_PIXELS = 1.5; /* of lean, at a typical readout */
/* The robust weights mute the very pixels that lean most, so a probe shows about a third. */
static const double STEP_FACTOR = 3;
static const double INDEPENDENT_PIXELS = 120;
static const double PROBE_DEVIATION_S = 0.003; /* however good its pixels, its rates are not */
static const double FORGOTTEN_A_PROBE = 0.04, SURE_DEVIATIONS = 3;

typedef struct {
    double seconds, weight;
} Probe;

static void add_point(double H[COLUMNS][COLUMNS], const PixelBlock *block, const ResidualBlock *r,
                      float gain, float lateness, Vec3 rate, Vec3 undone) {
    for (int lane = 0; lane < 4; lane++) {
        double J[COLUMNS];
        pixel_jacobian(block, lane, block->dx[lane], block->dy[lane], J);
        J[BY_READOUT] = lateness * vec3_dot(vec3_load(J + 3), rate);
        J[MISFIT] =
            lateness * vec3_dot(vec3_load(J + 3), undone) - STEP_FACTOR * r->residual[lane] / gain;
        for (int i = 0; i < COLUMNS; i++)
            for (int j = 0; j <= i; j++) H[i][j] += r->weight[lane] * J[i] * J[j];
    }
}

/* The readout that best explains the residuals, whatever the pose. `rate` and `undone` are the
 * frame's rate and skew, less the reference's. */
static Probe probe(const Reference *reference, const ResidualBlock *residuals, const Image *frame,
                   const Alignment *alignment, Vec3 rate, Vec3 undone) {
    const ReferenceLevel *level = &reference->level[0];
    double H[COLUMNS][COLUMNS] = {{0}};
    for (int n = 0; n < level->count; n += 1 + level->count / SAMPLED_POINTS) {
        float row = reference->K.fy * level->blocks[n].y[0] + reference->K.cy;
        add_point(H, &level->blocks[n], &residuals[n], alignment->transfer.gain,
                  row / frame->height - 0.5f, rate, undone);
    }
    if (!cholesky_factor(*H, COLUMNS, COLUMNS)) return (Probe){0};
    /* The factor's last two rows hold the regression, with the pose eliminated. */
    double spread = H[BY_READOUT][BY_READOUT];
    double variance = pow2(H[MISFIT][MISFIT] / spread) / INDEPENDENT_PIXELS;
    return (Probe){H[MISFIT][BY_READOUT] / spread, 1 / (variance + pow2(PROBE_DEVIATION_S))};
}

static void hear(Readout *readout, Probe probe) {
    double kept = 1 - FORGOTTEN_A_PROBE, seconds = clamp(probe.seconds, -LONGEST_S, LONGEST_S);
    readout->weight = kept * readout->weight + probe.weight;
    readout->sum = kept * readout->sum + probe.weight * seconds;
    readout->squares = kept * readout->squares + probe.weight * pow2(seconds);
    readout->probes = kept * readout->probes + 1;
    double mean = readout->sum / readout->weight;
    double scatter = fmax(readout->squares / readout->weight - pow2(mean), 0) / readout->probes;
    double doubt = SURE_DEVIATIONS * sqrt(fmax(scatter, 1 / readout->weight));
    bool rolls = fabs(mean) > SHORTEST_S + (readout->seconds ? 0 : doubt);
    readout->seconds = rolls ? mean : 0;
    if (rolls ? doubt < fabs(mean) / 3 : fabs(mean) + doubt < SHORTEST_S)
        readout->pause = rolls ? ROLLING_PAUSE : LONG_PAUSE;
}

void readout_learn(Readout *readout, Aligner *aligner, const Reference *reference,
                   const Image *frame, const Alignment *alignment, const Sweep *sweep) {
    readout->pause -= readout->pause > 0;
    Vec3 rate = vec3_sub(sweep->rate, reference->view.sweep.rate);
    double pixels = vec3_norm(rate) * TYPICAL_S * pinhole_focal(reference->K) / 2;
    if (readout->pause || !reference->view.sweep.known || !(pixels > TELLING_PIXELS)) return;
    readout->pause = SHORT_PAUSE;
    Probe found = probe(reference, align_residuals(aligner, reference, frame, alignment), frame,
                        alignment, rate, vec3_sub(sweep->skew, reference->view.sweep.skew));
    if (found.weight > 0) hear(readout, found);
}
