/* The air that a UAV may use: above the floor that ground, towers and wires set, and under the ceiling. */
#include "polehop_model.h"

OUT_OF_LINE void ph_along(const ph_course *course, double along, double *x, double *y)
{
    *x = course->x + along * course->east;
    *y = course->y + along * course->north;
}

OUT_OF_LINE int ph_steps_along(const ph_course *course)
{
    const int steps = (int)ceil(course->length / STEP_M);
    return steps > 1 ? steps : 1;
}

/* The floor and the ceiling that the ground alone sets, some way along a course. */
static void over_ground(const ph_course *course, double along, double clearance, double *low, double *high)
{
    double x, y, rough;
    ph_along(course, along, &x, &y);
    const double bare = ph_ground_at(x, y, &rough);
    *low = bare + rough + clearance;
    *high = bare - rough + polehop_ground.ceiling;
}

bool ph_is_under_wire(const polehop_point *at, double margin)
{
    const ph_course place = {at->x, at->y, 1.0, 0.0, 0.0};
    ph_overlap part;
    for (int32_t node = 0; ph_next_overlap(&place, margin, &node, &part);) {
        if (at->z < part.first_z) {
            return true;
        }
    }
    return false;
}

/* Whether one straight move keeps a clearance from the ground and the wires, and under the ceiling. */
bool ph_is_lawful(const ph_course *course, double start_z, double end_z, double clearance)
{
    const int steps = polehop_ground.surface.columns == 0 ? 1 : ph_steps_along(course);
    for (int i = 0; i <= steps; i++) {
        const double z = start_z + (end_z - start_z) * i / steps;
        double low, high;
        over_ground(course, course->length * i / steps, clearance, &low, &high);
        if (!(low <= z && z <= high)) {
            return false;
        }
    }
    double slope = 0.0;
    if (course->length > 0) {
        slope = (end_z - start_z) / course->length;
    } else {
        start_z = ph_min(start_z, end_z);
    }
    ph_overlap part;
    for (int32_t node = 0; ph_next_overlap(course, clearance, &node, &part);) {
        const double above =
            ph_min(start_z + slope * part.first - part.first_z, start_z + slope * part.last - part.last_z);
        if (above < clearance * part.wire->lift) {
            return false;
        }
    }
    return true;
}

/* Whether a course goes over a tower that stands at neither of its ends. */
bool ph_passes_tower(const ph_course *course, double margin)
{
    ph_overlap part;
    for (int32_t node = 0; ph_next_overlap(course, margin, &node, &part);) {
        if (part.wire->length == 0 && 0 < part.first && part.last < course->length) {
            return true;
        }
    }
    return false;
}

/* The floor and the ceiling at each step. A line that keeps between them at the steps does so all along. */
void ph_fill_corridor(const ph_course *course, double clearance, double *lows, double *highs)
{
    const int steps = ph_steps_along(course);
    double step = course->length / steps;
    for (int i = 0; i <= steps; i++) {
        over_ground(course, i * step, clearance, &lows[i], &highs[i]);
    }
    step = ph_max(step, 1e-9);
    ph_overlap part;
    for (int32_t node = 0; ph_next_overlap(course, clearance, &node, &part);) {
        const double slope = part.last > part.first ? (part.last_z - part.first_z) / (part.last - part.first) : 0.0;
        const int start = (int)(part.first / step), past = (int)ceil(part.last / step);
        const int end = past < steps ? past : steps;
        for (int i = start; i <= end; i++) {
            double z = part.first_z + slope * (ph_clamp(i * step, part.first, part.last) - part.first);
            if (i <= start + 1 && slope < 0) {
                z = part.first_z;
            }
            if (i >= end - 1 && slope > 0) {
                z = part.last_z;
            }
            lows[i] = ph_max(lows[i], z + clearance * part.wire->lift);
        }
    }
}
