/* Where the nodes are, and what an inspection takes: a tower's tour, with a hold at each shot. */
#include "polehop_model.h"

OUT_OF_LINE double ph_metres(int32_t on_grid)
{
    return on_grid / GRID;
}

double ph_apart(int32_t a, int32_t b)
{
    const int32_t *x = polehop_world.x, *y = polehop_world.y;
    return ph_distance(0.0, 0.0, ph_metres(x[b] - x[a]), ph_metres(y[b] - y[a]));
}

/* Nodes lie on a grid, so their squared distances are exact in doubles (under 2^53), and integers rank them alike
 * with no floating-point unit. */
int64_t ph_square_apart(int32_t a, int32_t b)
{
    const int32_t dx = polehop_world.x[b] - polehop_world.x[a], dy = polehop_world.y[b] - polehop_world.y[a];
    return (int64_t)dx * dx + (int64_t)dy * dy;
}

/* How much longer a beeline becomes if it goes by another node. */
double ph_detour_by(int32_t from, int32_t by, int32_t to)
{
    return ph_apart(from, by) + ph_apart(by, to) - ph_apart(from, to);
}

polehop_point ph_middle_of(int32_t node)
{
    const ph_world *world = &polehop_world;
    return (polehop_point){ph_metres(world->x[node]), ph_metres(world->y[node]), world->z[node], !ph_is_tower(node)};
}

static OUT_OF_LINE polehop_point tour_point(int32_t index)
{
    const double *point = &polehop_world.tours[4 * index];
    return (polehop_point){point[0], point[1], point[2], false};
}

polehop_point ph_point_of(const polehop_craft *craft, int32_t node)
{
    polehop_point point = ph_middle_of(node);
    if (point.landed) {
        const double *spot = &polehop_world.spots[2 * ((node - POLEHOP_TOWERS) * POLEHOP_UAVS + craft->number)];
        point.x = spot[0];
        point.y = spot[1];
    } else if (polehop_world.tour_start[node] < polehop_world.tour_start[node + 1]) {
        point = tour_point(polehop_world.tour_start[node]);
    } else {
        point.z = ph_level_above(craft, point.z);
    }
    return point;
}

double ph_shot_hold(const polehop_craft *craft, int32_t tower)
{
    const int shots = polehop_world.shots[tower];
    return shots ? ph_max(craft->inspect_time / shots, SHORTEST_HOLD_S) : craft->inspect_time;
}

/* From the gate, through every shot, back to the gate. Its length is left at 0. */
ph_leg ph_inspection(const polehop_craft *craft, const polehop_air *air, int32_t tower)
{
    const double holding = ph_shot_hold(craft, tower) * (polehop_world.shots[tower] ? polehop_world.shots[tower] : 1);
    ph_leg total = {0.0, holding, ph_hover_power(craft, air) * holding};
    const int32_t first = polehop_world.tour_start[tower], end = polehop_world.tour_start[tower + 1];
    for (int32_t i = first; i < end && end - first > 1; i++) {
        const polehop_point here = tour_point(i), after = tour_point(i + 1 < end ? i + 1 : first);
        const ph_leg move = ph_move(craft, air, &here, &after);
        total.time += move.time;
        total.energy += move.energy;
    }
    return total;
}
