#include "math/matrix.h"

#include <string.h>

void matrix_multiply(double *restrict product, const double *A, const double *B, int rows,
                     int inner, int columns) {
    memset(product, 0, sizeof *product * rows * columns);
    for (int i = 0; i < rows; i++)
        for (int k = 0; k < inner; k++) {
            double factor = A[i * inner + k];
            if (factor == 0) continue;
            for (int j = 0; j < columns; j++)
                product[i * columns + j] += factor * B[k * columns + j];
        }
}

void matrix_transform(double *result, const double *F, const double *C, int rows, int n) {
    double FC[MATRIX_MOST * MATRIX_MOST];
    matrix_multiply(FC, F, C, rows, n, n);
    for (int i = 0; i < rows; i++) {
        double row[MATRIX_MOST] = {0};
        for (int k = 0; k < n; k++) {
            double factor = F[i * n + k];
            if (factor == 0) continue;
            for (int j = 0; j <= i; j++) row[j] += factor * FC[j * n + k];
        }
        for (int j = 0; j <= i; j++) result[i * rows + j] = result[j * rows + i] = row[j];
    }
}
