#pragma once

/* The value that `fraction` of them lie below, or zero when there are none. Reorders `values`. */
float quantile(float *values, int count, float fraction);
