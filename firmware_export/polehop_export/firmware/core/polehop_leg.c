/* A leg: climb straight up, fly level and stop at each corner, then descend straight down. */
#include "polehop_model.h"

static OUT_OF_LINE double level_above(const polehop_craft *craft, double z)
{
    return craft->level + craft->level_period * ceil((z - craft->level) / craft->level_period - 1e-9);
}

polehop_point ph_point_of(const polehop_craft *craft, int32_t node)
{
    const double x = ph_metres(polehop_world.x[node]), y = ph_metres(polehop_world.y[node]);
    polehop_point point = {x, y, polehop_world.z[node], !ph_is_tower(node)};
    if (point.landed) {
        point.x += craft->spot_x;
        point.y += craft->spot_y;
    } else {
        point.z = level_above(craft, point.z);
    }
    return point;
}

static OUT_OF_LINE double power_at(const polehop_craft *craft, double airspeed_squared)
{
    const double power =
        craft->hover_power + airspeed_squared * (craft->power_2 + airspeed_squared * craft->power_4);
    return ph_max(power, 0.7 * craft->hover_power);
}

double ph_hover_power(const polehop_craft *craft, const polehop_air *air)
{
    const double wind = sqrt(air->wind_x * air->wind_x + air->wind_y * air->wind_y) + air->headwind;
    return air->drain * ph_max(craft->hover_power, power_at(craft, wind * wind));
}

double ph_charge_time(const polehop_craft *craft, double energy)
{
    return craft->charge_time * (1 - energy / craft->capacity);
}

double ph_endurance(const polehop_craft *craft)
{
    return craft->capacity / power_at(craft, craft->speed * craft->speed);
}

/* Adds a level move from rest to rest to a leg. */
static void add_straight(const polehop_craft *craft, const polehop_air *air, double dx, double dy, ph_leg *leg)
{
    const double length = sqrt(dx * dx + dy * dy);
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

/* Adds the climb to a leg's altitude and the descent from it. */
static void add_vertical(const polehop_craft *craft, const polehop_air *air, const polehop_point *start,
                         const polehop_point *end, ph_leg *leg)
{
    const double climbing = ph_max(leg->altitude - start->z, 0.0) / craft->climb_speed;
    double time = climbing;
    if (start->landed) {
        time += TAKE_OFF_S + SETTLE_S;
    } else if (leg->altitude - start->z > LEVEL_TOLERANCE_M) {
        time += SETTLE_S;
    }
    const double drop = leg->altitude - end->z;
    if (end->landed) {
        const double flare = ph_min(drop, FLARE_M);
        time += (drop - flare) / craft->descent_speed + flare / FLARE_SPEED + TOUCHDOWN_S;
    } else if (drop > LEVEL_TOLERANCE_M) {
        time += drop / craft->descent_speed + SETTLE_S;
    }
    leg->time += time;
    leg->energy += ph_hover_power(craft, air) * (time + CLIMB_POWER * craft->climb_speed * climbing);
}

static int32_t next_corner(int32_t corner, int32_t last)
{
    return corner == last ? DIRECT : polehop_world.zones.hops[corner * polehop_world.zones.corner_count + last];
}

ph_leg ph_leg_to(const polehop_craft *craft, const polehop_air *air, const polehop_point *start, int32_t node)
{
    const polehop_point end = ph_point_of(craft, node);
    const double *corners = polehop_world.zones.corners;
    ph_leg leg = {0.0, 0.0, 0.0, 0.0, DIRECT, DIRECT};
    ph_detour(start->x, start->y, end.x, end.y, &leg.first_corner, &leg.last_corner);
    if (leg.first_corner == NO_WAY) {
        leg.length = leg.time = leg.energy = ENDLESS;
        return leg;
    }

    double x = start->x, y = start->y, top = -ENDLESS;
    for (int32_t corner = leg.first_corner;; corner = next_corner(corner, leg.last_corner)) {
        const double to_x = corner == DIRECT ? end.x : corners[6 * corner];
        const double to_y = corner == DIRECT ? end.y : corners[6 * corner + 1];
        add_straight(craft, air, to_x - x, to_y - y, &leg);
        top = ph_max(top, ph_highest_under(x, y, to_x, to_y));
        if (corner == DIRECT) {
            break;
        }
        x = to_x;
        y = to_y;
    }

    const bool over_target = leg.first_corner == DIRECT && !start->landed &&
                             ph_distance(start->x, start->y, end.x, end.y) < LEVEL_TOLERANCE_M;
    const double lowest = ph_max(ph_max(top + craft->clearance, start->z - LEVEL_TOLERANCE_M), end.z);
    leg.altitude = over_target ? ph_max(start->z, end.z) : level_above(craft, lowest);
    add_vertical(craft, air, start, &end, &leg);
    return leg;
}

ph_leg ph_leg_between(const polehop_navigator *nav, int32_t from, int32_t to)
{
    const polehop_point start = ph_point_of(nav->craft, from);
    return ph_leg_to(nav->craft, &nav->air, &start, to);
}

/* Appends a point to a path, unless the UAV would be there already. */
static int extend(polehop_point *path, int count, const polehop_point *start, const polehop_point *point)
{
    const polehop_point *at = count > 0 ? &path[count - 1] : start;
    if (at->x == point->x && at->y == point->y && at->z == point->z && at->landed == point->landed) {
        return count;
    }
    path[count] = *point;
    return count + 1;
}

int ph_leg_path(const ph_leg *flown, const polehop_point *start, const polehop_point *end, polehop_point *path)
{
    polehop_point above = {start->x, start->y, flown->altitude, false};
    int count = extend(path, 0, start, &above);
    for (int32_t corner = flown->first_corner; corner >= 0; corner = next_corner(corner, flown->last_corner)) {
        above.x = polehop_world.zones.corners[6 * corner];
        above.y = polehop_world.zones.corners[6 * corner + 1];
        count = extend(path, count, start, &above);
    }
    above.x = end->x;
    above.y = end->y;
    return extend(path, extend(path, count, start, &above), start, end);
}
