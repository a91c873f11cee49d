#include "check.h"
#include "math/cholesky.h"
#include "math/quantile.h"

static void check_same_pose(Se3 a, Se3 b) {
    for (int i = 0; i < 9; i++) CHECK_NEAR(a.R.m[i / 3][i % 3], b.R.m[i / 3][i % 3], 1e-7);
    CHECK_NEAR(vec3_norm(vec3_sub(a.t, b.t)), 0, 1e-7);
}

static void log_undoes_exp(double angle) {
    Vec3 axis = vec3_unit(random_pose(1, 0).t);
    double twist[6], back[6];
    vec3_store(twist, random_pose(2, 0).t);
    vec3_store(twist + 3, vec3_scale(axis, angle));
    se3_log(se3_exp(twist), back);
    for (int i = 0; i < 6; i++) CHECK_NEAR(back[i], twist[i], 1e-6);

    double q[4];
    so3_to_quaternion(se3_exp(twist).R, q);
    CHECK_NEAR(vec3_dot(vec3_load(q), axis), sin(angle / 2), 1e-9);
    CHECK_NEAR(q[3], cos(angle / 2), 1e-9);
}

static void adjoint_moves_a_twist_across(void) {
    Se3 T = random_pose(2, 1.5), step = random_pose(0.5, 0.5);
    double twist[6], moved[6] = {0}, adjoint[6][6];
    se3_log(step, twist);
    se3_adjoint(T, adjoint);
    for (int i = 0; i < 36; i++) moved[i / 6] += adjoint[i / 6][i % 6] * twist[i % 6];
    check_same_pose(se3_mul(T, step), se3_mul(se3_exp(moved), T));
    check_same_pose(se3_between(T, T), se3_identity());
    check_same_pose(se3_normalised(T), T);
}

static void cholesky_solves_and_refuses(int n) {
    enum { MOST = 20 };
    double B[MOST][MOST], A[MOST * MOST] = {0}, x[MOST], b[MOST] = {0};
    for (int i = 0; i < n * n; i++) B[i / n][i % n] = uniform(-1, 1) + 3 * (i / n == i % n);
    for (int i = 0; i < n; i++) x[i] = uniform(-1, 1);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            for (int k = 0; k < n; k++) A[i * MOST + j] += B[i][k] * B[j][k];
            b[i] += A[i * MOST + j] * x[j];
        }
    CHECK(cholesky_factor(A, n, MOST));
    cholesky_solve(A, n, MOST, b);
    for (int i = 0; i < n; i++) CHECK_NEAR(b[i], x[i], 1e-6);
    CHECK(!cholesky_factor((double[]){1, 2, 2, 1}, 2, 2));
    CHECK(!cholesky_factor((double[]){1, NAN, NAN, 1}, 2, 2));
}

static void quantile_splits_the_values(int count) {
    float values[100], fraction = uniform(0, 1);
    for (int i = 0; i < count; i++) values[i] = whole(0, 30);
    float found = quantile(values, count, fraction);
    int below = 0, not_above = 0, rank = (int)(fraction * (count - 1) + 0.5f);
    for (int i = 0; i < count; i++) below += values[i] < found, not_above += values[i] <= found;
    CHECK(below <= rank && rank < not_above);
}

int main(void) {
    for (int trial = 0; trial < 200; trial++) {
        log_undoes_exp(3.14 * pow(10, trial % 2 ? 0 : uniform(-9, 0)));
        adjoint_moves_a_twist_across();
        cholesky_solves_and_refuses(whole(1, 20));
        quantile_splits_the_values(whole(1, 100));
    }
    return finish();
}
