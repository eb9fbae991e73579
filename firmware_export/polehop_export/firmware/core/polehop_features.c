/* The features of a candidate, and the choice among the scores. A full battery is 20, and so are the distance
 * and the time that it lasts in calm cruise. */
#include "polehop_model.h"

static bool is_used(int feature)
{
    return (polehop_features_used >> feature & 1) != 0;
}

bool polehop_decides_charge(void)
{
    return polehop_plan.partial && (is_used(CHARGE) || is_used(TAPER) || is_used(SHORT));
}

static double to_nearest_open(polehop_navigator *nav, int32_t node)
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

/* Costly features that the rule does not read are left at 0. */
void ph_fill(const ph_view *view, const ph_aim *aim, const polehop_candidate *candidate, double *values)
{
    polehop_navigator *nav = view->nav;
    const double endurance = ph_endurance(nav->craft);
    const double per_length = FULL / (endurance * nav->craft->speed), per_time = FULL / endurance;
    const double per_energy = FULL / nav->craft->capacity;
    const int32_t node = candidate->node, owner = ph_owner(nav, node);
    const bool staying = view->at->landed && node == view->node, relieving = node == aim->relief;
    const bool mine = owner == nav->uav, theirs = owner != NONE && !mine, charging = staying && aim->charge_to > 0;

    for (int feature = 0; feature < FEATURE_COUNT; feature++) {
        values[feature] = 0.0;
    }
    values[TN] = ph_is_tower(node);
    values[DFH] = candidate->length * per_length;
    values[RE] = view->energy * per_energy;
    values[FRT] = (double)nav->open_count / POLEHOP_TOWERS;
    values[SLACK] = candidate->slack * per_energy;
    values[STAY] = staying && !charging;
    values[HINT] = node == aim->hint;
    values[OWN] = mine - theirs;
    values[RELIEF] = relieving;
    if (charging) {
        values[CHARGE] = 1.0;
        values[TAPER] = ph_taper(nav->craft, view->energy);
        values[SHORT] = ph_missing(nav->craft, view->energy, aim->wanted) * per_energy;
    }
    if (is_used(DFNT)) {
        values[DFNT] = to_nearest_open(nav, node) * per_length;
    }
    if (is_used(DFNC)) {
        values[DFNC] = ph_apart(node, ph_near_pad(node, 0)) * per_length;
    }
    if (is_used(DFO)) {
        values[DFO] = ph_to_nearest_peer(nav, node) * per_length;
    }
    if (is_used(WAIT) && !staying) {
        values[WAIT] = ph_expected_wait(view, candidate) * per_time;
    }
    if (is_used(DFP) && aim->goal != NONE) {
        values[DFP] = ph_apart(node, aim->goal) * per_length;
    }
    if (is_used(BEHIND) && theirs) {
        values[BEHIND] = ph_behind(view, owner) * per_time;
    }
    if (is_used(ONWARD) && mine && node == aim->goal) {
        values[ONWARD] = ph_spare_onward(view, candidate) * per_energy;
    }
    if (is_used(NEARER) && relieving) {
        values[NEARER] = ph_nearer(view, aim->released) * per_length;
    }
    if (is_used(LEAD) && (relieving || ph_is_released(nav, node))) {
        values[LEAD] = ph_lead(view, aim->released, candidate) * per_time;
    }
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
