/* Rigid motions. T_a_b takes a point from frame b to frame a, so T_a_c = T_a_b T_b_c.
 * A twist is six numbers: translation, then rotation. */
#pragma once

#include <stdbool.h>

#include "math/vec3.h"

typedef struct {
    Mat3 R;
    Vec3 t;
} Se3;

Mat3 so3_exp(Vec3 rotation);
Vec3 so3_log(Mat3 R);
/* Removes the rounding that a long chain of products leaves. */
Mat3 so3_normalised(Mat3 R);
/* x, y, z, w, with w >= 0. */
void so3_to_quaternion(Mat3 R, double q[4]);

Se3 se3_identity(void);
Se3 se3_exp(const double twist[6]);
void se3_log(Se3 T, double twist[6]);
Se3 se3_mul(Se3 T_a_b, Se3 T_b_c);
Se3 se3_inverse(Se3 T);
/* T_a_b, from two poses against a common frame. */
Se3 se3_between(Se3 T_a_world, Se3 T_b_world);
Se3 se3_normalised(Se3 T);
/* T exp(x) = exp(adjoint x) T. */
void se3_adjoint(Se3 T, double adjoint[6][6]);
bool se3_is_finite(Se3 T);
/* The top three rows of a 4 x 4 matrix. */
Se3 se3_load(const double rows[12]);
void se3_store(double rows[12], Se3 T);

static inline Vec3 se3_apply(const Se3 *T, Vec3 p) { return vec3_add(mat3_apply(&T->R, p), T->t); }
