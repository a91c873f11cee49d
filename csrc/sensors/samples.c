#include "sensors/samples.h"

#include <math.h>
#include <stddef.h>

void samples_add(Samples *samples, const edso_aid_sample *sample) {
    if (!(sample->value > 0 && isfinite(sample->value))) return;
    /* Those that wait for a time after this one's have wrong stamps, and would hold it up. */
    while (samples->added > samples->taken &&
           samples->ring[(samples->added - 1) % SAMPLES_KEPT].time_ns >= sample->time_ns)
        samples->added--;
    samples->ring[samples->added++ % SAMPLES_KEPT] = *sample;
    samples->taken += samples->added - samples->taken > SAMPLES_KEPT;
}

const edso_aid_sample *samples_take(Samples *samples, int64_t origin_ns, double time_s) {
    const edso_aid_sample *next = &samples->ring[samples->taken % SAMPLES_KEPT];
    if (samples->taken == samples->added || seconds_between(origin_ns, next->time_ns) > time_s)
        return NULL;
    samples->taken++;
    return next;
}
