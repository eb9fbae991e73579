/* Estimates behind the features: queues, who will finish when, and who is best placed for released work.
 * They only rank candidates. The guard uses none of them. */
#include "polehop_model.h"

static bool is_working_peer(const polehop_navigator *nav, int32_t uav)
{
    return uav != nav->uav && nav->peers[uav].status == POLEHOP_WORKING;
}

double ph_to_nearest_peer(const polehop_navigator *nav, int32_t node)
{
    double least = ENDLESS;
    for (int32_t other = 0; other < POLEHOP_UAVS; other++) {
        if (is_working_peer(nav, other)) {
            least = ph_min(least, ph_apart(node, nav->peers[other].target));
        }
    }
    return least < ENDLESS ? least : 0.0;
}

/* How many peers will still need a pad after a time, and when the first of them is done. */
static int in_line(const polehop_navigator *nav, int32_t pad, double time, double *first)
{
    int count = 0;
    *first = ENDLESS;
    for (int32_t other = 0; other < POLEHOP_UAVS; other++) {
        const polehop_peer *peer = &nav->peers[other];
        if (is_working_peer(nav, other) && peer->target == pad && peer->free_at > time) {
            count++;
            *first = ph_min(*first, peer->free_at);
        }
    }
    return count;
}

double ph_expected_wait(const ph_view *view, const polehop_candidate *candidate)
{
    const int bays = ph_is_tower(candidate->node) ? 0 : polehop_world.bays[candidate->node - POLEHOP_TOWERS];
    const double arrival = view->now + candidate->time;
    double start = arrival, first;
    while (bays > 0 && in_line(view->nav, candidate->node, start, &first) >= bays) {
        start = first;
    }
    const double wait = start - arrival;
    return wait > 0 && ph_is_dock(candidate->node) ? wait + view->nav->craft->hop_time : wait;
}

double ph_likely_charge(const polehop_navigator *nav)
{
    const polehop_peer *own = &nav->peers[nav->uav];
    const double planned = ph_has_planned_work(own) ? ph_planned_charge(nav, own->first) : 0.0;
    return planned == 0 ? ph_usual_charge(nav->craft) : planned;
}

static double unplanned_charge(const polehop_craft *craft)
{
    return polehop_plan.partial ? ph_usual_charge(craft) : craft->capacity;
}

/* How long a pad would take over a battery that is down to its floor, the wait included. */
double ph_turnaround(const ph_view *view, const polehop_candidate *candidate)
{
    const polehop_craft *craft = view->nav->craft;
    return ph_expected_wait(view, candidate) + ph_service_time(craft, candidate->node, craft->floor, unplanned_charge(craft));
}

/* What pads and detours add to the rest of its route if a UAV in the air goes to `node` next. */
double ph_added_time(const ph_view *view, int32_t goal, int32_t node)
{
    ph_row row;
    ph_own_row(view->nav, goal, &row);
    const double energy = ph_above_floor(&row.pace, view->energy / view->nav->craft->capacity);
    const double added = ph_is_tower(node) ? ph_least_added(&row, view->node, energy) : ph_after_stop(&row, view->node, node);
    return (1 + row.pace.recharge) * added;
}

double ph_behind(const ph_view *view, int32_t peer)
{
    const polehop_navigator *nav = view->nav;
    return ph_expected_finish(nav, peer, view->now) - ph_expected_finish(nav, nav->uav, view->now);
}

double ph_spare_onward(const ph_view *view, const polehop_candidate *candidate)
{
    const polehop_craft *craft = view->nav->craft;
    const double batteries =
        candidate->length / (craft->speed * ph_endurance(craft)) + ph_routes_of(view->nav)->towers[candidate->node].onward / 1000.0;
    return view->energy - craft->floor - view->nav->air.drain * batteries * craft->capacity;
}

double ph_nearer(const ph_view *view, int32_t tower)
{
    return ph_positive(ph_to_nearest_peer(view->nav, tower) - ph_apart(view->node, tower));
}

/* How long until a peer could start on a released tower, plus each UAV's share of the released work. */
static double peers_get_to(const ph_view *view, int32_t tower)
{
    const polehop_navigator *nav = view->nav;
    double first = view->now + HORIZON * ph_endurance(nav->craft);
    int32_t released_ticks = 0, sharing = 1;
    const double left = (1 - SPENT_AT_FINISH) * nav->craft->capacity;
    const double recharge = ph_charge_time(nav->craft, left, unplanned_charge(nav->craft));
    for (int32_t other = 0; other < POLEHOP_UAVS; other++) {
        const polehop_peer *peer = &nav->peers[other];
        if (peer->status == POLEHOP_GONE) {
            released_ticks += peer->ticks_left;
        } else if (other != nav->uav) {
            int32_t end = peer->target;
            double free_at = ph_expected_finish(nav, other, view->now);
            if (ph_has_planned_work(peer)) {
                end = ph_routes_of(nav)->stops[peer->last];
                free_at += recharge;
            }
            first = ph_min(first, free_at + ph_apart(end, tower) * polehop_plan.pace);
            sharing++;
        }
    }
    return first - view->now + released_ticks * polehop_plan.tick / sharing;
}

double ph_lead(const ph_view *view, int32_t released, const polehop_candidate *candidate)
{
    const polehop_craft *craft = view->nav->craft;
    if (ph_is_tower(candidate->node)) {
        return peers_get_to(view, candidate->node) - candidate->time;
    }
    const double time = candidate->time + ph_expected_wait(view, candidate) +
                        ph_service_time(craft, candidate->node, candidate->slack + craft->floor, unplanned_charge(craft));
    return peers_get_to(view, released) - time - ph_apart(candidate->node, released) * polehop_plan.pace;
}
