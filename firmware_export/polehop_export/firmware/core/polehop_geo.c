/* Latitude and longitude to and from metres on the plane that touches the WGS 84 ellipsoid at the site. */
#include "polehop_model.h"

#define RADIANS (3.14159265358979323846 / 180)
#define EQUATOR_M 6378137.0
#define ECCENTRICITY_2 6.69437999014e-3

typedef struct {
    double origin[3], east[3], north[3], up[3]; /* Earth-centred */
} frame;

static frame frame_at(double lat, double lon)
{
    const double sin_lat = sin(lat * RADIANS), cos_lat = cos(lat * RADIANS);
    const double sin_lon = sin(lon * RADIANS), cos_lon = cos(lon * RADIANS);
    const double normal = EQUATOR_M / sqrt(1 - ECCENTRICITY_2 * sin_lat * sin_lat), across = normal * cos_lat;
    return (frame){
        .origin = {across * cos_lon, across * sin_lon, normal * (1 - ECCENTRICITY_2) * sin_lat},
        .east = {-sin_lon, cos_lon, 0.0},
        .north = {-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat},
        .up = {cos_lat * cos_lon, cos_lat * sin_lon, sin_lat},
    };
}

static double dot(const double *a, const double *b, double z_weight)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] * z_weight;
}

bool polehop_to_plane(double lat, double lon, double *x, double *y)
{
    const frame site = frame_at(POLEHOP_ORIGIN_LAT, POLEHOP_ORIGIN_LON), place = frame_at(lat, lon);
    double offset[3];
    for (int i = 0; i < 3; i++) {
        offset[i] = place.origin[i] - site.origin[i];
    }
    const bool covered = dot(offset, offset, 1.0) <= MAX_RADIUS_M * MAX_RADIUS_M;
    *x = covered ? dot(offset, site.east, 1.0) : UNKNOWN;
    *y = covered ? dot(offset, site.north, 1.0) : UNKNOWN;
    return covered;
}

/* The point drops from the plane, along the origin's vertical, to the ellipsoid. */
void polehop_to_geo(double x, double y, double *lat, double *lon)
{
    const frame site = frame_at(POLEHOP_ORIGIN_LAT, POLEHOP_ORIGIN_LON);
    const double *up = site.up, squash = 1 / (1 - ECCENTRICITY_2);
    double p[3];
    for (int i = 0; i < 3; i++) {
        p[i] = site.origin[i] + x * site.east[i] + y * site.north[i];
    }
    const double a = dot(up, up, squash), b = dot(p, up, squash), c = dot(p, p, squash) - EQUATOR_M * EQUATOR_M;
    const double drop = -c / (b + sqrt(b * b - a * c));
    for (int i = 0; i < 3; i++) {
        p[i] += drop * up[i];
    }
    *lat = atan2(p[2], (1 - ECCENTRICITY_2) * sqrt(dot(p, p, 0.0))) / RADIANS;
    *lon = atan2(p[1], p[0]) / RADIANS;
}
