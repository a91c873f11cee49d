#include "math/se3.h"

static const double SMALL_ANGLE = 1e-4; /* below it, the limits of the series are exact enough */

Mat3 so3_exp(Vec3 rotation) {
    double angle = vec3_norm(rotation);
    double a = angle < SMALL_ANGLE ? 1 : sin(angle) / angle;
    double b = angle < SMALL_ANGLE ? 0.5 : (1 - cos(angle)) / (angle * angle);
    Mat3 W = mat3_cross(rotation), WW = mat3_mul(W, W), R = mat3_identity();
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) R.m[i][j] += a * W.m[i][j] + b * WW.m[i][j];
    return R;
}

Mat3 so3_normalised(Mat3 R) {
    Vec3 x = vec3_unit(vec3_load(R.m[0])), z = vec3_unit(vec3_cross(x, vec3_load(R.m[1])));
    vec3_store(R.m[0], x);
    vec3_store(R.m[1], vec3_cross(z, x));
    vec3_store(R.m[2], z);
    return R;
}

void so3_to_quaternion(Mat3 R, double q[4]) {
    /* Each row of `outer` is a multiple of q. That with the largest diagonal is most exact. */
    double outer[4][4], trace = R.m[0][0] + R.m[1][1] + R.m[2][2];
    int best = 3;
    outer[3][3] = 1 + trace;
    for (int i = 0; i < 3; i++) {
        int j = (i + 1) % 3, k = (i + 2) % 3;
        outer[i][i] = 1 + 2 * R.m[i][i] - trace;
        outer[i][j] = outer[j][i] = R.m[i][j] + R.m[j][i];
        outer[i][3] = outer[3][i] = R.m[k][j] - R.m[j][k];
        if (outer[i][i] > outer[best][best]) best = i;
    }
    const double *row = outer[best];
    double norm = copysign(hypot(vec3_norm(vec3_load(row)), row[3]), row[3]);
    for (int i = 0; i < 4; i++) q[i] = row[i] / norm;
}

Vec3 so3_log(Mat3 R) {
    double q[4];
    so3_to_quaternion(R, q);
    double sine = vec3_norm(vec3_load(q));
    return vec3_scale(vec3_load(q), sine < 1e-9 ? 2 : 2 * atan2(sine, q[3]) / sine);
}

/* v + a (w x v) + b (w x (w x v)) */
static Vec3 bend(Vec3 v, Vec3 w, double a, double b) {
    Vec3 once = vec3_cross(w, v);
    return vec3_add(v, vec3_add(vec3_scale(once, a), vec3_scale(vec3_cross(w, once), b)));
}

Se3 se3_identity(void) { return (Se3){mat3_identity(), {0, 0, 0}}; }

Se3 se3_exp(const double twist[6]) {
    Vec3 w = vec3_load(twist + 3);
    double angle = vec3_norm(w);
    double a = angle < SMALL_ANGLE ? 0.5 : (1 - cos(angle)) / (angle * angle);
    double b = angle < SMALL_ANGLE ? 1.0 / 6 : (angle - sin(angle)) / (angle * angle * angle);
    return (Se3){so3_exp(w), bend(vec3_load(twist), w, a, b)};
}

void se3_log(Se3 T, double twist[6]) {
    Vec3 w = so3_log(T.R);
    double angle = vec3_norm(w);
    double b = angle < SMALL_ANGLE ? 1.0 / 12 : (1 - angle / 2 / tan(angle / 2)) / (angle * angle);
    vec3_store(twist, bend(T.t, w, -0.5, b));
    vec3_store(twist + 3, w);
}

Se3 se3_mul(Se3 T_a_b, Se3 T_b_c) {
    return (Se3){mat3_mul(T_a_b.R, T_b_c.R), se3_apply(&T_a_b, T_b_c.t)};
}

Se3 se3_inverse(Se3 T) {
    Mat3 R = mat3_transpose(T.R);
    return (Se3){R, vec3_scale(mat3_apply(&R, T.t), -1)};
}

Se3 se3_between(Se3 T_a_world, Se3 T_b_world) { return se3_mul(T_a_world, se3_inverse(T_b_world)); }

Se3 se3_normalised(Se3 T) { return (Se3){so3_normalised(T.R), T.t}; }

void se3_adjoint(Se3 T, double adjoint[6][6]) {
    Mat3 tR = mat3_mul(mat3_cross(T.t), T.R);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            adjoint[i][j] = adjoint[i + 3][j + 3] = T.R.m[i][j];
            adjoint[i][j + 3] = tR.m[i][j];
            adjoint[i + 3][j] = 0;
        }
}

bool se3_is_finite(Se3 T) {
    Vec3 turned = mat3_apply(&T.R, (Vec3){1, 1, 1});
    return isfinite(vec3_norm(T.t) + vec3_norm(turned));
}

Se3 se3_load(const double rows[12]) {
    Se3 T = {.t = {rows[3], rows[7], rows[11]}};
    for (int i = 0; i < 3; i++) vec3_store(T.R.m[i], vec3_load(rows + 4 * i));
    return T;
}

void se3_store(double rows[12], Se3 T) {
    for (int i = 0; i < 3; i++) vec3_store(rows + 4 * i, vec3_load(T.R.m[i]));
    rows[3] = T.t.x, rows[7] = T.t.y, rows[11] = T.t.z;
}
