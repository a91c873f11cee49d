/* Small dense symmetric systems: n x n, row-major, with `stride` numbers from row to row. */
#pragma once

#include <stdbool.h>

/* Overwrites the lower triangle of A, the only one read, with L of A = L L^T.
 * False when A is not positive definite, or not finite. */
bool cholesky_factor(double *A, int n, int stride);

/* Overwrites b with the x of L L^T x = b. */
void cholesky_solve(const double *L, int n, int stride, double *b);

/* Overwrites b with the x of L x = b, whose covariance is the identity if that of b is A. */
void cholesky_whiten(const double *L, int n, int stride, double *b);
