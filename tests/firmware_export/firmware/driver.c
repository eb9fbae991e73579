/* Lets a test call the core: each call is nine doubles on standard input, and its results go out as doubles. */
#include <stdio.h>

#include "polehop.h"

enum { INIT, OPEN, PEER, DEAD, AIR, DECIDE, LOOK, HOLD, GEO, SELF_TEST, CHARGING, TIME_LEFT, NODE, BATTERY, PROPOSE, PIECE, RECEIVE };

static polehop_navigator fleet[POLEHOP_UAVS];
static polehop_piece pieces[POLEHOP_MAX_PIECES];

static void put(double value)
{
    fwrite(&value, sizeof value, 1, stdout);
}

static void put_point(polehop_point point)
{
    put(point.x);
    put(point.y);
    put(point.z);
    put(point.landed);
}

static void decide(polehop_navigator *nav, polehop_point at, double energy, double now, int32_t node, bool charging)
{
    polehop_decision decision;
    put((charging ? polehop_decide_charging : polehop_decide)(nav, at, energy, now, node, &decision));
    put(decision.stay);
    put(decision.allowed);
    put(decision.removed);
    for (int i = 0; i < POLEHOP_MAX_CANDIDATES; i++) {
        if (i < decision.allowed || i >= POLEHOP_MAX_CANDIDATES - decision.removed) {
            put(decision.candidates[i].node);
            put(decision.candidates[i].slack);
            put(decision.candidates[i].score);
        }
    }
    if (charging) {
        put(decision.charge_to);
        put(decision.wanted);
    }
    if (decision.allowed > 0) {
        put(decision.battery);
        put(decision.drain);
        put(decision.new_shares);
        put(decision.saving);
        for (int i = 0; decision.pieces && i < decision.piece_count; i++) {
            put(decision.pieces[i].uav);
            put(decision.pieces[i].first);
            put(decision.pieces[i].last);
        }
    }
}

static void look(const polehop_navigator *nav, polehop_point at, double energy, int32_t node)
{
    polehop_point path[POLEHOP_MAX_PATH];
    double slack;
    const int32_t refuge = polehop_refuge(nav, at, energy, &slack);
    const int count = polehop_path(nav, at, node, path);
    put(refuge);
    put(refuge == POLEHOP_NONE ? 0 : slack);
    put(polehop_slack(nav, at, node, energy));
    put(polehop_busy_time(nav, at, node, energy));
    put(polehop_expected_time(nav, at, node, energy));
    put(polehop_end_pad(nav));
    put(polehop_decides_charge());
    put(polehop_others_working(nav));
    put(polehop_patience(nav));
    put(count);
    for (int i = 0; i < count; i++) {
        put_point(path[i]);
    }
}

static void describe(const polehop_navigator *nav, int32_t node)
{
    polehop_stop stop;
    polehop_service service;
    polehop_point middle;
    put(polehop_home(nav, node));
    for (int i = 0; polehop_tour(nav, node, i, &stop); i++) {
        put_point(stop.point);
        put(stop.hold);
        if (stop.shot) {
            put_point(stop.aim);
        }
    }
    if (polehop_pad(node, &service, &middle)) {
        put(service);
        put_point(middle);
    }
}

static void convert(double lat, double lon)
{
    double x, y;
    put(polehop_to_plane(lat, lon, &x, &y));
    polehop_to_geo(x, y, &lat, &lon);
    put(x);
    put(y);
    put(lat);
    put(lon);
}

int main(void)
{
    double call[9];
    while (fread(call, sizeof call, 1, stdin) == 1) {
        polehop_navigator *nav = &fleet[(int)call[1]];
        const double *a = &call[2];
        const polehop_point at = {a[0], a[1], a[2], a[3] != 0};
        switch ((int)call[0]) {
        case INIT: put(polehop_init(nav, (int32_t)a[0])); break;
        case OPEN: put(polehop_set_open(nav, (int32_t)a[0], a[1] != 0)); break;
        case PEER: put(polehop_set_peer(nav, (int32_t)a[0], (polehop_status)a[1], (int32_t)a[2], a[3])); break;
        case DEAD: put(polehop_set_dead(nav, (int32_t)a[0], a[1] != 0)); break;
        case AIR: nav->air = (polehop_air){a[0], a[1], a[2], a[3]}; break;
        case DECIDE: decide(nav, at, a[4], a[5], (int32_t)a[6], false); break;
        case CHARGING: decide(nav, at, a[4], a[5], (int32_t)a[6], true); break;
        case TIME_LEFT: nav->time_left = a[0]; break;
        case NODE: describe(nav, (int32_t)a[0]); break;
        case LOOK: look(nav, at, a[4], (int32_t)a[5]); break;
        case HOLD: put(polehop_hold_slack(nav, (int32_t)a[0], a[1], a[2])); break;
        case BATTERY: put(polehop_set_battery(nav, (int32_t)a[0], a[1], a[2])); break;
        case PROPOSE: nav->may_propose = a[0] != 0; break;
        case PIECE: pieces[(int)a[0]] = (polehop_piece){(int32_t)a[1], (int32_t)a[2], (int32_t)a[3]}; break;
        case RECEIVE: put(polehop_receive_shares(nav, pieces, (int)a[0])); break;
        case GEO: convert(a[0], a[1]); break;
        case SELF_TEST: put(polehop_self_test(nav)); break;
        }
    }
    return 0;
}
