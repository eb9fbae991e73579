/* One UAV's whole mission through the C core, with a make-believe aircraft in place of real firmware.
 *
 *     polehop export run --format c -o core
 *     cc -std=c99 -Icore examples/firmware.c core/polehop*.c -lm -o fly && ./fly
 */
#include <stdio.h>

#include "polehop.h"

static polehop_navigator nav;

/* The aircraft: real firmware reads these from its estimator and its battery monitor. */
static polehop_point position;
static double energy_wh, now_s;

static void fly_to(int32_t node)
{
    const double busy_s = polehop_busy_time(&nav, position, node, energy_wh);
    polehop_point path[POLEHOP_MAX_PATH];
    const int count = polehop_path(&nav, position, node, path);
    for (int i = 0; i < count; i++) {
        /* Fly there and stop. Ask polehop_slack() every second: unless >= 0, turn to polehop_refuge(). */
        position = path[i];
    }
    now_s += busy_s;
    energy_wh = position.landed ? nav.craft->capacity : energy_wh - busy_s * nav.craft->hover_power;
}

int main(void)
{
    if (polehop_self_test(&nav) != 0) {
        puts("This build does not decide as the ground station does. Do not fly it.");
        return 1;
    }
    polehop_init(&nav, 0);
    int32_t node = polehop_start_pad(&nav);
    for (int32_t peer = 1; peer < POLEHOP_UAVS; peer++) { /* it flies alone; else tell it what peers say */
        polehop_set_peer(&nav, peer, POLEHOP_GONE, node, 0.0);
    }
    position = polehop_point_of(&nav, node);
    energy_wh = nav.craft->capacity;

    int inspected = 0;
    for (;;) {
        polehop_decision decision;
        double slack, lat, lon;
        node = polehop_decide(&nav, position, energy_wh, now_s, node, &decision);
        if (decision.stay) {
            break; /* with peers at work, wait for polehop_patience() and ask again */
        }
        if (node == POLEHOP_NONE) {
            node = polehop_refuge(&nav, position, energy_wh, &slack);
        }
        if (node == POLEHOP_NONE) {
            return 1; /* land in place */
        }
        if (node < POLEHOP_TOWERS) {
            polehop_set_open(&nav, node, false);
            inspected++;
        }
        fly_to(node);
        polehop_to_geo(position.x, position.y, &lat, &lon);
        printf("%6.0f s  %.6f %.6f  %s\n", now_s, lat, lon, position.landed ? "charge" : "inspect");
    }
    printf("%d of %d towers\n", inspected, POLEHOP_TOWERS);
    return 0;
}
