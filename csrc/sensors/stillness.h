/* Whether the image stands still: it is compared with the one at which it last stopped. */
#pragma once

#include "image/image.h"

typedef struct {
    Image kept;
    int level;
    double still_s; /* for how long */
} Stillness;

void stillness_init(Stillness *stillness, Arena *arena, const Pyramid *shape);

/* Still is within `pixels` of the kept image, in most of the view. A blank image never is. */
void stillness_watch(Stillness *stillness, const Pyramid *frame, double step_s, float pixels);
