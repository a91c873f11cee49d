#include "math/cholesky.h"

#include <math.h>

/* In two sums, so that each addition need not wait for the one before. */
static inline double dot(const double *a, const double *b, int n) {
    double even = n % 2 ? a[n - 1] * b[n - 1] : 0, odd = 0;
    for (int i = 0; i + 1 < n; i += 2) even += a[i] * b[i], odd += a[i + 1] * b[i + 1];
    return even + odd;
}

bool cholesky_factor(double *A, int n, int stride) {
    for (int j = 0; j < n; j++) {
        double *pivot_row = A + j * stride;
        double pivot = pivot_row[j] - dot(pivot_row, pivot_row, j);
        if (!(pivot > 0 && isfinite(pivot))) return false;
        pivot_row[j] = sqrt(pivot);
        double inverse = 1 / pivot_row[j];
        for (int i = j + 1; i < n; i++) {
            double *row = A + i * stride;
            row[j] = (row[j] - dot(row, pivot_row, j)) * inverse;
        }
    }
    return true;
}

void cholesky_whiten(const double *L, int n, int stride, double *b) {
    for (int i = 0; i < n; i++) b[i] = (b[i] - dot(L + i * stride, b, i)) / L[i * stride + i];
}

void cholesky_solve(const double *L, int n, int stride, double *b) {
    cholesky_whiten(L, n, stride, b);
    for (int i = n - 1; i >= 0; i--) {
        b[i] /= L[i * stride + i];
        for (int j = 0; j < i; j++) b[j] -= L[i * stride + j] * b[i];
    }
}
