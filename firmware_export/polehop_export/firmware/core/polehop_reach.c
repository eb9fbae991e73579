/* Where one UAV can get to: the pads connected to its own, the towers they serve, and the way between. */
#include "polehop_model.h"

static bool can_fly(const polehop_navigator *nav, int32_t from, int32_t to)
{
    const ph_leg there = ph_leg_between(nav->craft, &nav->air, POLEHOP_TOWERS + from, POLEHOP_TOWERS + to);
    return ph_allows(ph_pad_slack(nav->craft, nav->craft->full, &there));
}

/* Starts a search at a pad. Here, and in `queue` and `depth`, pads count from 0. */
static void start_search(polehop_navigator *nav, int32_t pad)
{
    for (int32_t other = 0; other < POLEHOP_PADS; other++) {
        nav->depth[other] = (int16_t)(other == pad ? 0 : NONE);
    }
    nav->queue[0] = (int16_t)pad;
}

/* Adds a pad to a search unless it is in it, and returns the queue's new length. */
static int32_t visit(polehop_navigator *nav, int32_t tail, int32_t from, int16_t pad)
{
    if (tail >= POLEHOP_PADS || nav->depth[pad] != NONE) {
        return tail;
    }
    nav->queue[tail] = pad;
    nav->depth[pad] = (int16_t)(nav->depth[from] + 1);
    return tail + 1;
}

static void connect_pads(polehop_navigator *nav)
{
    for (int32_t i = 0; i < POLEHOP_BITS(POLEHOP_PADS); i++) {
        nav->reach.connected[i] = 0;
    }
    for (int32_t i = 0; i < POLEHOP_BITS(POLEHOP_LINKS); i++) {
        nav->reach.usable[i] = 0;
    }
    start_search(nav, nav->origin - POLEHOP_TOWERS);
    for (int32_t head = 0, tail = 1; head < tail; head++) {
        const int32_t pad = nav->queue[head];
        ph_set_bit(nav->reach.connected, pad, !ph_bit(nav->dead, pad));
        for (int32_t link = polehop_world.link_start[pad]; link < polehop_world.link_start[pad + 1]; link++) {
            const int16_t other = polehop_world.links[link];
            if (!ph_bit(nav->dead, other) && can_fly(nav, pad, other) && can_fly(nav, other, pad)) {
                ph_set_bit(nav->reach.usable, link, true);
                tail = visit(nav, tail, pad, other);
            }
        }
    }
}

/* No trip has more to spare than one that is straight and level. This saves tracing most far ones. */
static double slack_at_best(const polehop_navigator *nav, int32_t pad, int32_t tower, double inspecting)
{
    const polehop_craft *craft = nav->craft;
    const polehop_point start = ph_point_of(craft, pad), end = ph_point_of(craft, tower);
    ph_leg out = {0.0, 0.0, 0.0}, back = out;
    ph_level_move(craft, &nav->reach.air, end.x - start.x, end.y - start.y, &out);
    ph_level_move(craft, &nav->reach.air, start.x - end.x, start.y - end.y, &back);
    return craft->full - craft->floor - out.energy - back.energy - inspecting + 1e-9;
}

/* Which of a tower's near pads serves it best in the air of the last survey, if the guard allows the trip from any. */
static int8_t home_rank(const polehop_navigator *nav, int32_t tower)
{
    if (nav->reach.home[tower] != UNSURVEYED) {
        return nav->reach.home[tower];
    }
    const polehop_craft *craft = nav->craft;
    const polehop_air *air = &nav->reach.air;
    const double inspecting = ph_inspection(craft, air, tower).energy;
    int8_t home = NONE;
    double most = -ENDLESS;
    for (int8_t rank = 0; rank < NEAR_PADS; rank++) {
        const int32_t pad = ph_near_pad(tower, rank);
        if (pad != NONE && ph_is_connected(nav, pad) && slack_at_best(nav, pad, tower, inspecting) > most) {
            const ph_leg there = ph_leg_between(craft, air, pad, tower), back = ph_leg_between(craft, air, tower, pad);
            const double slack = ph_pad_slack(craft, craft->full - there.energy - inspecting, &back);
            if (slack > most) {
                home = rank;
                most = slack;
            }
        }
    }
    return ph_allows(most) ? home : NONE;
}

int32_t ph_home(const polehop_navigator *nav, int32_t tower)
{
    const int8_t rank = home_rank(nav, tower);
    return rank == NONE ? NONE : ph_near_pad(tower, rank);
}

/* This one keeps what it finds. */
bool ph_has_home(polehop_navigator *nav, int32_t tower)
{
    nav->reach.home[tower] = home_rank(nav, tower);
    return nav->reach.home[tower] != NONE;
}

int32_t polehop_end_pad(const polehop_navigator *nav)
{
    const int32_t pad = nav->craft->end_pad;
    return pad > 0 && ph_is_connected(nav, pad) ? pad : NONE;
}

void ph_survey(polehop_navigator *nav)
{
    nav->reach.air = nav->air;
    nav->reach.origin = nav->origin;
    for (int32_t i = 0; i < POLEHOP_BITS(POLEHOP_PADS); i++) {
        nav->reach.dead[i] = nav->dead[i];
    }
    connect_pads(nav);
    for (int32_t tower = 0; tower < POLEHOP_TOWERS; tower++) {
        nav->reach.home[tower] = UNSURVEYED;
    }
}

int32_t ph_ferry_hop(polehop_navigator *nav, int32_t here, int32_t goal)
{
    const int32_t start = here - POLEHOP_TOWERS, *link_start = polehop_world.link_start;
    start_search(nav, (ph_is_tower(goal) ? ph_home(nav, goal) : goal) - POLEHOP_TOWERS);
    for (int32_t head = 0, tail = 1; head < tail && nav->depth[start] == NONE; head++) {
        const int32_t pad = nav->queue[head];
        for (int32_t link = link_start[pad]; link < link_start[pad + 1]; link++) {
            if (ph_bit(nav->reach.usable, link)) {
                tail = visit(nav, tail, pad, polehop_world.links[link]);
            }
        }
    }
    int32_t hop = NONE;
    double shortest = ENDLESS;
    for (int32_t link = link_start[start]; link < link_start[start + 1]; link++) {
        const int32_t other = polehop_world.links[link];
        if (ph_bit(nav->reach.usable, link) && 0 <= nav->depth[other] && nav->depth[other] < nav->depth[start]) {
            const double length = ph_apart(here, POLEHOP_TOWERS + other) + ph_apart(POLEHOP_TOWERS + other, goal);
            if (length < shortest) {
                hop = POLEHOP_TOWERS + other;
                shortest = length;
            }
        }
    }
    return hop;
}
