/* What a UAV knows of the work and the fleet. It depends on the facts, not on the order they came in. */
#include "polehop_model.h"

OUT_OF_LINE void ph_set_bit(uint8_t *bits, int32_t i, bool value)
{
    bits[i >> 3] = (uint8_t)(value ? bits[i >> 3] | 1 << (i & 7) : bits[i >> 3] & ~(1 << (i & 7)));
}

OUT_OF_LINE bool ph_is_open_tower(const polehop_navigator *nav, int32_t node)
{
    return ph_is_tower(node) && ph_bit(nav->open, node);
}

static void mark_no_towers_left(polehop_navigator *nav, int32_t uav)
{
    nav->peers[uav].first = ph_routes_of(nav)->route_start[uav + 1];
    nav->peers[uav].last = ph_routes_of(nav)->route_start[uav] - 1;
}

/* Sets up a navigator that is all zeros. */
void ph_fresh_fleet_state(polehop_navigator *nav)
{
#if POLEHOP_SHARES
    nav->routes = polehop_shipped;
#endif
    nav->may_propose = true;
    nav->bound_for = NONE;
    nav->not_before = -ENDLESS;
    nav->open_then = POLEHOP_TOWERS - POLEHOP_UAVS;
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        nav->peers[uav] = (polehop_peer){.status = POLEHOP_WORKING, .target = polehop_uavs[uav].start};
        polehop_set_battery(nav, uav, 1.0, USUAL_DRAIN);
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
    const int32_t uav = ph_routes_of(nav)->towers[tower].owner;
    if (uav == NONE) {
        return true;
    }
    polehop_peer *owner = &nav->peers[uav];
    if (open) {
        const int32_t position = ph_routes_of(nav)->towers[tower].position;
        owner->ticks_left += ph_routes_of(nav)->towers[tower].ticks;
        owner->first = position < owner->first ? position : owner->first;
        owner->last = position > owner->last ? position : owner->last;
        return true;
    }
    owner->ticks_left -= ph_routes_of(nav)->towers[tower].ticks;
    while (ph_has_planned_work(owner) && !ph_is_open_tower(nav, ph_routes_of(nav)->stops[owner->first])) {
        owner->first++;
    }
    while (ph_has_planned_work(owner) && !ph_is_open_tower(nav, ph_routes_of(nav)->stops[owner->last])) {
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

bool polehop_set_battery(polehop_navigator *nav, int32_t uav, double battery, double drain)
{
    if (uav < 0 || uav >= POLEHOP_UAVS || !(fabs(battery) + fabs(drain) < 1000)) {
        return false;
    }
    nav->peers[uav].energy = battery;
    nav->peers[uav].drain = ph_clamp(drain, LEAST_DRAIN, MOST_DRAIN);
    return true;
}

/* Learns the day's drain from the leg and the inspection that are behind it. */
void ph_note_arrival(const ph_view *view)
{
    polehop_navigator *nav = view->nav;
    polehop_peer *own = &nav->peers[nav->uav];
    own->energy = view->energy / nav->craft->capacity;
    if (view->node == nav->bound_for && !view->at->landed) {
        const double surprise = nav->left_with - view->energy - own->drain * nav->calm;
        own->drain = ph_clamp(own->drain + surprise / (DRAIN_MEMORY * nav->craft->capacity), LEAST_DRAIN, MOST_DRAIN);
    }
}

/* Notes what it should have left when it is done at a node: at least `charge`, if that is a pad. */
void ph_note_departure(const ph_view *view, int32_t node, double charge)
{
    polehop_navigator *nav = view->nav;
    nav->left_with = view->energy;
    nav->calm = view->sheet->stay ? 0.0 : ph_leg_from(view, &ph_calm, node).energy;
    if (ph_is_tower(node)) {
        nav->calm += ph_inspection(nav->craft, &ph_calm, node).energy;
        nav->bound_for = node;
        charge = 0.0;
    }
    nav->peers[nav->uav].energy = ph_max(view->energy - nav->calm, charge) / nav->craft->capacity;
}

/* The energy to leave a pad with for one of the plan's stops; 0 if none is planned, as in all new shares. */
double ph_planned_charge(const polehop_navigator *nav, int32_t position)
{
    return nav->has_new_shares ? 0.0 : nav->craft->capacity * polehop_plan.charge[position] / 1000;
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
    const int32_t uav = ph_is_tower(node) ? ph_routes_of(nav)->towers[node].owner : NONE;
    return uav == NONE || nav->peers[uav].status == POLEHOP_GONE ? NONE : uav;
}

/* Whether a node is an open tower that is in nobody's plan any more. */
OUT_OF_LINE bool ph_is_released(const polehop_navigator *nav, int32_t node)
{
    return polehop_plan.present && ph_is_open_tower(nav, node) && ph_owner(nav, node) == NONE;
}

double ph_expected_finish(const polehop_navigator *nav, int32_t uav, double now)
{
    const polehop_peer *peer = &nav->peers[uav];
    const double free_at = ph_max(peer->free_at, now);
    if (!ph_has_planned_work(peer)) {
        return free_at;
    }
    const int32_t tower = ph_routes_of(nav)->stops[peer->first];
    const int32_t ticks = peer->ticks_left - (ph_is_tower(peer->target) ? 0 : ph_routes_of(nav)->towers[tower].lead_ticks);
    const double astray = ph_apart(peer->target, tower) - ph_apart(ph_routes_of(nav)->stops[peer->first - 1], tower);
    return free_at + ticks * polehop_plan.tick + ph_positive(astray) * polehop_plan.pace;
}

/* Up to `wanted` open towers that are not known to be out of reach, nearest first and of equals the lowest.
 * Python searches a tree; a scan needs no RAM. */
static int scan(const polehop_navigator *nav, int32_t node, bool only_released, int wanted, int32_t *found)
{
    int64_t squares[NEAR_TOWERS], bound = INT64_MAX;
    int count = 0;
    for (int32_t tower = 0; tower < POLEHOP_TOWERS; tower++) {
        const int64_t square = ph_square_apart(node, tower);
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
