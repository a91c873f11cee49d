#include "tracking/keyframe_need.h"

/* Of the three keyframe criteria. Flows count as shares of width + height. */
static const float TRANSLATION_FLOW_FACTOR = 33;
static const float FLOW_FACTOR = 14;
static const float BRIGHTNESS_FACTOR = 2;

/* Shares of the points in view that match. */
static const float POOR_MATCH = 0.5f; /* at which the reference is renewed, whatever the motion */
static const float ASSUMED_MATCH = 0.6f;

/* Root mean square, over a sample of the points. */
static float flow_pixels(const Reference *reference, Se3 T) {
    Warp warp = warp_from_pixels(reference->K, T);
    float squares = 0;
    int count = 0;
    for (int i = 0; i < reference->point_count; i += 1 + reference->point_count / 64, count++) {
        const edso_point *point = &reference->points[i];
        Warped at = warp_pixel(&warp, point->pixel[0], point->pixel[1], point->inverse_depth);
        squares += min_float(square(at.u - point->pixel[0]) + square(at.v - point->pixel[1]), 1e5f);
    }
    return sqrtf(squares / max_int(count, 1));
}

float keyframe_need(const Alignment *alignment, const Reference *reference, const Image *image) {
    Se3 T = alignment->T_frame_reference;
    float flow = TRANSLATION_FLOW_FACTOR * flow_pixels(reference, (Se3){mat3_identity(), T.t}) +
                 FLOW_FACTOR * flow_pixels(reference, T);
    /* A frame that a flash has all but saturated would make a poor keyframe. */
    bool dazzled = 4 * alignment->seen < reference->level[0].count;
    float relit = dazzled ? 0 : BRIGHTNESS_FACTOR * fabsf(logf(alignment->transfer.gain));
    return flow / (image->width + image->height) + relit;
}

bool should_be_keyframe(const Alignment *alignment, const Reference *reference, bool due) {
    float match = alignment_match(alignment);
    /* On assumed depths a misfit is parallax, which a keyframe would build into the map wrongly. */
    if (reference_is_assumed(reference)) return due && match >= ASSUMED_MATCH;
    /* A keyframe would take what hides the background into the map. */
    return due || (match < POOR_MATCH && !alignment->is_background);
}
