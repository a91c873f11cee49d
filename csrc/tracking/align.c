#include "tracking/align.h"

#include <string.h>

#include "math/cholesky.h"

enum { ROUGH_ITERATIONS = 4, FEWEST_PIXELS = 24, GAIN = 6, BIAS = 7 };
enum { STEP_WORK = 60 }; /* what solving for a step costs, in blocks */
static const float OUTLIER_SCALE = 9;
/* Steps, in a level's own pixels. */
static const float FINEST_CONVERGED = 0.03f;
static const float COARSE_CONVERGED = 0.07f;
static const float HESSIAN_HOLDS = 0.3f;
static const float MATCH_PIXELS = 0.7f;
static const float POSE_DAMPING = 10; /* for a step of one pixel */
static const float GAIN_DAMPING = 0.3f;
static const double PRIOR_ENERGY = 100; /* at one standard deviation */

void aligner_init(Aligner *aligner, Arena *arena, const Reference *reference, bool simd) {
    int capacity = 0;
    for (int level = 0; level < reference->levels; level++)
        capacity = max_int(capacity, reference->level[level].capacity);
    aligner->kernels = simd ? &align_kernels_simd : &align_kernels_scalar;
    aligner->residuals = ARENA_NEW(arena, ResidualBlock, capacity);
    aligner->capacity = capacity;
}

float align_energy(float residual) {
    return square(residual) / (1 + square(residual / OUTLIER_SCALE));
}

/* It decides only what the image leaves open. */
static void add_prior(const Alignment *alignment, double H[ALIGN_DIMENSION][ALIGN_DIMENSION],
                      double gradient[ALIGN_DIMENSION]) {
    const PosePrior *prior = alignment->prior;
    double error[6];
    se3_log(se3_mul(se3_inverse(alignment->T_frame_reference), prior->T_frame_reference), error);
    for (int i = 0; i < 6; i++) {
        double weight = PRIOR_ENERGY / (i < 3 ? prior->place_variance : prior->turn_variance);
        H[i][i] += weight;
        gradient[i] -= weight * error[i];
    }
}

/* In the reference's intensities, so the Jacobian needs no gain. */
static bool solve(const Alignment *alignment, const AlignSums *sums, const Reference *reference,
                  int level, double step[ALIGN_DIMENSION]) {
    double H[ALIGN_DIMENSION][ALIGN_DIMENSION];
    memcpy(H, alignment->information, sizeof H);
    double focal = pinhole_focal(reference->K) / (1 << level);
    for (int i = 0; i < ALIGN_DIMENSION; i++) {
        /* Damps the directions that a few blurred pixels cannot tell apart. */
        double pixels_a_unit = i < 3 ? focal * reference->scene_inverse_depth : focal;
        H[i][i] += i < 6 ? POSE_DAMPING * pixels_a_unit * pixels_a_unit : 1e-3;
        step[i] = sums->gradient[i] / alignment->transfer.gain;
    }
    if (alignment->prior) add_prior(alignment, H, step);
    /* Far from the solution, the best gain is none at all. So it moves slowly on coarse levels. */
    if (level > 0) H[GAIN][GAIN] *= 1 + GAIN_DAMPING;
    int count = alignment->brightness_held ? 6 : ALIGN_DIMENSION;
    for (int i = count; i < ALIGN_DIMENSION; i++) step[i] = 0;
    if (!cholesky_factor((double *)H, count, ALIGN_DIMENSION)) return false;
    cholesky_solve((double *)H, count, ALIGN_DIMENSION, step);
    return true;
}

static void apply(Alignment *alignment, const double step[ALIGN_DIMENSION]) {
    alignment->T_frame_reference = se3_between(alignment->T_frame_reference, se3_exp(step));
    Transfer *transfer = &alignment->transfer;
    transfer->offset += transfer->gain * step[BIAS];
    transfer->gain *= 1 + clamp(step[GAIN], -0.5f, 1);
}

/* The root mean square of what the step changes in the image, in pixels of this level. */
static double step_pixels(const Alignment *alignment, const double step[ALIGN_DIMENSION],
                          double focal) {
    const double(*H)[ALIGN_DIMENSION] = alignment->information;
    double change = 0;
    for (int i = 0; i < ALIGN_DIMENSION; i++)
        for (int j = 0; j < ALIGN_DIMENSION; j++) change += step[i] * H[i][j] * step[j];
    return focal * sqrt(2 * change / (H[3][3] + H[4][4] + 1e-9));
}

static bool align_level(Aligner *aligner, const Reference *reference, const Pyramid *frame,
                        int level, int most_iterations, Alignment *alignment) {
    const ReferenceLevel *pixels = &reference->level[level];
    Pinhole K = pinhole_at_level(reference->K, level);
    double moved = INFINITY, converged = level == 0 ? FINEST_CONVERGED : COARSE_CONVERGED;
    for (int iteration = 0; iteration < most_iterations; iteration++) {
        AlignPass pass = {&frame->level[level], warp_from_rays(K, alignment->T_frame_reference),
                          alignment->transfer, OUTLIER_SCALE};
        AlignSums sums = aligner->kernels->evaluate(&pass, pixels, aligner->residuals);
        aligner->work += pixels->count + STEP_WORK;
        if (sums.visible < FEWEST_PIXELS) return false;
        alignment->energy = sums.energy / sums.visible;
        alignment->visible = sums.visible / (4 * pixels->count);
        /* Only the weights change the Hessian, and they change only with the pose. */
        if (moved > HESSIAN_HOLDS) {
            aligner->kernels->hessian(pixels, aligner->residuals, alignment->information);
            aligner->work += pixels->count;
            moved = 0;
        }
        alignment->gain_error = sums.gradient[GAIN] /
                                (alignment->transfer.gain * alignment->information[GAIN][GAIN] + 1);
        double step[ALIGN_DIMENSION];
        if (!solve(alignment, &sums, reference, level, step)) return false;
        double pixels_moved = step_pixels(alignment, step, pinhole_focal(K));
        apply(alignment, step);
        if (pixels_moved < converged) break;
        moved += pixels_moved;
    }
    return true;
}

/* A point matches when its residuals are what under a pixel of error would leave. This
 * holds its meaning in bright and dim, sharp and blurred scenes, as no threshold on energy does. */
static void count_matches(const Aligner *aligner, const Reference *reference, const Image *image,
                          Alignment *alignment) {
    /* What the model leaves out, such as a rolling shutter, is more pixels in a larger image. */
    float pixels =
        MATCH_PIXELS * max_float(sqrtf(image->width * image->height / (424 * 320.0f)), 1) +
        alignment->smear_pixels;
    float tolerance = square(pixels * alignment->transfer.gain / pinhole_focal(reference->K));
    int seen = 0, matched = 0;
    for (int n = 0; n < reference->level[0].count; n++) {
        const PixelBlock *block = &reference->level[0].blocks[n];
        const ResidualBlock *residuals = &aligner->residuals[n];
        float excess[4];
        for (int i = 0; i < 4; i++)
            excess[i] = square(residuals->residual[i]) -
                        tolerance * (square(block->dx[i]) + square(block->dy[i]));
        bool in_view = residuals->weight[0] > 0 && residuals->weight[1] > 0;
        seen += in_view;
        matched += in_view & (excess[0] + excess[1] + excess[2] + excess[3] < 0);
    }
    alignment->seen = seen, alignment->matched = matched;
}

const ResidualBlock *align_residuals(Aligner *aligner, const Reference *reference,
                                     const Image *frame, const Alignment *alignment) {
    AlignPass pass = {frame, warp_from_rays(reference->K, alignment->T_frame_reference),
                      alignment->transfer, OUTLIER_SCALE};
    aligner->kernels->evaluate(&pass, &reference->level[0], aligner->residuals);
    return aligner->residuals;
}

void align_count(Aligner *aligner, const Reference *reference, const Image *frame,
                 Alignment *alignment) {
    align_residuals(aligner, reference, frame, alignment);
    count_matches(aligner, reference, frame, alignment);
}

bool align_roughly(Aligner *aligner, const Reference *reference, const Pyramid *frame,
                   Alignment *alignment) {
    return align_level(aligner, reference, frame, reference->levels - 1, ROUGH_ITERATIONS,
                       alignment);
}

bool align_levels(Aligner *aligner, const Reference *reference, const Pyramid *frame, int coarsest,
                  int finest, Alignment *alignment) {
    alignment->seen = alignment->matched = 0;
    bool aligned = false;
    for (int level = coarsest; level >= finest; level--)
        aligned = align_level(aligner, reference, frame, level, 5 + 2 * level, alignment);
    if (aligned && finest == 0) count_matches(aligner, reference, &frame->level[0], alignment);
    return aligned;
}
