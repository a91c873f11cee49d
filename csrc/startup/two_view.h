/* The motion between two views, from rays that see the same points. Errors are in pixels. */
#pragma once

#include "math/se3.h"

/* Each ray is (x, y, 1). `middle` is from a view in between. */
typedef struct {
    Vec3 first, middle, last;
} Sighting;

typedef struct {
    const Sighting *items;
    int count;
    double focal;
} Sightings;

/* An even sample of them, in `items`, which is enough for a rough fit. */
enum { ROUGH_SIGHTINGS = 64 };
Sightings rough_sightings(const Sightings *all, Sighting items[ROUGH_SIGHTINGS]);

/* What something other than the sightings says of the rotation. */
typedef struct {
    Mat3 R_last_first;
    double variance; /* on each axis */
} TurnPrior;

/* What a motion makes of one sighting. */
typedef struct {
    double inverse_depth; /* in the first view */
    double parallax;      /* along the epipolar line: negative when it is behind the camera */
    double error;         /* across the line */
} Triangulation;

Triangulation triangulate(const Se3 *T_last_first, const Sighting *sighting, double focal);

static inline bool triangulation_fits(const Triangulation *point, double pixels) {
    return fabs(point->error) < pixels && point->parallax > -pixels;
}

/* The best pure rotation, refined from R_last_first. */
Mat3 fit_rotation(const Sightings *sightings, Mat3 R_last_first);
/* How far a sighting is from what that rotation predicts. */
double rotation_error(const Mat3 *R_last_first, const Sighting *sighting, double focal);

/* Refines the five degrees of freedom of an essential matrix: a rotation and a unit translation.
 * Unlike the eight-point method, this is not degenerate on a plane. `prior` may be NULL. */
Se3 fit_motion(const Sightings *sightings, const TurnPrior *prior, Se3 T_last_first, int iterations,
               double outlier_pixels);

/* Fits a plane to the motion's points, and gives the other motion that the plane's homography
 * decomposes into, to first order: the one in which translation and normal have changed places. */
Se3 homography_twin(const Sightings *sightings, Se3 T_last_first);

/* How badly the points of this motion fit the middle view, at its best pose. */
double middle_view_cost(const Sightings *sightings, Se3 T_last_first, double outlier_pixels);

/* The epipolar error, and its derivatives by a change of the translation and by a rotation on the
 * left of R. In units of the focal length. */
double epipolar_error(const Se3 *T_last_first, const Sighting *sighting, double jacobian[6]);
/* The error of a point in a view, and its derivatives by a twist on the left of T. */
void reprojection_error(const Se3 *T, Vec3 ray, double inverse_depth, Vec3 seen, double error[2],
                        double jacobian[2][6]);
