/* Where a row of towers is best broken for charging. These are estimates from beelines, for ranking choices; the
 * guard uses none of them. Energy is counted in the seconds of calm cruise that it lasts. */
#include "polehop_model.h"

void ph_row_of(const polehop_navigator *nav, int32_t uav, ph_row *row)
{
    const ph_routes *routes = ph_routes_of(nav);
    const polehop_peer *peer = &nav->peers[uav];
    *row = (ph_row){polehop_uavs[uav].pace, peer->drain, nav, routes->stops, &routes->breaks, peer->first, peer->last};
}

double ph_above_floor(const ph_pace *pace, double share)
{
    return (share - pace->floor) * pace->endurance;
}

double ph_stop_time(const ph_pace *pace)
{
    return pace->landing + pace->take_off + pace->service / (1 + pace->recharge);
}

double ph_cruise(const ph_pace *pace, int32_t a, int32_t b)
{
    return ph_apart(a, b) / pace->speed;
}

static bool charges(const polehop_navigator *nav, int32_t pad)
{
    return pad != NONE && !ph_bit(nav->dead, pad - POLEHOP_TOWERS);
}

/* The nearest that charges, if any near one does. */
int32_t ph_home_pad(const polehop_navigator *nav, int32_t node)
{
    for (int rank = 0; rank < NEAR_PADS; rank++) {
        if (charges(nav, ph_near_pad(node, rank))) {
            return ph_near_pad(node, rank);
        }
    }
    return ph_near_pad(node, 0);
}

/* Where a UAV finishes after the last node of its route. */
int32_t ph_closing(const polehop_navigator *nav, int32_t end_pad, int32_t node)
{
    return end_pad > 0 ? end_pad : ph_is_tower(node) ? ph_home_pad(nav, node) : node;
}

/* For a sortie that goes on from `node` with the row's first tower. */
void ph_best_break(const ph_row *row, int32_t node, double energy, ph_break *best)
{
    const ph_pace *pace = &row->pace;
    const double vertical = pace->most_drain * pace->landing;
    double used = ph_is_tower(node) ? 0.0 : row->drain * pace->take_off, asked = 0.0;
    *best = (ph_break){ENDLESS, energy, row->first};
    for (int32_t position = row->first; position <= row->last && position < row->first + LOOK_AHEAD; position++) {
        const int32_t tower = row->stops[position];
        const bool first = position == row->first, last = position == row->last;
        if (!ph_is_open_tower(row->nav, tower)) {
            continue;
        }
        const double step = ph_cruise(pace, node, tower);
        double back = ph_cruise(pace, tower, ph_home_pad(row->nav, tower)), rest = row->breaks->rest[tower];
        asked = ph_max(asked, used + pace->caution * (step + back) + pace->most_drain * pace->hold_energy + vertical);
        if (asked > energy && !first) {
            break;
        }
        node = tower;
        used += row->drain * (step + pace->hold_energy);
        if (!last) {
            if (rest > best->least) {
                continue;
            }
            back = ph_cruise(pace, tower, row->breaks->pad[tower]);
        }
        const double wanted = ph_max(asked, used + pace->caution * back + vertical);
        if (last) {
            rest = ph_cruise(pace, tower, ph_closing(row->nav, pace->end_pad, tower)) + pace->landing;
            const double unused = ph_positive((pace->waste ? energy : wanted) - used - row->drain * rest);
            rest += unused * pace->recharge / (1 + pace->recharge);
        }
        if (wanted > energy && first) { /* it will have to stop on the way */
            rest += (ph_stop_time(pace) + back) * (1 + (wanted - energy) / pace->sortie);
        }
        if (rest <= best->least && (wanted <= energy || first)) {
            *best = (ph_break){rest, wanted, position};
        }
    }
}

double ph_least_added(const ph_row *row, int32_t node, double energy)
{
    ph_break best;
    ph_best_break(row, node, energy, &best);
    return best.least;
}

/* The least that pads add to the beelines from `node` through the row, if it first stops on `pad`. */
double ph_after_stop(const ph_row *row, int32_t node, int32_t pad)
{
    const ph_pace *pace = &row->pace;
    const double detour = ph_detour_by(node, pad, row->stops[row->first]);
    return detour / pace->speed + ph_stop_time(pace) + ph_least_added(row, pad, pace->sortie);
}

#if POLEHOP_SHARES

/* Of the pads near a, the best for a stop on the way to b. The way there is flown on a low battery. */
static int32_t pad_between(const polehop_navigator *nav, int32_t a, int32_t b)
{
    int32_t pad = ph_near_pad(a, 0);
    double least = ENDLESS;
    for (int rank = 0; rank < NEAR_PADS; rank++) {
        const int32_t near = ph_near_pad(a, rank);
        if (charges(nav, near)) {
            const double length = 1.25 * ph_apart(a, near) + ph_apart(near, b);
            if (length < least) {
                pad = near;
                least = length;
            }
        }
    }
    return pad;
}

/* Makes a row of a UAV's towers in `nav->row`, and fills its breaks. Past the first `careful`, sorties just run
 * full. Returns the least that pads add from where the UAV will be, and the pad to charge on first, if any. */
double ph_break_row(ph_row *row, int32_t uav, ph_breaks *breaks, int32_t careful, int32_t *pad)
{
    const polehop_navigator *nav = row->nav;
    const ph_pace *pace = &row->pace;
    row->stops = nav->row;
    row->breaks = breaks;
    for (int32_t position = row->last; position >= 0; position--) {
        const int32_t tower = row->stops[position];
        int32_t stop = ph_home_pad(nav, tower);
        breaks->rest[tower] = 0.0;
        row->first = position + 1;
        if (position < careful && position == row->last) {
            stop = pad_between(nav, tower, pace->end_pad > 0 ? pace->end_pad : tower);
        } else if (position < careful) {
            stop = pad_between(nav, tower, row->stops[row->first]);
            breaks->rest[tower] = ph_after_stop(row, tower, stop);
        }
        breaks->pad[tower] = (polehop_index)stop;
    }
    row->first = 0;

    const int32_t node = nav->peers[uav].target;
    const double energy = ph_above_floor(pace, nav->peers[uav].energy);
    if (!ph_is_tower(node)) {
        *pad = node;
        return pace->take_off + ph_least_added(row, node, ph_max(energy, pace->sortie));
    }
    *pad = pad_between(nav, node, row->stops[0]);
    const double stopping = ph_after_stop(row, node, *pad), going_on = ph_least_added(row, node, energy);
    if (going_on <= stopping) {
        *pad = NONE;
        return going_on;
    }
    return stopping;
}

/* How long a UAV takes to travel for so many seconds and inspect so many towers, with the charging. */
double ph_duration(const polehop_navigator *nav, int32_t uav, double travel, int32_t towers)
{
    const ph_pace *pace = &polehop_uavs[uav].pace;
    const polehop_peer *peer = &nav->peers[uav];
    const double missing = peer->drain * (travel + towers * pace->hold_energy) + LAST_MARGIN * pace->endurance -
                           ph_above_floor(pace, peer->energy);
    return travel + towers * pace->hold + pace->recharge * ph_positive(missing);
}

#endif
