/* Firmware as it could be written against the header of release 0.1.0. It uses every public name there.
 * Never adapt it to a later header: that it still builds and runs is the promise. */
#include <math.h>
#include <stdio.h>

#include "polehop.h"

#define CHECK(claim) if (!(claim)) { printf("line %d: %s\n", __LINE__, #claim); return 1; }

static polehop_navigator nav;
static uint8_t seen[POLEHOP_BITS(POLEHOP_NODES)];

static int check_the_mission(void)
{
    const polehop_index last = POLEHOP_NODES - 1;
    const polehop_peer peer = {.free_at = 1, .target = 0, .ticks_left = 0, .first = 0, .last = 0,
                               .status = POLEHOP_PARKED};
    double x, y, lat, lon;
    CHECK(POLEHOP_TOWERS == 5 && POLEHOP_PADS == 2 && POLEHOP_UAVS == 2 && last == 6 && POLEHOP_NONE == -1)
    CHECK(!POLEHOP_FLAT && POLEHOP_LINKS >= 1 && POLEHOP_CORNERS >= 1 && POLEHOP_MAX_CANDIDATES >= 1)
    CHECK(POLEHOP_WORKING == 0 && peer.status == 1 && POLEHOP_GONE == 2)
    CHECK(polehop_to_plane(POLEHOP_ORIGIN_LAT, POLEHOP_ORIGIN_LON, &x, &y) && hypot(x, y) < 0.01)
    CHECK(!polehop_to_plane(0.0, 100.0, &x, &y))
    const polehop_point first = polehop_point_of(&nav, 0);
    polehop_to_geo(first.x, first.y, &lat, &lon);
    CHECK(fabs(lat - 47.101) < 1e-6 && fabs(lon - 9.5) < 1e-6 && first.z >= 450 + 30 + 15 && !first.landed)
    CHECK(isnan(polehop_point_of(&nav, POLEHOP_NODES).x))

    const polehop_craft *craft = nav.craft;
    CHECK(craft->capacity == 260 && craft->full <= 260 && craft->floor >= 0.2 * 260)
    CHECK(craft->speed == 12 && craft->max_airspeed == 16 && fabs(craft->hover_power * 3600 - 400) < 1e-6)
    CHECK(isfinite(craft->power_2 + craft->power_4) && craft->climb_speed == 3 && craft->descent_speed == 2)
    CHECK(craft->inspect_time == 10 && craft->charge_time == 2100 && craft->clearance == 15)
    CHECK(hypot(craft->spot_x, craft->spot_y) < 30 && isfinite(craft->level) && craft->level_period > 0)
    return 0;
}

static int check_the_guard(void)
{
    const polehop_point over = polehop_point_of(&nav, 0);
    const polehop_air released = nav.air;
    const double usual = polehop_slack(&nav, over, 4, 200);
    double slack;
    CHECK(released.headwind == 6 && released.drain == 1.25 && released.wind_x == 0 && released.wind_y == 0)
    CHECK(usual > 0 && polehop_slack(&nav, over, 4, 53) < 0 && !(polehop_slack(&nav, over, 4, NAN) >= 0))
    CHECK(polehop_hold_slack(&nav, 0, 200, 10) > 0 && polehop_hold_slack(&nav, 0, 200, 3600) < 0)
    CHECK(polehop_refuge(&nav, over, 200, &slack) == POLEHOP_TOWERS && slack > 0)
    nav.air = (polehop_air){0, 0, 6, 1.5};
    CHECK(polehop_slack(&nav, over, 4, 200) < usual)
    nav.air = released;
    CHECK(polehop_set_dead(&nav, 6, true) && polehop_set_dead(&nav, 6, false) && !polehop_set_dead(&nav, 7, true))
    CHECK(!polehop_set_open(&nav, POLEHOP_TOWERS, false) && !polehop_init(&nav, POLEHOP_UAVS))
    return 0;
}

static int fly_alone(void)
{
    int32_t node = polehop_start_pad(&nav);
    polehop_point at = polehop_point_of(&nav, node);
    double energy = nav.craft->capacity, now = 0;
    int inspected = 0;
    CHECK(node == POLEHOP_TOWERS && at.landed && polehop_others_working(&nav))
    CHECK(polehop_set_peer(&nav, 1, POLEHOP_GONE, node, 0.0) && !polehop_others_working(&nav))
    for (int step = 0;; step++) {
        polehop_decision decision;
        polehop_point path[POLEHOP_MAX_PATH];
        node = polehop_decide(&nav, at, energy, now, node, &decision);
        if (decision.stay) {
            break;
        }
        CHECK(step < 20 && node != POLEHOP_NONE && node == decision.node && decision.removed >= 0)
        const polehop_candidate best = decision.candidates[0];
        CHECK(decision.allowed > 0 && best.node >= 0 && best.slack >= 0 && best.length > 0 && best.time > 0)
        CHECK(!isnan(best.score))
        const double busy = polehop_busy_time(&nav, at, node, energy);
        const int count = polehop_path(&nav, at, node, path);
        const polehop_point goal = polehop_point_of(&nav, node);
        CHECK(busy > 0 && count > 0 && count <= POLEHOP_MAX_PATH)
        at = path[count - 1];
        CHECK(at.x == goal.x && at.y == goal.y && at.z == goal.z && at.landed == (node >= POLEHOP_TOWERS))
        if (node < POLEHOP_TOWERS) {
            CHECK(!(seen[node / 8] >> node % 8 & 1) && polehop_set_open(&nav, node, false))
            seen[node / 8] |= (uint8_t)(1 << node % 8);
            inspected++;
        }
        now += busy;
        energy = at.landed ? nav.craft->capacity : energy - busy * nav.craft->hover_power;
    }
    CHECK(inspected == POLEHOP_TOWERS && at.landed && polehop_patience(&nav) >= 0)
    return 0;
}

int main(void)
{
    CHECK(polehop_self_test(&nav) == 0 && polehop_init(&nav, 0))
    if (check_the_mission() || check_the_guard() || fly_alone()) {
        return 1;
    }
    puts(POLEHOP_MISSION);
    return 0;
}
