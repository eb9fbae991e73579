/* The bounded list of what a UAV may do next, built so that the mission ends whichever entry a rule picks. */
#include "polehop_model.h"

static bool add(polehop_decision *sheet, int32_t node, double slack, double length, double time)
{
    const bool allowed = ph_allows(slack);
    const int i = allowed ? sheet->allowed++ : POLEHOP_MAX_CANDIDATES - ++sheet->removed;
    sheet->candidates[i] = (polehop_candidate){node, slack, length, time, UNKNOWN};
    return allowed;
}

/* Puts a node before the guard, once, and tells whether it is allowed. */
static bool offer(const ph_view *view, int32_t node)
{
    const polehop_navigator *nav = view->nav;
    const polehop_decision *sheet = view->sheet;
    if (node == NONE || !(ph_is_tower(node) || ph_is_connected(nav, node))) {
        return false;
    }
    if (view->at->landed && node == view->node) {
        return false;
    }
    for (int i = 0; i < POLEHOP_MAX_CANDIDATES; i++) {
        const bool filled = i < sheet->allowed || i >= POLEHOP_MAX_CANDIDATES - sheet->removed;
        if (filled && sheet->candidates[i].node == node) {
            return i < sheet->allowed;
        }
    }
    const ph_leg there = ph_leg_to(nav->craft, &nav->air, view->at, node);
    return add(view->sheet, node, ph_slack(nav, view->energy, &there, node), there.length, there.time);
}

static bool can_take(const polehop_navigator *nav, int32_t node)
{
    return 0 <= node && ph_is_tower(node) && ph_bit(nav->open, node) && nav->reach.home[node] >= 0;
}

static int32_t next_planned(const polehop_navigator *nav)
{
    for (int32_t position = nav->peers[nav->uav].first; position <= nav->peers[nav->uav].last; position++) {
        if (can_take(nav, polehop_plan.stops[position])) {
            return polehop_plan.stops[position];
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
    const polehop_navigator *nav = view->nav;
    int32_t tower = NONE;
    double latest = -ENDLESS;
    for (int32_t other = 0; other < POLEHOP_UAVS; other++) {
        const polehop_peer *peer = &nav->peers[other];
        if (other != nav->uav && peer->status != POLEHOP_GONE && ph_has_planned_work(peer)) {
            const double finish = ph_expected_finish(nav, other, view->now);
            if (finish > latest && can_take(nav, polehop_plan.stops[peer->last])) {
                tower = polehop_plan.stops[peer->last];
                latest = finish;
            }
        }
    }
    return tower;
}

/* The next of the pads that the plan puts just before its own tower `goal`, or the tower after them. */
static int32_t planned_stop(const ph_view *view, int32_t goal, int32_t hops)
{
    const ph_plan *plan = &polehop_plan;
    const int32_t end = plan->position[goal];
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
    offer(view, ph_home(view->nav, goal));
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

void ph_gather(const ph_view *view, ph_aim *aim)
{
    const polehop_navigator *nav = view->nav;
    const bool charged = view->at->landed && ph_is_connected(nav, view->node);

    int32_t found[NEAR_TOWERS];
    const int near = ph_nearest_open(nav, view->node, false, NEAR_TOWERS, found);
    int32_t goal = near ? found[0] : NONE;
    for (int i = 0; i < near; i++) {
        offer(view, found[i]);
    }
    for (int rank = 0; rank < NEAR_PADS && !charged; rank++) {
        offer(view, ph_near_pad(view->node, rank));
    }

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

    if (view->at->landed && (view->sheet->allowed == 0 || polehop_others_working(nav))) {
        const double spare = view->energy - nav->craft->floor;
        add(view->sheet, view->node, spare > 0 ? spare : 0.0, 0.0, 0.0);
    }
    *aim = (ph_aim){goal, goal == planned ? stop : NONE, released, relief};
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
