/* Sharing the open towers out again: when it is due, and making new shares the plan. */
#include "polehop_model.h"

#if POLEHOP_SHARES

static uint32_t fleet_mark(const polehop_navigator *nav)
{
    uint32_t mark = 0;
    for (int32_t i = 0; i < POLEHOP_UAVS + POLEHOP_PADS; i++) {
        const bool lost = i < POLEHOP_UAVS ? ph_is_gone(nav, i) : ph_bit(nav->dead, i - POLEHOP_UAVS);
        mark = (3 * mark + lost) % 1000003;
    }
    return mark;
}

bool ph_any_released(const polehop_navigator *nav)
{
    for (int32_t tower = 0; tower < POLEHOP_TOWERS; tower++) {
        if (ph_is_released(nav, tower)) {
            return true;
        }
    }
    return false;
}

static bool is_due(const polehop_navigator *nav, double now)
{
    if (nav->open_count == 0) {
        return false;
    }
    if (fleet_mark(nav) != nav->fleet_then) {
        return true;
    }
    if (now < nav->not_before || nav->open_count >= nav->open_then) {
        return false;
    }
    double first = ENDLESS, last = -ENDLESS;
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        if (!ph_is_gone(nav, uav)) {
            const double finish = ph_expected_finish(nav, uav, now);
            first = ph_min(first, finish);
            last = ph_max(last, finish);
        }
    }
    return last - first > DRIFT * polehop_uavs[0].pace.endurance + DRIFT_OF_TIME_LEFT * (last - now) ||
           ph_any_released(nav);
}

static void note_try(polehop_navigator *nav)
{
    nav->open_then = nav->open_count;
    nav->fleet_then = fleet_mark(nav);
}

/* Puts a piece's open towers after the first `count` of `nav->row`, and returns the new count. */
int32_t ph_add_piece(polehop_navigator *nav, int32_t count, int32_t first, int32_t last)
{
    const int32_t step = first <= last ? 1 : -1;
    for (int32_t place = first; place != last + step; place += step) {
        if (ph_is_open_tower(nav, polehop_order[place])) {
            nav->row[count++] = polehop_order[place];
        }
    }
    return count;
}

static OUT_OF_LINE int32_t ticks_of(double time)
{
    return (int32_t)ph_min(time / polehop_plan.tick + 0.5, (double)(0x80000000u / (POLEHOP_TOWERS + 1)));
}

/* Makes the first `count` towers of `nav->row`, with the pads that they need, a UAV's route. */
static void lay_out(polehop_navigator *nav, int32_t uav, int32_t count)
{
    ph_routes *routes = &nav->routes;
    polehop_peer *peer = &nav->peers[uav];
    ph_row row;
    const ph_pace *pace = &row.pace;
    ph_row_of(nav, uav, &row);
    int32_t at = routes->route_start[uav], node = peer->target, pad = NONE;
    double energy = ph_above_floor(pace, peer->energy);
    routes->stops[at] = (polehop_index)node;
    peer->ticks_left = row.first = 0;
    row.last = count - 1;
    if (count) {
        ph_break_row(&row, uav, &routes->breaks, count * CAREFUL_TOWERS / nav->open_count, &pad);
    }
    while (row.first < count) {
        double time = 0.0, lead = 0.0;
        if (pad != NONE && pad != node) {
            time = ph_cruise(pace, node, pad) + pace->landing;
            energy -= row.drain * time;
            time += pace->service;
            routes->stops[++at] = (polehop_index)(node = pad);
        }
        ph_break best;
        ph_best_break(&row, node, pad == NONE ? energy : ph_max(energy, pace->sortie), &best);
        if (pad != NONE) {
            const double leaving = best.end == row.last && !pace->waste ? ph_min(best.needed, pace->sortie) : pace->sortie;
            time += pace->recharge * ph_positive(leaving - energy);
            lead = at > routes->route_start[uav] ? time : 0.0;
            time += pace->take_off;
            energy = ph_max(energy, leaving) - row.drain * pace->take_off;
        }
        for (int32_t i = row.first; i <= best.end; i++) {
            const double step = ph_cruise(pace, node, nav->row[i]);
            node = routes->stops[++at] = nav->row[i];
            energy -= row.drain * (step + pace->hold_energy);
            routes->towers[node] = (ph_planned){at, ticks_of(time + step + pace->hold), ticks_of(lead), 0, (int16_t)uav};
            peer->ticks_left += routes->towers[node].ticks;
            time = lead = 0.0;
        }
        pad = routes->breaks.pad[node];
        double onward = pace->landing;
        for (int32_t i = best.end, after = pad; i >= row.first; i--) {
            onward = onward + ph_cruise(pace, nav->row[i], after) + pace->hold_energy;
            after = nav->row[i];
            routes->towers[after].onward = (int16_t)(1000 * ph_min(onward / pace->endurance, 2.0));
        }
        row.first = best.end + 1;
    }
    routes->route_start[uav + 1] = at + 1;
    peer->first = count ? routes->towers[nav->row[0]].position : at + 1;
    peer->last = count ? at : at - 1;
}

/* Makes `nav->pieces` the plan. An open tower that is in none is released. */
static void take(const ph_view *view)
{
    polehop_navigator *nav = view->nav;
    for (int32_t tower = 0; tower < POLEHOP_TOWERS; tower++) {
        nav->routes.towers[tower].owner = NONE;
    }
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        int32_t count = 0;
        for (const polehop_piece *piece = nav->pieces; piece < nav->pieces + nav->piece_count; piece++) {
            if (piece->uav == uav) {
                count = ph_add_piece(nav, count, piece->first, piece->last);
            }
        }
        lay_out(nav, uav, count);
    }
    note_try(nav);
    nav->has_received = false;
    nav->has_new_shares = view->sheet->new_shares = true;
    nav->goal = NONE;
    nav->hops = 0;
}

void ph_share(const ph_view *view)
{
    polehop_navigator *nav = view->nav;
    if (nav->has_received && (view->at->landed || POLEHOP_TOWERS <= CAREFUL_TOWERS)) {
        take(view);
    }
    if (view->at->landed && nav->may_propose && ph_takes_shares() && is_due(nav, view->now)) {
        const double gain = ph_propose(nav, view->now, fleet_mark(nav) != nav->fleet_then);
        note_try(nav);
        if (ph_rule_takes(view, gain)) {
            take(view);
            view->sheet->saving = gain;
            view->sheet->pieces = nav->pieces;
            view->sheet->piece_count = nav->piece_count;
        }
    }
}

static bool lies_in(const polehop_piece *piece, int32_t place)
{
    return (piece->first <= place && place <= piece->last) || (piece->last <= place && place <= piece->first);
}

bool polehop_receive_shares(polehop_navigator *nav, const polehop_piece *pieces, int count)
{
    if (count < 0 || count > POLEHOP_MAX_PIECES) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        if ((uint32_t)pieces[i].uav >= POLEHOP_UAVS || (uint32_t)pieces[i].first >= POLEHOP_TOWERS ||
            (uint32_t)pieces[i].last >= POLEHOP_TOWERS) {
            return false;
        }
        for (int j = 0; j < count; j++) {
            if (j != i && (lies_in(&pieces[j], pieces[i].first) || lies_in(&pieces[j], pieces[i].last))) {
                return false;
            }
        }
    }
    for (int i = 0; i < count; i++) {
        nav->pieces[i] = pieces[i];
    }
    nav->piece_count = count;
    nav->has_received = true;
    return true;
}

#else

bool polehop_receive_shares(polehop_navigator *nav, const polehop_piece *pieces, int count)
{
    (void)nav, (void)pieces, (void)count;
    return false;
}

#endif
