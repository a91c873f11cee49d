/* Small dense matrices: row-major, with their rows end to end. */
#pragma once

#include "math/vec3.h"

/* product = A B, of rows x inner and inner x columns. Zeros in A cost nothing. */
void matrix_multiply(double *restrict product, const double *A, const double *B, int rows,
                     int inner, int columns);

/* result = F C F^T, of rows x n and a symmetric n x n, both up to MATRIX_MOST. `result` may be C.
 */
enum { MATRIX_MOST = 28 };
void matrix_transform(double *result, const double *F, const double *C, int rows, int n);

/* Adds factor times `block` to the 3 x 3 at `corner`, in a matrix with that many columns. */
static inline void matrix_add_block(double *corner, int columns, Mat3 block, double factor) {
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) corner[i * columns + j] += factor * block.m[i][j];
}

#define ADD_BLOCK(matrix, row, column, block, factor)                                              \
    matrix_add_block(&(matrix)[row][column], sizeof(matrix)[0] / sizeof(double), block, factor)
