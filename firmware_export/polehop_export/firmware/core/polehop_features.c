/* The features of a candidate, and the choice among the scores. A full battery is 20, and so are the distance
 * and the time that it lasts in calm cruise. */
#include "polehop_model.h"

bool polehop_decides_charge(void)
{
    return polehop_plan.partial && (ph_reads(CHARGE) || ph_reads(TAPER) || ph_reads(SHORT));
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

/* What a length, a time and an energy are multiplied by. */
typedef struct {
    double length, time, energy;
} scales;

/* Sets the features that are the same for every candidate, and the others to 0. */
static OUT_OF_LINE void fill_common(const ph_view *view, scales *per, double *values)
{
    const polehop_craft *craft = view->nav->craft;
    const double endurance = ph_endurance(craft);
    *per = (scales){FULL / (endurance * craft->speed), FULL / endurance, FULL / craft->capacity};
    for (int feature = 0; feature < FEATURE_COUNT; feature++) {
        values[feature] = 0.0;
    }
    values[RE] = view->energy * per->energy;
    values[FRT] = (double)view->nav->open_count / POLEHOP_TOWERS;
}

/* Costly features that the rule does not read are left at 0. */
static void fill(const ph_view *view, const ph_aim *aim, const polehop_candidate *candidate, const scales *per,
                 double *values)
{
    polehop_navigator *nav = view->nav;
    const int32_t node = candidate->node, owner = ph_owner(nav, node);
    const bool staying = view->at->landed && node == view->node, relieving = node == aim->relief;
    const bool mine = owner == nav->uav, theirs = owner != NONE && !mine, charging = staying && aim->charge_to > 0;

    values[TN] = ph_is_tower(node);
    values[DFH] = candidate->length * per->length;
    values[SLACK] = candidate->slack * per->energy;
    values[STAY] = staying && !charging;
    values[HINT] = node == aim->hint;
    values[OWN] = mine - theirs;
    values[RELIEF] = relieving;
    if (charging) {
        values[CHARGE] = 1.0;
        values[TAPER] = ph_taper(nav->craft, view->energy);
        values[SHORT] = ph_missing(nav->craft, view->energy, aim->wanted) * per->energy;
    }
    if (ph_reads(DFNT)) {
        values[DFNT] = to_nearest_open(nav, node) * per->length;
    }
    if (ph_reads(DFNC)) {
        values[DFNC] = ph_apart(node, ph_near_pad(node, 0)) * per->length;
    }
    if (ph_reads(DFO)) {
        values[DFO] = ph_to_nearest_peer(nav, node) * per->length;
    }
    if (ph_reads(WAIT) && !staying) {
        values[WAIT] = ph_expected_wait(view, candidate) * per->time;
    }
    if (ph_reads(DFP) && aim->goal != NONE) {
        values[DFP] = ph_apart(node, aim->goal) * per->length;
    }
    if (ph_reads(BEHIND) && theirs) {
        values[BEHIND] = ph_behind(view, owner) * per->time;
    }
    if (ph_reads(ONWARD) && mine && node == aim->goal) {
        values[ONWARD] = ph_spare_onward(view, candidate) * per->energy;
    }
    if (ph_reads(NEARER) && relieving) {
        values[NEARER] = ph_nearer(view, aim->released) * per->length;
    }
    if (ph_reads(LEAD) && (relieving || ph_is_released(nav, node))) {
        values[LEAD] = ph_lead(view, aim->released, candidate) * per->time;
    }
}

/* TURN and LOSS count from the least on offer, so each candidate's own figure is needed first. */
void ph_score(const ph_view *view, const ph_aim *aim)
{
    polehop_decision *sheet = view->sheet;
    const int32_t goal = aim->goal;
    const bool on_route = ph_reads(LOSS) && !view->at->landed && goal != NONE && ph_owner(view->nav, goal) == view->nav->uav;
    const double going_on = on_route ? ph_added_time(view, goal, goal) : 0.0;
    double turns[POLEHOP_MAX_CANDIDATES], losses[POLEHOP_MAX_CANDIDATES], least_turn = ENDLESS, least_loss = ENDLESS;
    for (int i = 0; i < sheet->allowed; i++) {
        const int32_t node = sheet->candidates[i].node;
        turns[i] = losses[i] = 0.0;
        if (ph_reads(TURN) && !ph_is_tower(node) && !(view->at->landed && node == view->node)) {
            turns[i] = ph_turnaround(view, &sheet->candidates[i]);
            least_turn = ph_min(least_turn, turns[i]);
        }
        if (on_route) {
            losses[i] = ph_is_tower(node) ? going_on + ph_detour_by(view->node, node, goal) * polehop_plan.pace
                                          : ph_added_time(view, goal, node);
            least_loss = node == goal || !ph_is_tower(node) ? ph_min(least_loss, losses[i]) : least_loss;
        }
    }
    for (int i = 0; i < sheet->allowed; i++) {
        const int32_t node = sheet->candidates[i].node;
        double values[FEATURE_COUNT];
        scales per;
        fill_common(view, &per, values);
        fill(view, aim, &sheet->candidates[i], &per, values);
        values[TURN] = ph_positive(turns[i] - least_turn) * per.time;
        values[LOSS] = ph_positive(losses[i] - least_loss) * per.time;
        if (on_route && ph_is_tower(node) && node != goal) {
            values[LOSS] += STRAY;
        }
        sheet->candidates[i].score = polehop_rule(values);
    }
}

/* Whether the rule prefers new shares that save the time `gain` to those that it has. */
bool ph_rule_takes(const ph_view *view, double gain)
{
    double values[FEATURE_COUNT];
    scales per;
    fill_common(view, &per, values);
    const double keeping = polehop_rule(values);
    values[SHARE] = 1.0;
    values[GAIN] = gain * per.time;
    return polehop_rule(values) > keeping;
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
