/* Keeps the map: searches depths in tracked frames, and makes keyframes of some. */
#pragma once

#include "mapping/activate.h"
#include "mapping/chain.h"
#include "mapping/search_kernels.h"
#include "mapping/select.h"
#include "stopwatch.h"
#include "tracking/reference.h"
#include "window/schur.h"

/* A tracked frame on its way to the mapper. */
typedef struct {
    Pyramid pyramid;
    View view;
    uint64_t reference_id; /* the keyframe that it was tracked against */
    Se3 T_frame_reference;
    bool is_keyframe;
    bool may_recalibrate; /* nothing else holds an image under the present correction */
    InertialLink link;    /* of a keyframe */
} TrackedFrame;

typedef struct {
    Window window;
    Schur schur;
    Chain chain;
    Selector selector;
    Activator activator;
    DepthMemory memory;
    Candidates candidates[MAX_SLOTS]; /* by host */
    const SearchKernels *search_kernels;
    int iterations;
    float nearest_inverse_depth; /* where the search for a new candidate ends */
    Point *scratch_points;
    float *scratch;
} Mapper;

void mapper_init(Mapper *mapper, Arena *arena, const edso_camera *camera,
                 const edso_settings *settings);

void mapper_search_depths(Mapper *mapper, TrackedFrame *frame, Stopwatch *watch);

/* A keyframe's work is in two parts, so that tracking can have its new reference after the first.
 * That takes the frame's pyramid in exchange, and is false when the map has broken. */
bool mapper_add_keyframe(Mapper *mapper, TrackedFrame *frame, Reference *reference,
                         Stopwatch *watch);
void mapper_finish_keyframe(Mapper *mapper, Stopwatch *watch);

/* These two also serve a window that is not yet the mapper's. */

/* Searches an image for the candidates of the oldest `hosts` keyframes. */
void mapper_search_in(const Mapper *mapper, const Window *window, Candidates candidates[MAX_SLOTS],
                      const Image *image, const View *view, int hosts);

/* Builds the newest keyframe's reference, and measures the scene by it. False if useless. */
bool mapper_make_reference(Mapper *mapper, Window *window, Reference *reference,
                           float *nearest_inverse_depth);
