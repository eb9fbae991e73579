/* How long a pad takes to bring a battery from one energy to another. */
#include "polehop_model.h"

bool ph_swaps(int32_t pad)
{
    return polehop_world.service[pad - POLEHOP_TOWERS] >= POLEHOP_SWAP;
}

bool ph_is_dock(int32_t pad)
{
    const int8_t service = polehop_world.service[pad - POLEHOP_TOWERS];
    return service == POLEHOP_DOCK || service == POLEHOP_SWAP;
}

/* The straight part of the UAV's curve that leads on from a share: a share of charge and of time, for each end. */
static OUT_OF_LINE const double *stretch(const polehop_craft *craft, double share)
{
    const double *at = &polehop_world.curves[craft->curve];
    while (at[2] <= share && at[2] < 1) {
        at += 2;
    }
    return at;
}

static OUT_OF_LINE const double *stretch_ahead(const polehop_craft *craft, double energy)
{
    return stretch(craft, energy / craft->capacity + SAME_CHARGE);
}

static OUT_OF_LINE double slope(const double *at)
{
    return (at[3] - at[1]) / (at[2] - at[0]);
}

static double time_from_empty(const polehop_craft *craft, double energy)
{
    const double share = ph_clamp(energy / craft->capacity, 0.0, 1.0), *at = stretch(craft, share);
    return craft->charge_time * (at[1] + (share - at[0]) * slope(at));
}

double ph_charge_time(const polehop_craft *craft, double energy, double goal)
{
    return ph_positive(time_from_empty(craft, goal) - time_from_empty(craft, energy));
}

double ph_service_time(const polehop_craft *craft, int32_t pad, double energy, double goal)
{
    return ph_swaps(pad) ? craft->swap_time : ph_charge_time(craft, energy, goal);
}

double ph_taper(const polehop_craft *craft, double energy)
{
    return slope(stretch_ahead(craft, energy)) / slope(stretch(craft, 0.5));
}

static double next_bend(const polehop_craft *craft, double energy)
{
    return craft->capacity * stretch_ahead(craft, energy)[2];
}

double ph_usual_charge(const polehop_craft *craft)
{
    double energy = craft->capacity / 2;
    while (energy < craft->capacity && ph_taper(craft, energy) <= SLOW) {
        energy = next_bend(craft, energy);
    }
    return energy;
}

double ph_missing(const polehop_craft *craft, double energy, double wanted)
{
    return fabs(wanted - energy) > SAME_CHARGE * craft->capacity ? wanted - energy : 0.0;
}

double ph_charge_step(const polehop_craft *craft, double energy, double wanted)
{
    if (ph_missing(craft, energy, wanted) <= 0) {
        wanted = energy + CHARGE_STEP * craft->capacity;
    }
    return ph_min(wanted, next_bend(craft, energy));
}
