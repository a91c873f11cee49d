#include "window/quadratic.h"

#include "math/cholesky.h"

void quadratic_add_prior(Quadratic *energy, int i, double mean, double weight) {
    energy->m[i][i] += weight;
    energy->m[i][ONE] -= weight * mean;
    energy->m[ONE][i] -= weight * mean;
}

void quadratic_add_square(Quadratic *energy, const double row[DIMENSION], double weight) {
    for (int i = 0; i < DIMENSION; i++) {
        double factor = weight * row[i];
        if (factor == 0) continue;
        for (int j = 0; j < DIMENSION; j++) energy->m[i][j] += factor * row[j];
    }
    energy->m[ONE][ONE] = 0;
}

void quadratic_add(Quadratic *restrict energy, const Quadratic *restrict term,
                   const double origin[DIMENSION]) {
    double gradient[DIMENSION] = {0};
    for (int i = 0; i < DIMENSION; i++) {
        if (i != ONE && term->m[i][i] == 0) continue;
        for (int j = 0; j < DIMENSION; j++) {
            energy->m[i][j] += term->m[i][j];
            gradient[j] += origin[i] * term->m[i][j];
        }
    }
    for (int i = 0; i < DIMENSION; i++) energy->m[i][ONE] = energy->m[ONE][i] += gradient[i];
    energy->m[ONE][ONE] = 0;
}

/* One variable at a time, which needs no inverse and passes over what was never observed. */
void quadratic_marginalise(Quadratic *energy, int slot) {
    static const double SMALLEST_PIVOT = 1e-6; /* of the diagonal: less is the kernels' rounding */
    int first = block_of(slot);
    double smallest[BLOCK];
    for (int k = 0; k < BLOCK; k++) smallest[k] = SMALLEST_PIVOT * energy->m[first + k][first + k];
    for (int k = first; k < first + BLOCK; k++) {
        const double *pivot_row = energy->m[k];
        bool observed = pivot_row[k] > 0 && pivot_row[k] > smallest[k - first];
        for (int i = 0; observed && i < DIMENSION; i++) {
            if (i == k || pivot_row[i] == 0) continue;
            double factor = pivot_row[i] / pivot_row[k];
            for (int j = 0; j < DIMENSION; j++) energy->m[i][j] -= factor * pivot_row[j];
        }
        for (int i = 0; i < DIMENSION; i++) energy->m[i][k] = energy->m[k][i] = 0;
    }
}

bool quadratic_minimise(Quadratic *energy, double x[DIMENSION]) {
    int variable[DIMENSION], count = 0;
    double solution[DIMENSION];
    for (int i = 0; i < DIMENSION; i++) {
        x[i] = i == ONE;
        if (i == ONE || energy->m[i][i] == 0) continue;
        solution[count] = -energy->m[i][ONE];
        variable[count++] = i;
    }
    for (int i = 0; i < count; i++)
        for (int j = 0; j <= i; j++) energy->m[i][j] = energy->m[variable[i]][variable[j]];
    double *packed = (double *)energy;
    if (!cholesky_factor(packed, count, DIMENSION)) return false;
    cholesky_solve(packed, count, DIMENSION, solution);
    for (int i = 0; i < count; i++) x[variable[i]] = solution[i];
    return true;
}
