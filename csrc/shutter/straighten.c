#include "shutter/straighten.h"

void straightener_init(Straightener *s, Arena *arena, const Image *shape, Pinhole K, bool simd) {
    *s = (Straightener){
        .kernels = simd ? &straighten_kernels_simd : &straighten_kernels_scalar,
        .image_kernels = simd ? &image_kernels_simd : &image_kernels_scalar,
        .K = K,
        .skewed = image_allocate(arena, shape->width, shape->height),
    };
}

void straightener_take(Straightener *s, Pyramid *frame) {
    Image spare = s->skewed;
    s->skewed = frame->level[0], frame->level[0] = spare;
}

void straighten(const Straightener *s, Vec3 skew, Pyramid *frame) {
    const Image *to = &frame->level[0];
    const Pinhole K = s->K;
    for (int row = 0; row < to->height; row++) {
        double y = (row - K.cy) / K.fy;
        RowFlow flow = {
            .du = {K.fx * (skew.y - skew.z * y), -K.fx * skew.x * y, K.fx * skew.y},
            .dv = {-K.fy * skew.x * (1 + y * y), K.fy * (skew.y * y + skew.z)},
            .x = -K.cx / K.fx,
            .x_a_pixel = 1 / K.fx,
            .row = row,
            .rows_past_middle = row - (to->height - 1) / 2.0,
        };
        s->kernels->shift_row(&s->skewed, &flow, image_row(to, row));
        pyramid_extend(s->image_kernels, frame, row);
    }
}
