/* What the core's files share. Each function has the name, and the order of arithmetic, of its twin in
 * polehop_runtime/model, where the reasons are given. Change them together. */
#ifndef POLEHOP_MODEL_H
#define POLEHOP_MODEL_H

/* A fused multiply-add rounds once where Python rounds twice, which can turn a near tie. */
#if !defined(__GNUC__) || defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__FP_FAST_FMA)
#pragma GCC optimize("fp-contract=off")
#endif

#include <float.h>
#include <math.h>

#include "polehop.h"

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The guard relies on NaN and infinity: compile polehop without -ffast-math and -ffinite-math-only."
#endif
#if DBL_MANT_DIG != 53 || (defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD == 2)
#error "polehop needs 64-bit doubles with no excess precision."
#endif
typedef char compile_polehop_without_fsingle_precision_constant[sizeof 0.1 == sizeof(double) ? 1 : -1];

#include "polehop_constants.h"

/* GCC takes an operation on doubles for one instruction, and so inlines what in software is large. */
#ifdef __GNUC__
#define OUT_OF_LINE __attribute__((noinline))
#else
#define OUT_OF_LINE
#endif

#define NONE POLEHOP_NONE
#define ENDLESS ((double)INFINITY)
#define UNKNOWN ((double)NAN)

typedef struct {
    double flat_top, x, y, cell;
    int32_t columns, rows;
    const int16_t *tops;
} ph_relief;

typedef struct {
    int32_t wall_count, corner_count;
    const double *walls, *corners, *spans;
    const int16_t *hops;
} ph_zones;

typedef struct {
    bool present;
    double tick, pace;
    const int32_t *route_start, *position, *ticks, *lead_ticks;
    const polehop_index *stops;
    const int16_t *onward;
    const int8_t *owner;
} ph_plan;

typedef struct {
    polehop_craft craft;
    polehop_air worst_air;
    int32_t start;
} ph_uav;

typedef struct {
    const int32_t *x, *y; /* in 1/GRID m, on which every node lies exactly */
    const double *z;
    const polehop_index *near_pads;
    const int16_t *bays, *links; /* here pads count from 0 */
    const int32_t *link_start;
    ph_relief relief;
    ph_zones zones;
} ph_world;

/* Generated: polehop_mission.c and polehop_rule.c. */
extern const ph_world polehop_world;
extern const ph_plan polehop_plan;
extern const ph_uav polehop_uavs[POLEHOP_UAVS];
extern const uint32_t polehop_features_used;
double polehop_rule(const double feature[FEATURE_COUNT]);

typedef struct {
    double length, time, energy, altitude;
    int32_t first_corner, last_corner;
} ph_leg;

/* One decision in the making. */
typedef struct {
    polehop_navigator *nav;
    polehop_decision *sheet;
    const polehop_point *at;
    double energy, now;
    int32_t node;
} ph_view;

typedef struct {
    int32_t goal, hint, released, relief;
} ph_aim;

/* As in Python, the first wins unless the second beats it; fmin and fmax treat NaN otherwise. */
static inline double ph_min(double a, double b) { return b < a ? b : a; }
static inline double ph_max(double a, double b) { return b > a ? b : a; }
static inline double ph_divide(double a, double b) { return b != 0 ? a / b : 1.0; }

static inline bool ph_bit(const uint8_t *bits, int32_t i) { return (bits[i >> 3] >> (i & 7) & 1) != 0; }

static inline bool ph_is_tower(int32_t node) { return node < POLEHOP_TOWERS; }

static inline int32_t ph_near_pad(int32_t node, int rank) { return polehop_world.near_pads[NEAR_PADS * node + rank]; }

static inline bool ph_is_connected(const polehop_navigator *nav, int32_t pad)
{
    return ph_bit(nav->reach.connected, pad - POLEHOP_TOWERS);
}

static inline int32_t ph_home(const polehop_navigator *nav, int32_t tower)
{
    return nav->reach.home[tower] < 0 ? NONE : ph_near_pad(tower, nav->reach.home[tower]);
}

static inline bool ph_has_planned_work(const polehop_peer *peer) { return peer->first <= peer->last; }

/* polehop_ground.c */
double ph_distance(double ax, double ay, double bx, double by);
double ph_metres(int32_t on_grid);
double ph_apart(int32_t a, int32_t b);
double ph_highest_under(double ax, double ay, double bx, double by);
void ph_detour(double ax, double ay, double bx, double by, int32_t *first, int32_t *last);

/* polehop_leg.c */
polehop_point ph_point_of(const polehop_craft *craft, int32_t node);
double ph_hover_power(const polehop_craft *craft, const polehop_air *air);
double ph_charge_time(const polehop_craft *craft, double energy);
double ph_endurance(const polehop_craft *craft);
ph_leg ph_leg_to(const polehop_craft *craft, const polehop_air *air, const polehop_point *start, int32_t node);
ph_leg ph_leg_between(const polehop_navigator *nav, int32_t from, int32_t to);
int ph_leg_path(const ph_leg *flown, const polehop_point *start, const polehop_point *end, polehop_point *path);

/* polehop_guard.c */
bool ph_allows(double slack);
double ph_pad_slack(const polehop_craft *craft, double energy, const ph_leg *there);
double ph_hold_slack(const polehop_navigator *nav, double energy, int32_t tower, int32_t home);
double ph_tower_slack(const polehop_navigator *nav, double energy, const ph_leg *there, int32_t tower, int32_t home);
double ph_slack(const polehop_navigator *nav, double energy, const ph_leg *there, int32_t node);

/* polehop_reach.c */
void ph_survey(polehop_navigator *nav);
int32_t ph_ferry_hop(polehop_navigator *nav, int32_t here, int32_t goal);

/* polehop_board.c */
void ph_set_bit(uint8_t *bits, int32_t i, bool value);
void ph_fresh_board(polehop_navigator *nav);
int32_t ph_owner(const polehop_navigator *nav, int32_t node);
bool ph_is_released(const polehop_navigator *nav, int32_t node);
double ph_expected_finish(const polehop_navigator *nav, int32_t uav, double now);
int ph_nearest_open(const polehop_navigator *nav, int32_t node, bool only_released, int wanted, int32_t *found);

/* polehop_candidates.c */
void ph_gather(const ph_view *view, ph_aim *aim);
void ph_remember(const ph_view *view, const ph_aim *aim, int32_t chosen);

/* polehop_forecast.c */
double ph_to_nearest_peer(const polehop_navigator *nav, int32_t node);
double ph_expected_wait(const ph_view *view, const polehop_candidate *candidate);
double ph_behind(const ph_view *view, int32_t peer);
double ph_spare_onward(const ph_view *view, const polehop_candidate *candidate);
double ph_nearer(const ph_view *view, int32_t tower);
double ph_lead(const ph_view *view, int32_t released, const polehop_candidate *candidate);

/* polehop_features.c */
void ph_fill(const ph_view *view, const ph_aim *aim, const polehop_candidate *candidate, double *values);
int ph_best(const polehop_decision *sheet);

/* A recorded decision: what the UAV learnt and where it was, then what Python made of it. */
typedef struct {
    int32_t uav, closed, peer;
    polehop_status status;
    int32_t target, node, chosen;
    double free_at, energy, now;
    uint32_t digest; /* of every slack and score */
} ph_recorded;

extern const ph_recorded polehop_recorded[];
extern const int polehop_recorded_count;

/* polehop_self_test.c */
bool ph_repeats(polehop_navigator *nav, const ph_recorded *recorded);

#endif
