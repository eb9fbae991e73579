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

double ph_hold_slack(const polehop_navigator *nav, double energy, int32_t tower, int32_t home)
{
    if (home < 0) {
        return -ENDLESS;
    }
    const ph_leg back = ph_leg_between(nav, tower, home);
    return ph_pad_slack(nav->craft, energy, &back);
}

double ph_tower_slack(const polehop_navigator *nav, double energy, const ph_leg *there, int32_t tower, int32_t home)
{
    const double inspected =
        energy - there->energy - ph_hover_power(nav->craft, &nav->air) * nav->craft->inspect_time;
    return ph_hold_slack(nav, inspected, tower, home);
}

double ph_slack(const polehop_navigator *nav, double energy, const ph_leg *there, int32_t node)
{
    if (ph_is_tower(node)) {
        return ph_tower_slack(nav, energy, there, node, ph_home(nav, node));
    }
    return ph_pad_slack(nav->craft, energy, there);
}
