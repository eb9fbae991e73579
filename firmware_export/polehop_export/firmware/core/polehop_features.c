/* The features of a candidate, and the choice among the scores. A full battery is 20, and so are the distance
 * and the time that it lasts in calm cruise. */
#include "polehop_model.h"

static bool is_used(int feature)
{
    return (polehop_features_used >> feature & 1) != 0;
}

static double to_nearest_open(const polehop_navigator *nav, int32_t node)
{
    int32_t found[NEAR_TOWERS];
    const int count = ph_nearest_open(nav, node, false, 2, found);
    for (int i = 0; i < count; i++) {
        if (found[i] != node) {
            return ph_apart(node, found[i]);
        }
    }
    return 0.0;
}

static bool is_working_peer(const polehop_navigator *nav, int32_t uav)
{
    return uav != nav->uav && nav->peers[uav].status == POLEHOP_WORKING;
}

static double to_nearest_peer(const polehop_navigator *nav, int32_t node)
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

static double expected_wait(const polehop_navigator *nav, int32_t node, double arrival)
{
    const int bays = ph_is_tower(node) ? 0 : polehop_world.bays[node - POLEHOP_TOWERS];
    double start = arrival, first;
    while (bays > 0 && in_line(nav, node, start, &first) >= bays) {
        start = first;
    }
    return start - arrival;
}

static double behind(const ph_view *view, int32_t owner)
{
    if (owner == NONE) {
        return 0.0;
    }
    return ph_expected_finish(view->nav, owner, view->now) - ph_expected_finish(view->nav, view->nav->uav, view->now);
}

/* Costly features that the rule does not read are left at 0. */
void ph_fill(const ph_view *view, ph_aim aim, const polehop_candidate *candidate, double *values)
{
    const polehop_navigator *nav = view->nav;
    const double endurance = ph_endurance(nav->craft);
    const double per_length = FULL / (endurance * nav->craft->speed), per_time = FULL / endurance;
    const double per_energy = FULL / nav->craft->capacity;
    const int32_t node = candidate->node, owner = ph_owner(nav, node);
    const bool staying = view->at.landed && node == view->node;

    values[TN] = ph_is_tower(node) ? 1.0 : 0.0;
    values[DFH] = candidate->length * per_length;
    values[DFNT] = is_used(DFNT) ? to_nearest_open(nav, node) * per_length : 0.0;
    values[DFNC] = is_used(DFNC) ? ph_apart(node, ph_near_pad(node, 0)) * per_length : 0.0;
    values[RE] = view->energy * per_energy;
    values[FRT] = (double)nav->open_count / POLEHOP_TOWERS;
    values[SLACK] = candidate->slack * per_energy;
    values[DFO] = is_used(DFO) ? to_nearest_peer(nav, node) * per_length : 0.0;
    values[WAIT] = is_used(WAIT) && !staying ? expected_wait(nav, node, view->now + candidate->time) * per_time : 0.0;
    values[STAY] = staying ? 1.0 : 0.0;
    values[HINT] = node == aim.hint ? 1.0 : 0.0;
    values[DFP] = is_used(DFP) && aim.goal != NONE ? ph_apart(node, aim.goal) * per_length : 0.0;
    values[OWN] = owner == NONE ? 0.0 : owner == nav->uav ? 1.0 : -1.0;
    values[BEHIND] = is_used(BEHIND) ? behind(view, owner) * per_time : 0.0;
}

/* Which allowed candidate wins: the highest score, NaN last, and of equals the lowest node. */
int ph_best(const polehop_decision *sheet)
{
    int winner = 0;
    for (int i = 1; i < sheet->allowed; i++) {
        const polehop_candidate *rival = &sheet->candidates[i], *leader = &sheet->candidates[winner];
        const bool tied = rival->score == leader->score || (isnan(rival->score) && isnan(leader->score));
        if (tied ? rival->node < leader->node : rival->score > leader->score || isnan(leader->score)) {
            winner = i;
        }
    }
    return winner;
}
