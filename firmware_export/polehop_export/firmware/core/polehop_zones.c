/* The way around no-fly zones, and around wires that are too high to fly over. */
#include "polehop_model.h"

OUT_OF_LINE double ph_distance(double ax, double ay, double bx, double by)
{
    return sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay));
}

/* Positive where p lies left of the line from a to b. Each is an x and a y. */
static double side(const double *a, const double *b, const double *p)
{
    return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]);
}

static bool is_clear(const double *a, const double *b)
{
    const ph_zones *zones = &polehop_ground.zones;
    for (int32_t i = 0; i < zones->wall_count; i++) {
        const double *from = &zones->walls[4 * i], *to = from + 2;
        const bool inwards = side(from, to, a) <= 0 && 0 < side(from, to, b);
        if (inwards && side(a, b, from) * side(a, b, to) <= 0) {
            return false;
        }
    }
    return true;
}

static bool grazes(const double *corner, const double *p)
{
    return side(p, corner, corner + 2) * side(p, corner, corner + 4) >= 0;
}

static void around(const double *a, const double *b, bool grazing, int32_t *first, int32_t *last)
{
    const ph_zones *zones = &polehop_ground.zones;
    double shortest = ENDLESS;
    *first = *last = NO_WAY;
    for (int32_t i = 0; i < zones->corner_count; i++) {
        const double *corner = &zones->corners[6 * i];
        const double out = ph_distance(a[0], a[1], corner[0], corner[1]);
        const bool promising = out + ph_distance(corner[0], corner[1], b[0], b[1]) < shortest;
        if (!(promising && (!grazing || grazes(corner, a)) && is_clear(a, corner))) {
            continue;
        }
        for (int32_t j = 0; j < zones->corner_count; j++) {
            corner = &zones->corners[6 * j];
            const double length =
                out + zones->ways[i * zones->corner_count + j] + ph_distance(corner[0], corner[1], b[0], b[1]);
            if (length < shortest && grazes(corner, b) && is_clear(corner, b)) {
                shortest = length;
                *first = i;
                *last = j;
            }
        }
    }
}

void ph_detour(double ax, double ay, double bx, double by, int32_t *first, int32_t *last)
{
    const double a[2] = {ax, ay}, b[2] = {bx, by};
    *first = *last = DIRECT;
    if (!POLEHOP_HAS_WALLS) {
        return;
    }
    if (!is_clear(a, b)) {
        around(a, b, true, first, last);
    }
    if (*first == NO_WAY) { /* from inside a zone's margin, no line grazes a corner */
        around(a, b, false, first, last);
    }
}

int32_t ph_next_corner(int32_t corner, int32_t last)
{
    return corner == last ? DIRECT : polehop_ground.zones.hops[corner * polehop_ground.zones.corner_count + last];
}
