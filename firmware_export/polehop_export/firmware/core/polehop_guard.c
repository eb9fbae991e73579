/* The guard: a UAV may start only what it can finish on a pad with its reserve intact.
 *
 * A slack is the energy left above the reserve in the worst air that the UAV has to expect. Everything denies
 * by default: unknown energy (NaN) and a leg that cannot be flown (infinite) both fail. */
#include "polehop_model.h"

bool ph_allows(double slack)
{
    return slack >= 0;
}

OUT_OF_LINE double ph_pad_slack(const polehop_craft *craft, double energy, const ph_leg *there)
{
    return energy - there->energy - craft->floor;
}

/* After leaving a tower for its home pad, with some energy and some time left. A tower with no home fails. */
double ph_hold_slack(const polehop_navigator *nav, double energy, double left, int32_t tower)
{
    const int32_t home = ph_home(nav, tower);
    if (home == NONE) {
        return -ENDLESS;
    }
    const ph_leg back = ph_leg_between(nav->craft, &nav->air, tower, home);
    const bool in_time = nav->time_left == ENDLESS || left >= back.time;
    return in_time ? ph_pad_slack(nav->craft, energy, &back) : -ENDLESS;
}
