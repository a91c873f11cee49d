#include "inertial/correction.h"

#include <string.h>

#include "math/cholesky.h"
#include "math/matrix.h"
#include "math/scalar.h"

static const double KNOCK_S = 0.05; /* over which an unexplained move is taken to have come about */

static double scale_of(const Belief *belief, const Fix *fix) {
    return fix->in_metres ? 1 : belief->mean.scale;
}

static void residual(const Belief *belief, const Fix *fix, double error[6]) {
    const Se3 *seen = &fix->T_anchor_cam, *predicted = &belief->mean.T_anchor_cam;
    vec3_store(error + PLACE, vec3_sub(vec3_scale(seen->t, scale_of(belief, fix)), predicted->t));
    vec3_store(error + TURN, so3_log(mat3_mul(seen->R, mat3_transpose(predicted->R))));
}

Innovation innovation_of(const Belief *belief, const Fix *fix) {
    Innovation innovation = {.surprise = INFINITY};
    double H[6][STATES] = {{0}}, (*S)[6] = innovation.root, centre[3];
    vec3_store(centre, fix->T_anchor_cam.t);
    for (int i = 0; i < 6; i++) H[i][i] = 1;
    for (int i = 0; i < 3 && !fix->in_metres; i++) H[PLACE + i][SCALE] = -centre[i];

    /* The fix's noise in metres is as large as the scale may be. */
    double metres = sqrt(pow2(belief->mean.scale) + belief->covariance[SCALE][SCALE]);
    if (fix->in_metres) metres = 1;
    matrix_transform(*S, *H, *belief->covariance, 6, STATES);
    for (int i = 0; i < 6; i++)
        for (int j = 0; j < 6; j++)
            S[i][j] += fix->covariance[i][j] * (i < TURN ? metres : 1) * (j < TURN ? metres : 1);
    if (!cholesky_factor(*S, 6, 6)) return innovation;

    residual(belief, fix, innovation.error);
    cholesky_whiten(*S, 6, 6, innovation.error);
    for (int j = 0; j <= SCALE; j = j == 5 ? SCALE : j + 1) {
        double column[6];
        for (int i = 0; i < 6; i++) column[i] = H[i][j];
        cholesky_whiten(*S, 6, 6, column);
        for (int i = 0; i < 6; i++) innovation.by_state[i][j] = column[i];
    }
    double surprise = 0;
    for (int i = 0; i < 6; i++) surprise += pow2(innovation.error[i]);
    if (isfinite(surprise)) innovation.surprise = surprise;
    return innovation;
}

void belief_yield(Belief *belief, const Fix *fix) {
    double error[6];
    residual(belief, fix, error);
    double move = vec3_norm(vec3_load(error + PLACE)), turn = vec3_norm(vec3_load(error + TURN));
    belief_loosen(belief, PLACE, 3, pow2(move));
    belief_loosen(belief, VELOCITY, 3, pow2(move / KNOCK_S));
    belief_loosen(belief, TURN, 3, pow2(turn));
}

void belief_correct(Belief *belief, const Innovation *innovation, int first_held,
                    double gain[STATES][6]) {
    double HP[6][STATES], step[STATES];
    matrix_multiply(*HP, *innovation->by_state, *belief->covariance, 6, STATES, STATES);
    for (int i = 0; i < STATES; i++)
        for (int k = 0; k < 6; k++) gain[i][k] = i < first_held ? HP[k][i] : 0;
    matrix_multiply(step, *gain, innovation->error, STATES, 6, 1);
    state_step(&belief->mean, step);
    StateMatrix learnt;
    matrix_multiply(*learnt, *gain, *HP, STATES, 6, STATES);
    for (int i = 0; i < STATES; i++)
        for (int j = i; j < STATES; j++)
            belief->covariance[j][i] = belief->covariance[i][j] -= learnt[i][j];
}
