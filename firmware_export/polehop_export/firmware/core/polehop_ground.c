/* What lies between two points: the highest obstacle, and the way around no-fly zones. */
#include "polehop_model.h"

OUT_OF_LINE double ph_distance(double ax, double ay, double bx, double by)
{
    return sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay));
}

OUT_OF_LINE double ph_metres(int32_t on_grid)
{
    return on_grid / GRID;
}

double ph_apart(int32_t a, int32_t b)
{
    const int32_t *x = polehop_world.x, *y = polehop_world.y;
    return ph_distance(0.0, 0.0, ph_metres(x[b] - x[a]), ph_metres(y[b] - y[a]));
}

static OUT_OF_LINE int32_t cell_index(double position, int32_t count)
{
    return (int32_t)ph_min(ph_max(position, 0.0), count - 1.0);
}

double ph_highest_under(double ax, double ay, double bx, double by)
{
    const ph_relief *relief = &polehop_world.relief;
    if (relief->columns == 0) {
        return relief->flat_top;
    }
    const bool southward = by < ay;
    const double from_x = ((southward ? bx : ax) - relief->x) / relief->cell;
    const double from_y = ((southward ? by : ay) - relief->y) / relief->cell;
    const double to_x = ((southward ? ax : bx) - relief->x) / relief->cell;
    const double to_y = ((southward ? ay : by) - relief->y) / relief->cell;
    const int32_t last_row = cell_index(to_y, relief->rows);
    int16_t top = INT16_MIN;
    double enters = from_x;
    for (int32_t row = cell_index(from_y, relief->rows); row <= last_row; row++) {
        const double leaves =
            row == last_row ? to_x : from_x + (to_x - from_x) * (row + 1 - from_y) / (to_y - from_y);
        const int32_t last = cell_index(ph_max(enters, leaves), relief->columns);
        for (int32_t column = cell_index(ph_min(enters, leaves), relief->columns); column <= last; column++) {
            if (relief->tops[row * relief->columns + column] > top) {
                top = relief->tops[row * relief->columns + column];
            }
        }
        enters = leaves;
    }
    return top;
}

/* Positive where p lies left of the line from a to b. Each is an x and a y. */
static double side(const double *a, const double *b, const double *p)
{
    return (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]);
}

static bool is_clear(const double *a, const double *b)
{
    const ph_zones *zones = &polehop_world.zones;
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
    const ph_zones *zones = &polehop_world.zones;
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
                out + zones->spans[i * zones->corner_count + j] + ph_distance(corner[0], corner[1], b[0], b[1]);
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
    if (!is_clear(a, b)) {
        around(a, b, true, first, last);
    }
    if (*first == NO_WAY) { /* from inside a zone's margin, no line grazes a corner */
        around(a, b, false, first, last);
    }
}
