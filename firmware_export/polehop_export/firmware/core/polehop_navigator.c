/* One UAV's decisions: the functions of polehop.h, which check their arguments and then ask the model. */
#include "polehop_model.h"

#define FARTHEST_M 1e7 /* beyond any site, and near enough that no arithmetic overflows */

static bool is_node(int32_t node)
{
    return 0 <= node && node < POLEHOP_NODES;
}

static bool is_tower(int32_t node)
{
    return 0 <= node && node < POLEHOP_TOWERS;
}

static bool is_pad(int32_t node)
{
    return POLEHOP_TOWERS <= node && node < POLEHOP_NODES;
}

static OUT_OF_LINE bool is_place(const polehop_point *at)
{
    return fabs(at->x) < FARTHEST_M && fabs(at->y) < FARTHEST_M && fabs(at->z) < FARTHEST_M;
}

static bool same_air(const polehop_air *a, const polehop_air *b)
{
    return a->wind_x == b->wind_x && a->wind_y == b->wind_y && a->headwind == b->headwind && a->drain == b->drain;
}

bool polehop_init(polehop_navigator *nav, int32_t uav)
{
    if (uav < 0 || uav >= POLEHOP_UAVS) {
        return false;
    }
    for (uint32_t i = 0; i < sizeof *nav; i++) { /* in place: a zeroed copy might not fit the stack */
        ((unsigned char *)nav)[i] = 0;
    }
    nav->uav = uav;
    nav->craft = &polehop_uavs[uav].craft;
    nav->air = polehop_uavs[uav].worst_air;
    nav->origin = polehop_uavs[uav].start;
    nav->goal = NONE;
    nav->parked_at = nav->time_left = ENDLESS;
    ph_fresh_fleet_state(nav);
    ph_survey(nav);
    return true;
}

bool polehop_set_dead(polehop_navigator *nav, int32_t pad, bool dead)
{
    if (!is_pad(pad)) {
        return false;
    }
    ph_set_bit(nav->dead, pad - POLEHOP_TOWERS, dead);
    return true;
}

static OUT_OF_LINE double distance_to(const polehop_navigator *nav, const polehop_point *at, int32_t node)
{
    const polehop_point point = ph_point_of(nav->craft, node);
    return ph_distance(at->x, at->y, point.x, point.y);
}

static int32_t nearest_tower(const polehop_point *at)
{
    int32_t nearest = 0;
    double least = ENDLESS;
    for (int32_t tower = 0; tower < POLEHOP_TOWERS; tower++) {
        const double dx = ph_metres(polehop_world.x[tower]) - at->x;
        const double dy = ph_metres(polehop_world.y[tower]) - at->y;
        const double square = dx * dx + dy * dy;
        if (square < least) {
            nearest = tower;
            least = square;
        }
    }
    return nearest;
}

static int32_t nearest_node(const polehop_navigator *nav, const polehop_point *at)
{
    int32_t nearest = at->landed ? POLEHOP_TOWERS : nearest_tower(at);
    double least = distance_to(nav, at, nearest);
    for (int32_t pad = POLEHOP_TOWERS; pad < POLEHOP_NODES; pad++) {
        const double distance = distance_to(nav, at, pad);
        if (distance < least) {
            nearest = pad;
            least = distance;
        }
    }
    return nearest;
}

/* Surveys again if what the last survey rested on has changed; in the air, only for a change of dead pads. */
static void update_reach(polehop_navigator *nav, bool landed, int32_t node)
{
    bool any_dead = false, dead_changed = false;
    for (int32_t i = 0; i < POLEHOP_BITS(POLEHOP_PADS); i++) {
        any_dead = any_dead || nav->dead[i] != 0;
        dead_changed = dead_changed || nav->dead[i] != nav->reach.dead[i];
    }
    const bool air_changed = !same_air(&nav->air, &nav->reach.air);
    if (landed && (any_dead || air_changed || !ph_is_connected(nav, node))) {
        nav->origin = node;
    }
    if (dead_changed || (landed && (air_changed || nav->origin != nav->reach.origin))) {
        ph_survey(nav);
    }
}

static double likely_charge(const polehop_navigator *nav)
{
    return polehop_decides_charge() ? ph_likely_charge(nav) : nav->craft->capacity;
}

static void choose(const ph_view *view)
{
    polehop_navigator *nav = view->nav;
    polehop_decision *decision = view->sheet;
    ph_aim aim;
    ph_gather(view, &aim);
    if (decision->allowed == 0) {
        return;
    }
    ph_score(view, &aim);
    decision->node = decision->candidates[ph_best(decision)].node;
    decision->stay = view->at->landed && decision->node == view->node;
    ph_remember(view, &aim, decision->node);
    const bool charging = decision->stay && aim.charge_to > 0;
    decision->charge_to = charging ? aim.charge_to : 0.0;
    decision->wanted = aim.wanted;
    nav->parked_at = decision->stay && !charging ? ph_min(nav->parked_at, view->now) : ENDLESS;
    nav->parked_for = ph_positive(view->now - nav->parked_at);
    nav->bound_for = NONE;
    if (view->energy > 0) {
        const double charge = charging ? ph_max(aim.wanted, aim.charge_to) : decision->stay ? 0.0 : likely_charge(nav);
        ph_note_departure(view, decision->node, charge);
    }
}

static OUT_OF_LINE int32_t decide(polehop_navigator *nav, const polehop_point *at, double energy, double now,
                                  int32_t node, bool may_charge, polehop_decision *decision)
{
    *decision = (polehop_decision){.node = NONE};
    if (!is_place(at)) {
        return NONE;
    }
    node = node == NONE ? nearest_node(nav, at) : node;
    if (!is_node(node) || (at->landed && ph_is_tower(node))) {
        return NONE;
    }
    update_reach(nav, at->landed, node);
    nav->peers[nav->uav].target = node;
    nav->peers[nav->uav].free_at = now;

    const bool can_charge =
        may_charge && at->landed && energy < nav->craft->full && ph_is_connected(nav, node) && !ph_swaps(node);
    const ph_view view = {nav, decision, at, energy, now, node, can_charge};
    if (energy > 0) {
        ph_note_arrival(&view);
    }
#if POLEHOP_SHARES
    ph_share(&view);
#endif
    choose(&view);
    decision->battery = nav->peers[nav->uav].energy;
    decision->drain = nav->peers[nav->uav].drain;
    return decision->node;
}

int32_t polehop_decide(polehop_navigator *nav, polehop_point at, double energy, double now, int32_t node,
                       polehop_decision *decision)
{
    return decide(nav, &at, energy, now, node, false, decision);
}

int32_t polehop_decide_charging(polehop_navigator *nav, polehop_point at, double energy, double now, int32_t node,
                                polehop_decision *decision)
{
    return decide(nav, &at, energy, now, node, polehop_decides_charge(), decision);
}

double polehop_slack(const polehop_navigator *nav, polehop_point at, int32_t node, double energy)
{
    if (!is_place(&at) || !is_node(node)) {
        return UNKNOWN;
    }
    const ph_leg there = ph_leg_to(nav->craft, &nav->air, &at, node);
    if (!ph_is_tower(node)) {
        return ph_pad_slack(nav->craft, energy, &there);
    }
    const ph_leg tour = ph_inspection(nav->craft, &nav->air, node);
    return ph_hold_slack(nav, energy - there.energy - tour.energy, nav->time_left - (there.time + tour.time), node);
}

double polehop_hold_slack(const polehop_navigator *nav, int32_t tower, double energy, double seconds)
{
    if (!is_tower(tower)) {
        return UNKNOWN;
    }
    const double left = energy - ph_hover_power(nav->craft, &nav->air) * seconds;
    return ph_hold_slack(nav, left, nav->time_left - seconds, tower);
}

/* The pad that follows another (or NONE) in the order of distance, and of equals in the order of nodes. */
static int32_t next_nearest_pad(const polehop_navigator *nav, const polehop_point *at, int32_t after)
{
    const double passed = after == NONE ? -1.0 : distance_to(nav, at, after);
    int32_t next = NONE;
    double least = ENDLESS;
    for (int32_t pad = POLEHOP_TOWERS; pad < POLEHOP_NODES; pad++) {
        const double distance = distance_to(nav, at, pad);
        if ((distance > passed || (distance == passed && pad > after)) && distance < least) {
            next = pad;
            least = distance;
        }
    }
    return next;
}

int32_t polehop_refuge(const polehop_navigator *nav, polehop_point at, double energy, double *slack)
{
    int32_t best = NONE, pad = NONE;
    bool best_serves = false;
    double most = -ENDLESS;
    for (int rank = 0; rank < REFUGE_PADS && rank < POLEHOP_PADS && is_place(&at); rank++) {
        pad = next_nearest_pad(nav, &at, pad);
        const double if_empty = polehop_slack(nav, at, pad, 0.0); /* ranks them even at unknown energy */
        const bool serves = ph_allows(if_empty + energy) && !ph_bit(nav->dead, pad - POLEHOP_TOWERS);
        if (isfinite(if_empty) && (serves == best_serves ? if_empty > most : serves)) {
            best = pad;
            best_serves = serves;
            most = if_empty;
        }
    }
    *slack = most + energy;
    return best;
}

polehop_point polehop_point_of(const polehop_navigator *nav, int32_t node)
{
    return is_node(node) ? ph_point_of(nav->craft, node) : (polehop_point){UNKNOWN, UNKNOWN, UNKNOWN, false};
}

int32_t polehop_start_pad(const polehop_navigator *nav)
{
    return polehop_uavs[nav->uav].start;
}

int32_t polehop_home(const polehop_navigator *nav, int32_t tower)
{
    return is_tower(tower) ? ph_home(nav, tower) : NONE;
}

bool polehop_pad(int32_t pad, polehop_service *service, polehop_point *middle)
{
    if (!is_pad(pad)) {
        return false;
    }
    *service = (polehop_service)polehop_world.service[pad - POLEHOP_TOWERS];
    *middle = ph_middle_of(pad);
    return true;
}

bool polehop_tour(const polehop_navigator *nav, int32_t tower, int index, polehop_stop *stop)
{
    if (!is_tower(tower)) {
        return false;
    }
    const int32_t first = polehop_world.tour_start[tower], count = polehop_world.tour_start[tower + 1] - first;
    if (index < 0 || index > (count > 1 ? count : 0)) {
        return false;
    }
    stop->point = ph_point_of(nav->craft, tower);
    stop->aim = ph_middle_of(tower);
    if (index < count) {
        const double *point = &polehop_world.tours[4 * (first + index)];
        stop->point = (polehop_point){point[0], point[1], point[2], false};
        stop->aim.z = point[3];
    } else { /* the way back to the gate; or a site of version 1, with its one look at the top */
        stop->aim.z = count ? UNKNOWN : stop->aim.z - nav->craft->clearance;
    }
    stop->shot = !isnan(stop->aim.z);
    stop->hold = stop->shot ? ph_shot_hold(nav->craft, tower) : 0.0;
    return true;
}

int polehop_path(const polehop_navigator *nav, polehop_point at, int32_t node, polehop_point path[POLEHOP_MAX_PATH])
{
    return is_place(&at) && is_node(node) ? ph_leg_path(nav->craft, &at, node, path) : 0;
}

/* `plain` is one hold at a tower, and a full charge on a pad. */
static OUT_OF_LINE double busy(const polehop_navigator *nav, const polehop_point *at, int32_t node, double energy,
                               bool plain)
{
    if (!is_place(at) || !is_node(node)) {
        return UNKNOWN;
    }
    const polehop_craft *craft = nav->craft;
    const ph_leg flown = ph_leg_to(craft, &ph_calm, at, node);
    if (ph_is_tower(node)) {
        return flown.time + (plain ? craft->inspect_time : ph_inspection(craft, &ph_calm, node).time);
    }
    const double goal = plain ? craft->capacity : likely_charge(nav);
    return flown.time + ph_service_time(craft, node, energy - flown.energy, goal);
}

double polehop_busy_time(const polehop_navigator *nav, polehop_point at, int32_t node, double energy)
{
    return busy(nav, &at, node, energy, true);
}

double polehop_expected_time(const polehop_navigator *nav, polehop_point at, int32_t node, double energy)
{
    return busy(nav, &at, node, energy, false);
}
