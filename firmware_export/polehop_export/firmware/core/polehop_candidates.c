/* The bounded list of what a UAV may do next, built so that the mission ends whichever entry a rule picks. */
#include "polehop_model.h"

static double add(polehop_decision *sheet, int32_t node, double slack, const ph_leg *there)
{
    const int i = ph_allows(slack) ? sheet->allowed++ : POLEHOP_MAX_CANDIDATES - ++sheet->removed;
    sheet->candidates[i] = (polehop_candidate){node, slack, there->length, there->time, UNKNOWN};
    return slack;
}

static double offer_new(const ph_view *view, int32_t node)
{
    const polehop_navigator *nav = view->nav;
    const ph_leg there = ph_leg_from(view, &nav->air, node);
    const double left = nav->time_left - there.time;
    double slack;
    if (ph_is_tower(node)) {
        const ph_leg tour = ph_inspection(nav->craft, &nav->air, node);
        slack = ph_hold_slack(nav, view->energy - there.energy - tour.energy, left - tour.time, node);
    } else {
        slack = left < 0 ? -ENDLESS : ph_pad_slack(nav->craft, view->energy, &there);
    }
    return add(view->sheet, node, slack, &there);
}

/* Puts a node before the guard, once. */
static double slack_of(const ph_view *view, int32_t node)
{
    const polehop_decision *sheet = view->sheet;
    if (node == NONE || !(ph_is_tower(node) || ph_is_connected(view->nav, node))) {
        return -ENDLESS;
    }
    if (view->at->landed && node == view->node) {
        return -ENDLESS;
    }
    for (int i = 0; i < POLEHOP_MAX_CANDIDATES; i++) {
        const bool filled = i < sheet->allowed || i >= POLEHOP_MAX_CANDIDATES - sheet->removed;
        if (filled && sheet->candidates[i].node == node) {
            return sheet->candidates[i].slack;
        }
    }
    return offer_new(view, node);
}

/* Offers a node, and tells whether the guard allows it, or will once the UAV has charged here. */
static bool offer(const ph_view *view, int32_t node)
{
    const double to_come = view->can_charge ? view->nav->craft->capacity - view->energy : 0.0;
    return ph_allows(slack_of(view, node) + to_come);
}

static void offer_near_pads(const ph_view *view, bool charged)
{
    for (int rank = 0; rank < NEAR_PADS && !charged; rank++) {
        offer(view, ph_near_pad(view->node, rank));
    }
}

static void offer_own_pad(const ph_view *view, bool may_stay)
{
    static const ph_leg nowhere = {0.0, 0.0, 0.0};
    if (view->at->landed && (view->sheet->allowed == 0 || may_stay || view->can_charge)) {
        const double spare = view->energy - view->nav->craft->floor;
        add(view->sheet, view->node, spare > 0 ? spare : 0.0, &nowhere);
    }
}

static bool can_take(polehop_navigator *nav, int32_t node)
{
    return 0 <= node && ph_is_tower(node) && ph_bit(nav->open, node) && ph_has_home(nav, node);
}

static int32_t next_planned(polehop_navigator *nav)
{
    for (int32_t position = nav->peers[nav->uav].first; position <= nav->peers[nav->uav].last; position++) {
        if (can_take(nav, ph_routes_of(nav)->stops[position])) {
            return ph_routes_of(nav)->stops[position];
        }
    }
    return NONE;
}

static int32_t nearest_released(const ph_view *view)
{
    int32_t found[NEAR_TOWERS];
    return ph_nearest_open(view->nav, view->node, true, 1, found) ? found[0] : NONE;
}

/* The last open planned tower of the peer that will finish last: the most useful one to take over. */
static int32_t last_of_latest(const ph_view *view)
{
    polehop_navigator *nav = view->nav;
    int32_t tower = NONE;
    double latest = -ENDLESS;
    for (int32_t other = 0; other < POLEHOP_UAVS; other++) {
        const polehop_peer *peer = &nav->peers[other];
        if (other != nav->uav && peer->status != POLEHOP_GONE && ph_has_planned_work(peer)) {
            const double finish = ph_expected_finish(nav, other, view->now);
            if (finish > latest && can_take(nav, ph_routes_of(nav)->stops[peer->last])) {
                tower = ph_routes_of(nav)->stops[peer->last];
                latest = finish;
            }
        }
    }
    return tower;
}

/* The next of the pads that the plan puts just before its own tower `goal`, or the tower after them. */
static int32_t planned_stop(const ph_view *view, int32_t goal, int32_t hops)
{
    const ph_routes *plan = ph_routes_of(view->nav);
    const int32_t end = plan->towers[goal].position;
    int32_t start = end;
    while (start > plan->route_start[view->nav->uav] && !ph_is_tower(plan->stops[start - 1])) {
        start--;
    }
    if (!view->at->landed) {
        return plan->stops[start];
    }
    if (hops < end - start) {
        for (int32_t position = end - 1; position >= start; position--) {
            if (plan->stops[position] == view->node) {
                return plan->stops[position + 1];
            }
        }
    }
    return goal;
}

/* The goal if it is allowed, or else the allowed pad that leads there. */
static int32_t stop_towards(const ph_view *view, int32_t goal, bool charged)
{
    if (offer(view, goal)) {
        return goal;
    }
    if (charged) {
        const int32_t hop = ph_ferry_hop(view->nav, view->node, goal);
        return offer(view, hop) ? hop : NONE;
    }
    if (ph_is_tower(goal)) {
        offer(view, ph_home(view->nav, goal));
    }
    int32_t stop = NONE;
    double shortest = ENDLESS;
    for (int i = 0; i < view->sheet->allowed; i++) {
        const polehop_candidate *candidate = &view->sheet->candidates[i];
        const double length = candidate->length + ph_apart(candidate->node, goal);
        if (!ph_is_tower(candidate->node) && length < shortest) {
            stop = candidate->node;
            shortest = length;
        }
    }
    return stop;
}

/* Whether a UAV with a pad to finish on has no goal, or none that leaves it the time to get there. */
static bool must_turn_back(const ph_view *view, int32_t goal, int32_t end)
{
    if (goal == NONE) {
        return true;
    }
    const double way = ph_apart(view->node, goal) + ph_apart(goal, end);
    return view->nav->time_left < DETOURS * way * polehop_plan.pace + ph_endurance(view->nav->craft) / 4;
}

/* The UAV's own planned towers, from `goal` on. */
void ph_own_row(const polehop_navigator *nav, int32_t goal, ph_row *row)
{
    ph_row_of(nav, nav->uav, row);
    row->first = ph_routes_of(nav)->towers[goal].position;
}

/* The energy for all that is left of its route, or a full battery if that takes more than one sortie. */
static double charge_to_finish(const ph_view *view, int32_t goal)
{
    ph_row row;
    ph_break best;
    ph_own_row(view->nav, goal, &row);
    ph_best_break(&row, view->node, row.pace.sortie, &best);
    const double share = best.end == row.last ? row.pace.floor + best.needed / row.pace.endurance + LAST_MARGIN : 1.0;
    return view->nav->craft->capacity * share;
}

/* The energy to leave this pad with for `stop`, on the way to the UAV's own planned tower `goal`. */
static double planned_charge(const ph_view *view, int32_t goal, int32_t stop)
{
    const ph_routes *plan = ph_routes_of(view->nav);
    int32_t at = plan->towers[goal].position;
    while (plan->stops[at] != stop && at - 1 > plan->route_start[view->nav->uav] && !ph_is_tower(plan->stops[at - 1])) {
        at--;
    }
    const double planned = ph_planned_charge(view->nav, at);
    if (planned > 0 && plan->stops[at] == stop && plan->stops[at - 1] == view->node) {
        return planned;
    }
    const double usual = ph_max(planned, ph_usual_charge(view->nav->craft));
    return stop == goal ? ph_min(usual, charge_to_finish(view, goal)) : usual;
}

/* The energy for a sortie that starts with `stop`: never less than the guard asks for that. */
static double wanted(const ph_view *view, int32_t planned, int32_t stop)
{
    const polehop_craft *craft = view->nav->craft;
    if (stop == NONE) {
        return craft->capacity;
    }
    double least = view->energy - slack_of(view, stop) + craft->capacity - craft->full;
    if (planned != NONE) {
        least = ph_max(least, planned_charge(view, planned, stop));
    } else if (stop != polehop_end_pad(view->nav)) {
        least = ph_max(least, ph_usual_charge(craft));
    }
    return ph_min(least, craft->capacity);
}

static void with_charge(const ph_view *view, ph_aim *aim, int32_t planned, int32_t stop)
{
    if (view->can_charge) {
        aim->wanted = wanted(view, planned, stop);
        aim->charge_to = ph_charge_step(view->nav->craft, view->energy, aim->wanted);
        if (polehop_plan.present && ph_missing(view->nav->craft, view->energy, aim->wanted) > 0) {
            aim->hint = view->node;
        }
    }
}

/* Offers the next pad on the way to the one that it finishes on; if forced, as the only way to go. */
static void go_back(const ph_view *view, ph_aim *aim, bool charged, bool forced, bool away)
{
    polehop_decision *sheet = view->sheet;
    if (forced) {
        sheet->allowed = sheet->removed = 0;
        offer_near_pads(view, charged);
    }
    const int32_t stop = away ? stop_towards(view, polehop_end_pad(view->nav), charged) : NONE;
    if (forced && stop != NONE) {
        sheet->allowed = sheet->removed = 0;
        offer(view, stop);
    }
    offer_own_pad(view, false);
    *aim = (ph_aim){NONE, stop, NONE, NONE, 0.0, 0.0};
    with_charge(view, aim, NONE, stop);
}

void ph_gather(const ph_view *view, ph_aim *aim)
{
    polehop_navigator *nav = view->nav;
    const bool charged = view->at->landed && ph_is_connected(nav, view->node);

    int32_t found[NEAR_TOWERS];
    const int near = ph_nearest_open(nav, view->node, false, NEAR_TOWERS, found);
    int32_t goal = near ? found[0] : NONE;
    for (int i = 0; i < near; i++) {
        offer_new(view, found[i]);
    }
    offer_near_pads(view, charged);

    int32_t planned = NONE, released = NONE, hops = 0;
    if (polehop_plan.present && near) {
        planned = next_planned(nav);
        released = nearest_released(view);
        offer(view, last_of_latest(view));
    }
    if (view->at->landed && can_take(nav, nav->goal)) {
        goal = nav->goal;
        hops = nav->hops;
        released = ph_is_released(nav, goal) ? goal : NONE;
    } else if (planned != NONE || released != NONE) {
        goal = planned == NONE ? released : planned;
    }
    const int32_t end = polehop_end_pad(nav);
    if (end != NONE) {
        const bool forced = must_turn_back(view, goal, end), away = view->node != end || !view->at->landed;
        const bool idle = polehop_plan.present && planned == NONE && released == NONE && goal != nav->goal;
        if (forced || (idle && away)) {
            go_back(view, aim, charged, forced, away);
            return;
        }
    }

    int32_t stop = NONE, relief = NONE;
    if (goal != NONE && goal == planned) {
        offer(view, goal);
        stop = planned_stop(view, goal, hops);
    }
    if (goal != NONE && !offer(view, stop)) {
        stop = stop_towards(view, goal, charged);
    }
    if (released != NONE) {
        relief = released == goal ? stop : stop_towards(view, released, charged);
    }

    offer_own_pad(view, polehop_others_working(nav));
    *aim = (ph_aim){goal, goal == planned ? stop : NONE, released, relief, 0.0, 0.0};
    with_charge(view, aim, goal == planned ? planned : NONE, stop);
}

void ph_remember(const ph_view *view, const ph_aim *aim, int32_t chosen)
{
    polehop_navigator *nav = view->nav;
    const int32_t goal = chosen == aim->relief && chosen != aim->hint ? aim->released : aim->goal;
    const int32_t hops = goal == nav->goal ? nav->hops : 0;
    const bool ferrying = view->at->landed && !ph_is_tower(chosen) && (chosen != view->node || hops > 0);
    nav->goal = ferrying ? goal : NONE;
    nav->hops = ferrying ? hops + (chosen != view->node) : 0;
}
