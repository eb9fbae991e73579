/* The ground: its height at a place and, on a site of version 1, the highest obstacle along a line. */
#include "polehop_model.h"

OUT_OF_LINE double ph_clamp(double value, double least, double most)
{
    return ph_min(ph_max(value, least), most);
}

/* The grid's point before a place on one axis, and the share of the way from there to the next. */
static OUT_OF_LINE int32_t point_before(double metres, int32_t count, double *share)
{
    const double position = ph_clamp(metres / polehop_ground.surface.cell, 0.0, count - 1);
    const int32_t point = (int32_t)position < count - 2 ? (int32_t)position : count - 2;
    *share = position - point;
    return point;
}

static OUT_OF_LINE double blend(const int16_t *near, const double weights[4])
{
    const int16_t *far = near + polehop_ground.surface.columns;
    return weights[0] * near[0] + weights[1] * near[1] + weights[2] * far[0] + weights[3] * far[1];
}

double ph_ground_at(double x, double y, double *rough)
{
    const ph_surface *surface = &polehop_ground.surface;
    if (surface->columns == 0) {
        *rough = 0.0;
        return surface->flat;
    }
    double u, v;
    const int32_t column = point_before(x - surface->x, surface->columns, &u);
    const int32_t i = point_before(y - surface->y, surface->rows, &v) * surface->columns + column;
    const double weights[4] = {(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v};
    *rough = blend(&surface->rough[i], weights);
    return blend(&surface->heights[i], weights);
}

static OUT_OF_LINE int32_t cell_index(double position, int32_t count)
{
    return (int32_t)ph_clamp(position, 0.0, count - 1);
}

double ph_highest_under(double ax, double ay, double bx, double by)
{
    const ph_relief *relief = &polehop_ground.relief;
    if (relief->columns == 0) {
        return relief->flat_top;
    }
    const bool southward = by < ay;
    const double from_x = ((southward ? bx : ax) - relief->x) / relief->cell;
    const double from_y = ((southward ? by : ay) - relief->y) / relief->cell;
    const double to_x = ((southward ? ax : bx) - relief->x) / relief->cell;
    const double to_y = ((southward ? ay : by) - relief->y) / relief->cell;
    const int32_t last_row = cell_index(to_y, relief->rows);
    int16_t top = INT16_MIN;
    double enters = from_x;
    for (int32_t row = cell_index(from_y, relief->rows); row <= last_row; row++) {
        const double leaves =
            row == last_row ? to_x : from_x + (to_x - from_x) * (row + 1 - from_y) / (to_y - from_y);
        const int32_t last = cell_index(ph_max(enters, leaves), relief->columns);
        for (int32_t column = cell_index(ph_min(enters, leaves), relief->columns); column <= last; column++) {
            if (relief->tops[row * relief->columns + column] > top) {
                top = relief->tops[row * relief->columns + column];
            }
        }
        enters = leaves;
    }
    return top;
}
