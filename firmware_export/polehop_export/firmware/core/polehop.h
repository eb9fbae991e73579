/* polehop's decision core: the guard, the features and the rule of one mission, for one UAV.
 *
 * It makes the same choices as the Python runtime, to the last bit. It uses no heap, no recursion and no
 * writable global, and of the C library only <math.h>. Flying, charging and the radio are the firmware's job.
 *
 * Units are m, s and Wh; x is east and y north of the site's origin. Nodes are the towers and then the pads,
 * in the order of site.json. Nodes and UAVs count from 0, so UAV number 1 is 0 here.
 */
#ifndef POLEHOP_H
#define POLEHOP_H

#include <stdbool.h>
#include <stdint.h>

#include "polehop_mission.h"
#include "polehop_private.h"

#ifdef __cplusplus
extern "C" {
#endif

#define POLEHOP_NONE (-1) /* in place of a node */
#define POLEHOP_NODES (POLEHOP_TOWERS + POLEHOP_PADS)
#define POLEHOP_BITS(count) ((count) / 8 + 1)

/* A charging UAV is working. One that is gone has released its towers. */
typedef enum { POLEHOP_WORKING, POLEHOP_PARKED, POLEHOP_GONE } polehop_status;

/* What a pad does for a UAV. The last two give it a full pack in place of a charge. */
typedef enum { POLEHOP_PLUG, POLEHOP_DOCK, POLEHOP_SWAP, POLEHOP_CREW } polehop_service;

typedef struct {
    double x, y;
    double z; /* above sea level; but see POLEHOP_FLAT */
    bool landed;
} polehop_point;

typedef struct {
    double wind_x, wind_y; /* the velocity of the air */
    double headwind;       /* a further wind that opposes the UAV whichever way it flies */
    double drain;          /* energy used, as a multiple of the ratings */
} polehop_air;

/* One UAV as the model sees it. Powers are in Wh for each second. */
typedef struct {
    double capacity;
    double full;  /* the least that a charged battery reads */
    double floor; /* the reserve, a margin for coarse readings, and the hop onto a dock if the site has one */
    double speed, max_airspeed;
    double hover_power, power_2, power_4;
    double climb_speed, descent_speed;
    double inspect_time, charge_time;
    double spot_x, spot_y; /* its own spot, from the middle of its start pad; see polehop_point_of() */
    double clearance;
    double level, level_period; /* the altitude of its band over flat ground, and the depth of all the bands */
    double band, bands;         /* which band it cruises in, from 0, and how many there are */
    double swap_time, hop_time; /* of a change of pack, and of the hop from its own spot onto a dock */
    int32_t number, curve, end_pad; /* private */
} polehop_craft;

typedef struct {
    int32_t node;
    double slack;        /* energy above the reserve at worst; the guard removes what has less than none */
    double length, time; /* of the leg there, at worst */
    double score;        /* of an allowed candidate */
} polehop_candidate;

/* A part of new shares: a run of the shipped order of the towers, and the UAV that gets it. */
typedef struct {
    int32_t uav, first, last;
} polehop_piece;

typedef struct {
    int32_t node;
    bool stay; /* stay parked, and ask again after polehop_patience() or when towers are released */
    int allowed, removed; /* how many fill `candidates` from the front, and from the back */
    polehop_candidate candidates[POLEHOP_MAX_CANDIDATES];
    double charge_to; /* above 0 if it stays to charge on: the energy at which to ask again */
    double wanted;    /* while it could charge on: the energy that its next sortie calls for */
    double battery, drain; /* to tell the peers: see polehop_set_battery() */
    bool new_shares;       /* it follows other shares of the work from this decision on */
    double saving;         /* if it has made them itself: the time that they should save */
    const polehop_piece *pieces; /* and the shares, to send to the peers before the next call; or else null */
    int piece_count;
} polehop_decision;

/* One stop of a tower's tour. */
typedef struct {
    polehop_point point;
    bool shot;         /* if not, the stop lies on the way between two shots */
    polehop_point aim; /* of a shot: what the camera points at */
    double hold;       /* and how long to stay for it */
} polehop_stop;

/* What a UAV knows of another. */
typedef struct {
    double free_at;
    int32_t target;
    int32_t ticks_left;  /* the time that its open planned towers take */
    int32_t first, last; /* where they begin and end in the plan */
    polehop_status status;
    double energy, drain;
} polehop_peer;

/* All the state. Give it static storage, and set it up with polehop_init(). */
typedef struct {
    polehop_air air;            /* what the guard assumes: raise it if the day measures worse */
    const polehop_craft *craft; /* to read */
    double time_left; /* until it has to be on a pad: keep it up to date, or leave it infinite */
    bool may_propose; /* clear it while unsure who is working, so that it makes no new shares. The rest is private. */
    bool has_received, has_new_shares;
    int32_t uav, goal, hops, origin, open_count, bound_for, open_then, piece_count;
    uint32_t fleet_then;
    double parked_at, parked_for, left_with, calm, not_before;
    polehop_peer peers[POLEHOP_UAVS];
    uint8_t open[POLEHOP_BITS(POLEHOP_TOWERS)];
    uint8_t dead[POLEHOP_BITS(POLEHOP_PADS)];
    struct {
        polehop_air air;
        int32_t origin;
        uint8_t dead[POLEHOP_BITS(POLEHOP_PADS)];
        uint8_t connected[POLEHOP_BITS(POLEHOP_PADS)];
        uint8_t usable[POLEHOP_BITS(POLEHOP_LINKS)];
        int8_t home[POLEHOP_TOWERS]; /* which of each tower's near pads serves it, once that is known */
    } reach;
    int16_t queue[POLEHOP_PADS], depth[POLEHOP_PADS]; /* room for a search over the pads */
#if POLEHOP_SHARES
    polehop_piece pieces[POLEHOP_MAX_PIECES];
    polehop_index row[POLEHOP_TOWERS];
    ph_deal deal;
    ph_routes routes;
#endif
} polehop_navigator;

/* Every tower open, and every UAV working on its start pad. This and the setters return false, and
 * change nothing, if an argument is out of range. */
bool polehop_init(polehop_navigator *nav, int32_t uav);

/* A tower is open while nobody has inspected or claimed it. Close the tower that a decision names. */
bool polehop_set_open(polehop_navigator *nav, int32_t tower, bool open);

/* `target` is the node that a peer is at or flying to, and `free_at` when it expects to be done there. */
bool polehop_set_peer(polehop_navigator *nav, int32_t uav, polehop_status status, int32_t target, double free_at);

/* A pad that gives no charge is no longer offered, but remains a refuge. */
bool polehop_set_dead(polehop_navigator *nav, int32_t pad, bool dead);

/* What a peer's last decision gave as its `battery` and `drain`. New shares allow for them. */
bool polehop_set_battery(polehop_navigator *nav, int32_t uav, double battery, double drain);

/* A peer's new shares, to follow from the next decision on. False if they do not fit this mission, or if its rule
 * keeps to the shipped plan, in which case POLEHOP_SHARES is 0. */
bool polehop_receive_shares(polehop_navigator *nav, const polehop_piece *pieces, int count);

/* Where to go next. Give the `node` that the UAV is at, or POLEHOP_NONE; on a pad, ask once it is charged.
 * Give unknown energy as NAN. Returns POLEHOP_NONE if the position is not a place on the site, or if the UAV
 * is in the air and the guard allows nothing: see polehop_refuge(). */
int32_t polehop_decide(polehop_navigator *nav, polehop_point at, double energy, double now, int32_t node,
                       polehop_decision *decision);

/* Partial charging. If the first is true, ask the second in place of polehop_decide() for as long as the pad
 * could give more: on landing, and each time that the battery reaches the last decision's `charge_to`. */
bool polehop_decides_charge(void);
int32_t polehop_decide_charging(polehop_navigator *nav, polehop_point at, double energy, double now, int32_t node,
                                polehop_decision *decision);

/* The guard in flight: ask every second, and turn to a refuge unless the answer is >= 0 (NAN is not). */
double polehop_slack(const polehop_navigator *nav, polehop_point at, int32_t node, double energy);
double polehop_hold_slack(const polehop_navigator *nav, int32_t tower, double energy, double seconds);

/* The pad to make for when the guard allows nothing, or POLEHOP_NONE if zones bar the way to all that are
 * near. Its `slack` may be negative; below -craft->floor the battery may not last, so land in place. */
int32_t polehop_refuge(const polehop_navigator *nav, polehop_point at, double energy, double *slack);

/* Where this UAV holds at a tower (the gate of its tour), or its own spot at a pad; NAN for what is no node. */
polehop_point polehop_point_of(const polehop_navigator *nav, int32_t node);
int32_t polehop_start_pad(const polehop_navigator *nav);

/* The pad that it has to finish on, and the one that the guard keeps the energy for after a tower; or POLEHOP_NONE. */
int32_t polehop_end_pad(const polehop_navigator *nav);
int32_t polehop_home(const polehop_navigator *nav, int32_t tower);

/* A pad's kind, and its middle, where a dock stands. False for what is no pad. */
bool polehop_pad(int32_t pad, polehop_service *service, polehop_point *middle);

/* The stops of a tower's tour, from index 0 until it returns false. Fly straight from each to the next. The first
 * is the gate, and so is the last. */
bool polehop_tour(const polehop_navigator *nav, int32_t tower, int index, polehop_stop *stop);

/* The points to fly through, stopping at each. Returns how many: 0 if there is no way, or it is there. */
int polehop_path(const polehop_navigator *nav, polehop_point at, int32_t node, polehop_point path[POLEHOP_MAX_PATH]);

/* How long the leg and the work after it should take: for the `free_at` that peers are told. The first counts one
 * hold or a full charge. The second is for firmware that flies tours and lets the rule end a charge. */
double polehop_busy_time(const polehop_navigator *nav, polehop_point at, int32_t node, double energy);
double polehop_expected_time(const polehop_navigator *nav, polehop_point at, int32_t node, double energy);

/* A UAV that is told to stay while no other is working has finished. */
bool polehop_others_working(const polehop_navigator *nav);
double polehop_patience(const polehop_navigator *nav);

/* polehop_geo.c: degrees on WGS 84 to and from x and y. The first is false for a place far from the site. */
bool polehop_to_plane(double lat, double lon, double *x, double *y);
void polehop_to_geo(double x, double y, double *lat, double *lon);

/* polehop_self_test.c: asks the recorded decisions again, and returns how many come out otherwise. Anything
 * but 0 means that this compiler or its flags change the arithmetic. Call polehop_init() afterwards. */
int polehop_self_test(polehop_navigator *nav);

#ifdef __cplusplus
}
#endif
#endif
