/* Towers and spans, and which of them lie beside a straight line. A tower is a wire of no length. */
#include "polehop_model.h"

void ph_course_between(double ax, double ay, double bx, double by, ph_course *course)
{
    const double length = ph_distance(ax, ay, bx, by);
    *course = (ph_course){ax, ay, 1.0, 0.0, length};
    if (length != 0) {
        course->east = (bx - ax) / length;
        course->north = (by - ay) / length;
    }
}

static OUT_OF_LINE double dot(double ax, double ay, double bx, double by)
{
    return ax * bx + ay * by;
}

static bool misses_circle(const ph_course *course, double margin, const double *circle)
{
    double dx = circle[0] - course->x, dy = circle[1] - course->y;
    const double radius = circle[2] + margin;
    const double along = ph_clamp(dot(dx, dy, course->east, course->north), 0.0, course->length);
    dx -= along * course->east;
    dy -= along * course->north;
    return dot(dx, dy, dx, dy) > radius * radius;
}

/* Narrows an overlap to where value + rate * s lies between -reach and reach. */
static OUT_OF_LINE void within(ph_overlap *part, double value, double rate, double reach)
{
    if (fabs(rate) >= 1e-9) {
        const double a = (-reach - value) / rate, b = (reach - value) / rate;
        part->first = ph_max(part->first, ph_min(a, b));
        part->last = ph_min(part->last, ph_max(a, b));
    } else if (fabs(value) > reach) {
        part->first = 1.0;
        part->last = 0.0;
    }
}

static bool overlaps(const ph_wire *wire, const ph_course *course, double margin, ph_overlap *part)
{
    const double dx = course->x - wire->x, dy = course->y - wire->y, half = wire->length / 2;
    *part = (ph_overlap){wire, 0.0, course->length, wire->z, wire->z};
    if (half == 0) {
        const double aside = dot(dx, -dy, course->north, course->east);
        if (fabs(aside) > margin) {
            return false;
        }
        within(part, dot(dx, dy, course->east, course->north), 1.0, sqrt(dot(margin, -aside, margin, aside)));
    } else {
        const double along = dot(dx, dy, wire->east, wire->north);
        const double rate = dot(course->east, course->north, wire->east, wire->north);
        within(part, along - half, rate, half);
        const double across = dot(course->east, -course->north, wire->north, wire->east);
        within(part, dot(dx, -dy, wire->north, wire->east), across, margin);
        part->first_z += wire->slope * (along + rate * part->first);
        part->last_z += wire->slope * (along + rate * part->last);
    }
    return part->first <= part->last;
}

/* Finds the next wire within `margin` of a course, if there is one more. Start with a `node` of 0. */
bool ph_next_overlap(const ph_course *course, double margin, int32_t *node, ph_overlap *overlap)
{
    const ph_wires *wires = &polehop_ground.wires;
    while (*node < wires->node_count) {
        const int32_t here = (*node)++, held = wires->held[here];
        if (misses_circle(course, margin, &wires->circles[3 * here])) {
            *node = wires->after[here];
        } else if (held >= 0 && overlaps(&wires->each[held], course, margin, overlap)) {
            return true;
        }
    }
    return false;
}
