#include "math/quantile.h"

/* Hoare's selection. */
float quantile(float *values, int count, float fraction) {
    if (count == 0) return 0;
    int wanted = (int)(fraction * (count - 1) + 0.5f);
    for (int low = 0, high = count - 1; low < high;) {
        float pivot = values[wanted];
        int i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot) i++;
            while (pivot < values[j]) j--;
            if (i > j) break;
            float swapped = values[i];
            values[i++] = values[j];
            values[j--] = swapped;
        }
        if (j < wanted) low = i;
        if (wanted < i) high = j;
    }
    return values[wanted];
}
