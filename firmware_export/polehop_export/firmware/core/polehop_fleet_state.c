/* What a UAV knows of the work and the fleet. It depends on the facts, not on the order they came in. */
#include "polehop_model.h"

OUT_OF_LINE void ph_set_bit(uint8_t *bits, int32_t i, bool value)
{
    bits[i >> 3] = (uint8_t)(value ? bits[i >> 3] | 1 << (i & 7) : bits[i >> 3] & ~(1 << (i & 7)));
}

static int32_t planned_for(int32_t tower)
{
    return polehop_plan.present ? polehop_plan.owner[tower] : NONE;
}

static OUT_OF_LINE bool is_open_tower(const polehop_navigator *nav, int32_t node)
{
    return ph_is_tower(node) && ph_bit(nav->open, node);
}

static void mark_no_towers_left(polehop_navigator *nav, int32_t uav)
{
    nav->peers[uav].first = polehop_plan.route_start[uav + 1];
    nav->peers[uav].last = polehop_plan.route_start[uav] - 1;
}

/* Sets up a navigator that is all zeros. */
void ph_fresh_fleet_state(polehop_navigator *nav)
{
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        nav->peers[uav] = (polehop_peer){.status = POLEHOP_WORKING, .target = polehop_uavs[uav].start};
        mark_no_towers_left(nav, uav);
    }
    for (int32_t tower = 0; tower < POLEHOP_TOWERS; tower++) {
        polehop_set_open(nav, tower, true);
    }
}

bool polehop_set_open(polehop_navigator *nav, int32_t tower, bool open)
{
    if (tower < 0 || tower >= POLEHOP_TOWERS) {
        return false;
    }
    if (ph_bit(nav->open, tower) == open) {
        return true;
    }
    ph_set_bit(nav->open, tower, open);
    nav->open_count += open ? 1 : -1;
    const int32_t uav = planned_for(tower);
    if (uav == NONE) {
        return true;
    }
    polehop_peer *owner = &nav->peers[uav];
    if (open) {
        const int32_t position = polehop_plan.position[tower];
        owner->ticks_left += polehop_plan.ticks[tower];
        owner->first = position < owner->first ? position : owner->first;
        owner->last = position > owner->last ? position : owner->last;
        return true;
    }
    owner->ticks_left -= polehop_plan.ticks[tower];
    while (ph_has_planned_work(owner) && !is_open_tower(nav, polehop_plan.stops[owner->first])) {
        owner->first++;
    }
    while (ph_has_planned_work(owner) && !is_open_tower(nav, polehop_plan.stops[owner->last])) {
        owner->last--;
    }
    if (!ph_has_planned_work(owner)) {
        mark_no_towers_left(nav, uav);
    }
    return true;
}

bool polehop_set_peer(polehop_navigator *nav, int32_t uav, polehop_status status, int32_t target, double free_at)
{
    const bool known = status == POLEHOP_WORKING || status == POLEHOP_PARKED || status == POLEHOP_GONE;
    if (!known || uav < 0 || uav >= POLEHOP_UAVS || target < 0 || target >= POLEHOP_NODES) {
        return false;
    }
    nav->peers[uav].status = status;
    nav->peers[uav].target = target;
    nav->peers[uav].free_at = free_at;
    return true;
}

bool polehop_others_working(const polehop_navigator *nav)
{
    for (int32_t other = 0; other < POLEHOP_UAVS; other++) {
        if (other != nav->uav && nav->peers[other].status == POLEHOP_WORKING) {
            return true;
        }
    }
    return false;
}

double polehop_patience(const polehop_navigator *nav)
{
    return ph_max(ph_endurance(nav->craft) / 8, nav->parked_for / 3);
}

/* The UAV that still has a node in its plan, if any. */
int32_t ph_owner(const polehop_navigator *nav, int32_t node)
{
    const int32_t uav = ph_is_tower(node) ? planned_for(node) : NONE;
    return uav == NONE || nav->peers[uav].status == POLEHOP_GONE ? NONE : uav;
}

/* Whether a node is an open tower that is in nobody's plan any more. */
OUT_OF_LINE bool ph_is_released(const polehop_navigator *nav, int32_t node)
{
    return polehop_plan.present && is_open_tower(nav, node) && ph_owner(nav, node) == NONE;
}

double ph_expected_finish(const polehop_navigator *nav, int32_t uav, double now)
{
    const polehop_peer *peer = &nav->peers[uav];
    const double free_at = ph_max(peer->free_at, now);
    if (!ph_has_planned_work(peer)) {
        return free_at;
    }
    const int32_t tower = polehop_plan.stops[peer->first];
    const int32_t ticks = peer->ticks_left - (ph_is_tower(peer->target) ? 0 : polehop_plan.lead_ticks[tower]);
    const double astray = ph_apart(peer->target, tower) - ph_apart(polehop_plan.stops[peer->first - 1], tower);
    return free_at + ticks * polehop_plan.tick + ph_max(astray, 0.0) * polehop_plan.pace;
}

/* Up to `wanted` open towers that are not known to be out of reach, nearest first and of equals the lowest.
 *
 * Python searches a tree; a scan needs no RAM. Nodes lie on a grid, so their squared distances are exact in
 * doubles (under 2^53), and integers rank them alike with no floating-point unit. */
static int scan(const polehop_navigator *nav, int32_t node, bool only_released, int wanted, int32_t *found)
{
    const int32_t *x = polehop_world.x, *y = polehop_world.y;
    int64_t squares[NEAR_TOWERS], bound = INT64_MAX;
    int count = 0;
    for (int32_t tower = 0; tower < POLEHOP_TOWERS; tower++) {
        const int32_t dx = x[tower] - x[node], dy = y[tower] - y[node];
        const int64_t square = (int64_t)dx * dx + (int64_t)dy * dy;
        if (square >= bound || !ph_bit(nav->open, tower) || nav->reach.home[tower] == NONE ||
            (only_released && !ph_is_released(nav, tower))) {
            continue;
        }
        int i = count < wanted ? count++ : count - 1;
        for (; i > 0 && square < squares[i - 1]; i--) {
            found[i] = found[i - 1];
            squares[i] = squares[i - 1];
        }
        found[i] = tower;
        squares[i] = square;
        bound = count == wanted ? squares[count - 1] : INT64_MAX;
    }
    return count;
}

/* The same, of the towers that it can reach. Finding a home is dear, so that is done only for those found. */
int ph_nearest_open(polehop_navigator *nav, int32_t node, bool only_released, int wanted, int32_t *found)
{
    for (;;) {
        const int count = scan(nav, node, only_released, wanted, found);
        int reached = 0;
        for (int i = 0; i < count; i++) {
            reached += ph_has_home(nav, found[i]);
        }
        if (reached == count) {
            return count;
        }
    }
}
