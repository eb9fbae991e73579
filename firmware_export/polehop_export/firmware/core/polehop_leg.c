/* A leg's length, time and energy: level flight from corner to corner, and what the heights of its path add. */
#include "polehop_model.h"

static ph_leg by_corners(const ph_path *path, const polehop_air *air, const polehop_point *start,
                         const polehop_point *end)
{
    ph_leg leg = {0.0, 0.0, 0.0};
    double x = start->x, y = start->y;
    for (int32_t corner = path->first_corner; corner != DIRECT; corner = ph_next_corner(corner, path->last_corner)) {
        const double *to = &polehop_ground.zones.corners[6 * corner];
        ph_level_move(path->craft, air, to[0] - x, to[1] - y, &leg);
        x = to[0];
        y = to[1];
    }
    ph_level_move(path->craft, air, end->x - x, end->y - y, &leg);
    return leg;
}

static void find_path(ph_path *path, const polehop_point *start, const polehop_point *end)
{
    ph_detour(start->x, start->y, end->x, end->y, &path->first_corner, &path->last_corner);
    if (path->first_corner != NO_WAY) {
        path->delay = -by_corners(path, &ph_calm, start, end).time;
        ph_trace(path, start, end);
    }
}

int ph_leg_path(const polehop_craft *craft, const polehop_point *start, int32_t node, polehop_point *points)
{
    const polehop_point end = ph_point_of(craft, node);
    ph_path path = {.craft = craft, .points = points};
    find_path(&path, start, &end);
    if (path.count == 1 && start->landed != end.landed) { /* it has only to touch down */
        points[0] = end;
        return 1;
    }
    return path.count ? path.count - 1 : 0;
}

/* Python keeps outlines in whole ticks. */
static OUT_OF_LINE double to_ticks(double value)
{
    return -ceil(-(ph_positive(value) * TICKS + 0.5)) / TICKS;
}

ph_leg ph_leg_to(const polehop_craft *craft, const polehop_air *air, const polehop_point *start, int32_t node)
{
    const polehop_point end = ph_point_of(craft, node);
    ph_path path = {.craft = craft};
    find_path(&path, start, &end);
    if (path.count == 0) {
        return (ph_leg){ENDLESS, ENDLESS, ENDLESS};
    }
    ph_leg leg = by_corners(&path, air, start, &end);
    ph_with_heights(craft, air, to_ticks(path.delay), to_ticks(path.climb), &leg);
    return leg;
}

ph_leg ph_leg_between(const polehop_craft *craft, const polehop_air *air, int32_t from, int32_t to)
{
    const polehop_point start = ph_point_of(craft, from);
    return ph_leg_to(craft, air, &start, to);
}

/* The leg to a node from where the UAV is, which may be as good as at its own node. */
ph_leg ph_leg_from(const ph_view *view, const polehop_air *air, int32_t node)
{
    const polehop_point point = ph_point_of(view->nav->craft, view->node), *at = view->at;
    const bool is_there = at->landed == point.landed && fabs(at->x - point.x) <= AT_NODE_M &&
                          fabs(at->y - point.y) <= AT_NODE_M && fabs(at->z - point.z) <= AT_NODE_M;
    return ph_leg_to(view->nav->craft, air, is_there ? &point : at, node);
}
