/* The points that a leg goes through: straight up, straight lines at the UAV's own band, and straight down. */
#include "polehop_model.h"

OUT_OF_LINE double ph_level_above(const polehop_craft *craft, double z)
{
    return craft->level + craft->level_period * ceil((z - craft->level) / craft->level_period - 1e-9);
}

/* Prices the move to the last point, once it is known whether that lies on the ground. */
static void close_move(ph_path *path)
{
    if (path->count > 1) {
        path->delay += ph_move(path->craft, &ph_calm, &path->here, &path->there).time;
        path->climb += ph_positive(path->there.z - path->here.z);
        if (path->points) {
            path->points[path->count - 2] = path->there;
        }
    }
}

static OUT_OF_LINE void add(ph_path *path, double x, double y, double z)
{
    if (path->count == 0 || path->count == MAX_POINTS) {
        path->count = 0;
    } else if (path->there.x != x || path->there.y != y || path->there.z != z) {
        close_move(path);
        path->here = path->there;
        path->there = (polehop_point){x, y, z, false};
        path->count++;
    }
}

/* Raises the floor at one step to the UAV's band. Where the air is too thin for all the bands, they close up. */
static double lifted_to_band(const polehop_craft *craft, double low, double high)
{
    const ph_ground *ground = &polehop_ground;
    const double layer = craft->level_period / craft->bands;
    const double base = ph_max(low + WORK_MARGIN_M + layer, high - ground->ceiling + ground->cruise);
    const double room = high - (ground->surface.columns == 0 ? 0.0 : OVERSHOOT_M) - base;
    if (room < 0) {
        return ph_max(low, ph_min(base, (low + high) / 2));
    }
    return base + craft->band * ph_min(layer, room / ph_max(craft->bands - 1, 1.0));
}

/* The farthest step that a straight line from height z at step `here` can end at. It sets z to the height there. */
static int next_turn(const double *lows, const double *highs, int steps, int here, double *z)
{
    const double from = *z;
    double lowest = -ENDLESS, highest = ENDLESS; /* slopes */
    int turn = here + 1;
    *z = lows[turn];
    for (int i = here + 1; i <= steps; i++) {
        lowest = ph_max(lowest, (lows[i] - from) / (i - here));
        highest = ph_min(highest, (highs[i] - from) / (i - here));
        if (lowest > highest) {
            break;
        }
        const double reached = from + lowest * (i - here);
        if (reached <= lows[i] + OVERSHOOT_M) {
            turn = i;
            *z = reached;
        }
    }
    return turn;
}

/* Goes on from the path's last point to over (x, y). Most of the core's stack is here. */
static OUT_OF_LINE void stretch(ph_path *path, double x, double y)
{
    double lows[WORKSPACE], highs[WORKSPACE], z = path->there.z;
    ph_course course;
    ph_course_between(path->there.x, path->there.y, x, y, &course);
    const int steps = ph_steps_along(&course);
    ph_fill_corridor(&course, path->craft->clearance, lows, highs);
    const double lawful = lows[0];
    for (int i = 0; i <= steps; i++) {
        if (lows[i] > highs[i]) {
            path->count = 0;
            return;
        }
        lows[i] = lifted_to_band(path->craft, lows[i], highs[i]);
    }
    if (!(ph_max(lawful, lows[0] - LEVEL_TOLERANCE_M) <= z && z <= highs[0])) {
        z = ph_clamp(z, lows[0], highs[0]);
        add(path, course.x, course.y, z);
    }
    for (int here = 0; (here = next_turn(lows, highs, steps, here, &z)) < steps;) {
        double turn_x, turn_y;
        ph_along(&course, course.length * here / steps, &turn_x, &turn_y);
        add(path, turn_x, turn_y, z);
    }
    add(path, x, y, z);
}

static void follow(ph_path *path, double x, double y)
{
    const double from_x = path->there.x, from_y = path->there.y;
    const int32_t parts = (int32_t)ceil(ph_distance(from_x, from_y, x, y) / LONGEST_STRETCH_M);
    for (int32_t part = 1; part < parts && path->count; part++) {
        stretch(path, from_x + (x - from_x) * part / parts, from_y + (y - from_y) * part / parts);
    }
    if (path->count) {
        stretch(path, x, y);
    }
}

/* The one altitude of a leg over open ground, or on a site of version 1. */
static double level(const ph_path *path, const polehop_point *start, const polehop_point *end)
{
    const polehop_craft *craft = path->craft;
    if (POLEHOP_KNOWS_WIRES || !POLEHOP_HAS_RELIEF) {
        return craft->level;
    }
    double x = start->x, y = start->y, top = -ENDLESS;
    for (int32_t corner = path->first_corner; corner != DIRECT; corner = ph_next_corner(corner, path->last_corner)) {
        const double *to = &polehop_ground.zones.corners[6 * corner];
        top = ph_max(top, ph_highest_under(x, y, to[0], to[1]));
        x = to[0];
        y = to[1];
    }
    top = ph_max(top, ph_highest_under(x, y, end->x, end->y));
    const double level_below = ph_level_above(craft, start->z + LEVEL_TOLERANCE_M) - craft->level_period;
    return ph_max(ph_level_above(craft, ph_max(top + craft->clearance, end->z)), level_below);
}

static bool has_beeline(double clearance, const ph_course *course, const polehop_point *start, const polehop_point *end)
{
    if (start->landed || end->landed || course->length > BEELINE_M) {
        return false;
    }
    if (course->length <= SHORT_M) {
        return ph_is_lawful(course, start->z, end->z, CLOSE_SHARE * clearance);
    }
    return ph_is_lawful(course, start->z, end->z, clearance) && !ph_passes_tower(course, UNDER_SHARE * clearance);
}

/* All the points before the last. */
static void trace_to_over_end(ph_path *path, const polehop_point *start, const polehop_point *end)
{
    const ph_ground *ground = &polehop_ground;
    ph_course course;
    ph_course_between(start->x, start->y, end->x, end->y, &course);
    if (!start->landed && course.length < (end->landed ? LANDING_TOLERANCE_M : LEVEL_TOLERANCE_M)) {
        add(path, end->x, end->y, ph_max(start->z, end->z));
        return;
    }
    if (POLEHOP_KNOWS_WIRES) {
        if (path->first_corner == DIRECT && has_beeline(path->craft->clearance, &course, start, end)) {
            return;
        }
        if (ph_is_under_wire(start, UNDER_SHARE * path->craft->clearance)) {
            path->count = 0;
            return;
        }
    }
    const bool is_level = ground->is_open || !POLEHOP_KNOWS_WIRES;
    const double altitude = is_level ? level(path, start, end) : 0.0;
    if (is_level && (start->landed || fabs(start->z - altitude) > LEVEL_TOLERANCE_M)) {
        add(path, start->x, start->y, altitude);
    }
    for (int32_t corner = path->first_corner;; corner = ph_next_corner(corner, path->last_corner)) {
        const double x = corner == DIRECT ? end->x : ground->zones.corners[6 * corner];
        const double y = corner == DIRECT ? end->y : ground->zones.corners[6 * corner + 1];
        if (is_level) {
            add(path, x, y, altitude);
        } else {
            follow(path, x, y);
        }
        if (corner == DIRECT) {
            return;
        }
    }
}

/* For a path that has its craft and its corners. */
void ph_trace(ph_path *path, const polehop_point *start, const polehop_point *end)
{
    path->there = *start;
    path->count = 1;
    trace_to_over_end(path, start, end);
    add(path, end->x, end->y, end->z);
    path->there.landed = end->landed;
    close_move(path);
}
