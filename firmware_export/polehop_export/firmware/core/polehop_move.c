/* The power that a UAV draws, and the time and energy of one straight move. */
#include "polehop_model.h"

const polehop_air ph_calm = {0.0, 0.0, 0.0, 1.0};

static OUT_OF_LINE double power_at(const polehop_craft *craft, double airspeed_squared)
{
    const double power =
        craft->hover_power + airspeed_squared * (craft->power_2 + airspeed_squared * craft->power_4);
    return ph_max(power, 0.7 * craft->hover_power);
}

double ph_hover_power(const polehop_craft *craft, const polehop_air *air)
{
    const double wind = ph_distance(0.0, 0.0, air->wind_x, air->wind_y) + air->headwind;
    return air->drain * ph_max(craft->hover_power, power_at(craft, wind * wind));
}

double ph_endurance(const polehop_craft *craft)
{
    return craft->capacity / power_at(craft, craft->speed * craft->speed);
}

/* From rest to rest. */
void ph_level_move(const polehop_craft *craft, const polehop_air *air, double dx, double dy, ph_leg *leg)
{
    const double length = ph_distance(0.0, 0.0, dx, dy);
    if (length == 0) {
        return;
    }
    leg->length += length;
    const double along = (air->wind_x * dx + air->wind_y * dy) / length - air->headwind;
    const double across = (air->wind_x * dy - air->wind_y * dx) / length;
    const double headroom = craft->max_airspeed * craft->max_airspeed - across * across;
    double speed = headroom > 0 ? ph_min(craft->speed, along + sqrt(headroom)) : 0.0;
    if (speed <= 0) {
        leg->time += ENDLESS;
        leg->energy += ENDLESS;
        return;
    }
    double power = power_at(craft, (speed - along) * (speed - along) + across * across);
    if (air->headwind > 0) {
        power = ph_max(power, craft->hover_power);
    }
    speed = ph_min(speed, sqrt(length * ACCELERATION));
    const double cruising = length / speed, slowed = speed / ACCELERATION + SETTLE_S;
    leg->time += cruising + slowed;
    leg->energy += air->drain * power * cruising + ph_hover_power(craft, air) * slowed;
}

static double vertical_time(const polehop_craft *craft, const polehop_point *start, const polehop_point *end)
{
    const double rise = end->z - start->z, time = start->landed ? TAKE_OFF_S : 0.0;
    if (end->landed) {
        const double drop = ph_positive(-rise), flare = ph_min(drop, FLARE_M);
        return time + (drop - flare) / craft->descent_speed + flare / FLARE_SPEED + TOUCHDOWN_S;
    }
    if (rise == 0) {
        return time;
    }
    return time + SETTLE_S + fabs(rise) / (rise > 0 ? craft->climb_speed : craft->descent_speed);
}

void ph_with_heights(const polehop_craft *craft, const polehop_air *air, double delay, double climb, ph_leg *leg)
{
    leg->time += delay;
    leg->energy += ph_hover_power(craft, air) * (delay + CLIMB_POWER * climb);
}

ph_leg ph_move(const polehop_craft *craft, const polehop_air *air, const polehop_point *start,
               const polehop_point *end)
{
    ph_leg leg = {0.0, 0.0, 0.0};
    ph_level_move(craft, air, end->x - start->x, end->y - start->y, &leg);
    const double delay = ph_positive(vertical_time(craft, start, end) - leg.time);
    ph_with_heights(craft, air, delay, ph_positive(end->z - start->z), &leg);
    return leg;
}
