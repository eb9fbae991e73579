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
#define UNSURVEYED (-2) /* in place of a tower's home, until that is first needed */

typedef struct {
    double flat, x, y, cell;
    int32_t columns, rows;
    const int16_t *heights, *rough;
} ph_surface;

typedef struct {
    double flat_top, x, y, cell;
    int32_t columns, rows;
    const int16_t *tops;
} ph_relief;

typedef struct {
    double x, y, z, east, north, length, slope, lift;
} ph_wire;

typedef struct {
    int32_t node_count;
    const ph_wire *each;
    const double *circles;
    const int32_t *after, *held; /* a leaf holds the index of its wire */
} ph_wires;

typedef struct {
    int32_t wall_count, corner_count;
    const double *walls, *corners, *ways;
    const int16_t *hops;
} ph_zones;

typedef struct {
    bool is_open;
    double ceiling, cruise;
    ph_surface surface;
    ph_wires wires;
    ph_relief relief;
    ph_zones zones;
} ph_ground;

typedef struct {
    bool present, partial;
    double tick, pace;
    const int16_t *charge; /* for each of the shipped stops */
} ph_plan;

typedef struct {
    double speed, endurance, floor, sortie, hold, hold_energy, take_off, landing, service, recharge;
    double caution, most_drain, radius, price;
    int32_t end_pad;
    bool waste;
} ph_pace;

typedef struct {
    ph_pace pace;
    polehop_craft craft;
    polehop_air worst_air;
    int32_t start;
} ph_uav;

typedef struct {
    const int32_t *x, *y; /* in 1/GRID m, on which every node lies exactly */
    const double *z, *spots, *curves;
    const polehop_index *near_pads;
    const int8_t *service, *shots;
    const int16_t *bays, *links; /* in these two, `service` and `spots`, pads count from 0 */
    const int32_t *link_start, *tour_start;
    const double *tours; /* x, y and z of each point, and the height that it aims at: NaN if it is no shot */
} ph_world;

/* Generated: polehop_mission.c and polehop_rule.c. */
extern const ph_world polehop_world;
extern const ph_ground polehop_ground;
extern const ph_plan polehop_plan;
extern const ph_routes polehop_shipped;
extern const polehop_index polehop_order[];
extern const ph_uav polehop_uavs[POLEHOP_UAVS];
extern const uint32_t polehop_features_used;
double polehop_rule(const double feature[FEATURE_COUNT]);

typedef struct {
    double length, time, energy;
} ph_leg;

typedef struct {
    double x, y, east, north, length;
} ph_course;

/* Where a course is near a wire, and the wire's height at both ends of that part. */
typedef struct {
    const ph_wire *wire;
    double first, last, first_z, last_z;
} ph_overlap;

/* A path while it is traced. Python stores one and prices it afterwards; here each move is priced as it comes. */
typedef struct {
    const polehop_craft *craft;
    polehop_point *points;     /* where to put those after the start, or null */
    polehop_point here, there; /* the last two */
    double delay, climb;       /* up to `here` */
    int32_t first_corner, last_corner;
    int count; /* the start included; 0 once there is no way */
} ph_path;

/* One decision in the making. */
typedef struct {
    polehop_navigator *nav;
    polehop_decision *sheet;
    const polehop_point *at;
    double energy, now;
    int32_t node;
    bool can_charge;
} ph_view;

typedef struct {
    int32_t goal, hint, released, relief;
    double wanted, charge_to;
} ph_aim;

/* The open towers among stops[first] to stops[last], and the UAV that is to fly them. */
typedef struct {
    ph_pace pace;
    double drain;
    const polehop_navigator *nav;
    const polehop_index *stops;
    const ph_breaks *breaks;
    int32_t first, last;
} ph_row;

/* The least that pads will add to a row, the energy that the first sortie needs, and where that ends. */
typedef struct {
    double least, needed;
    int32_t end;
} ph_break;

/* As in Python, the first wins unless the second beats it; fmin and fmax treat NaN otherwise. */
static inline double ph_min(double a, double b) { return b < a ? b : a; }
static inline double ph_max(double a, double b) { return b > a ? b : a; }
static inline double ph_positive(double a) { return ph_max(a, 0.0); }
static inline double ph_divide(double a, double b) { return b != 0 ? a / b : 1.0; }

static inline bool ph_bit(const uint8_t *bits, int32_t i) { return (bits[i >> 3] >> (i & 7) & 1) != 0; }

static inline bool ph_is_tower(int32_t node) { return node < POLEHOP_TOWERS; }

static inline int32_t ph_near_pad(int32_t node, int rank) { return polehop_world.near_pads[NEAR_PADS * node + rank]; }

static inline bool ph_is_connected(const polehop_navigator *nav, int32_t pad)
{
    return ph_bit(nav->reach.connected, pad - POLEHOP_TOWERS);
}

static inline bool ph_is_gone(const polehop_navigator *nav, int32_t uav) { return nav->peers[uav].status == POLEHOP_GONE; }

/* The code of a feature that the mission's own rule does not read is left out. */
#define ph_reads(feature) ((POLEHOP_FEATURES & polehop_features_used & 1u << (feature)) != 0)
#define ph_takes_shares() (POLEHOP_SHARES && (ph_reads(SHARE) || ph_reads(GAIN)))

#if POLEHOP_SHARES
#define ph_routes_of(nav) (&(nav)->routes)
#else
#define ph_routes_of(nav) ((void)(nav), &polehop_shipped)
#endif

static inline bool ph_has_planned_work(const polehop_peer *peer) { return peer->first <= peer->last; }

/* polehop_zones.c */
double ph_distance(double ax, double ay, double bx, double by);
void ph_detour(double ax, double ay, double bx, double by, int32_t *first, int32_t *last);
int32_t ph_next_corner(int32_t corner, int32_t last);

/* polehop_terrain.c */
double ph_clamp(double value, double least, double most);
double ph_ground_at(double x, double y, double *rough);
double ph_highest_under(double ax, double ay, double bx, double by);

/* polehop_wires.c */
void ph_course_between(double ax, double ay, double bx, double by, ph_course *course);
bool ph_next_overlap(const ph_course *course, double margin, int32_t *node, ph_overlap *overlap);

/* polehop_corridor.c */
void ph_along(const ph_course *course, double along, double *x, double *y);
int ph_steps_along(const ph_course *course);
bool ph_is_under_wire(const polehop_point *at, double margin);
bool ph_is_lawful(const ph_course *course, double start_z, double end_z, double clearance);
bool ph_passes_tower(const ph_course *course, double margin);
void ph_fill_corridor(const ph_course *course, double clearance, double *lows, double *highs);

/* polehop_move.c. The two that take a leg add to it. */
extern const polehop_air ph_calm;
double ph_hover_power(const polehop_craft *craft, const polehop_air *air);
double ph_endurance(const polehop_craft *craft);
void ph_level_move(const polehop_craft *craft, const polehop_air *air, double dx, double dy, ph_leg *leg);
void ph_with_heights(const polehop_craft *craft, const polehop_air *air, double delay, double climb, ph_leg *leg);
ph_leg ph_move(const polehop_craft *craft, const polehop_air *air, const polehop_point *start,
               const polehop_point *end);

/* polehop_path.c */
double ph_level_above(const polehop_craft *craft, double z);
void ph_trace(ph_path *path, const polehop_point *start, const polehop_point *end);

/* polehop_site.c */
double ph_metres(int32_t on_grid);
double ph_apart(int32_t a, int32_t b);
int64_t ph_square_apart(int32_t a, int32_t b);
double ph_detour_by(int32_t from, int32_t by, int32_t to);
polehop_point ph_middle_of(int32_t node);
polehop_point ph_point_of(const polehop_craft *craft, int32_t node);
double ph_shot_hold(const polehop_craft *craft, int32_t tower);
ph_leg ph_inspection(const polehop_craft *craft, const polehop_air *air, int32_t tower);

/* polehop_leg.c */
int ph_leg_path(const polehop_craft *craft, const polehop_point *start, int32_t node, polehop_point *points);
ph_leg ph_leg_to(const polehop_craft *craft, const polehop_air *air, const polehop_point *start, int32_t node);
ph_leg ph_leg_between(const polehop_craft *craft, const polehop_air *air, int32_t from, int32_t to);
ph_leg ph_leg_from(const ph_view *view, const polehop_air *air, int32_t node);

/* polehop_charging.c */
bool ph_swaps(int32_t pad);
bool ph_is_dock(int32_t pad);
double ph_charge_time(const polehop_craft *craft, double energy, double goal);
double ph_service_time(const polehop_craft *craft, int32_t pad, double energy, double goal);
double ph_taper(const polehop_craft *craft, double energy);
double ph_usual_charge(const polehop_craft *craft);
double ph_missing(const polehop_craft *craft, double energy, double wanted);
double ph_charge_step(const polehop_craft *craft, double energy, double wanted);

/* polehop_guard.c */
bool ph_allows(double slack);
double ph_pad_slack(const polehop_craft *craft, double energy, const ph_leg *there);
double ph_hold_slack(const polehop_navigator *nav, double energy, double left, int32_t tower);

/* polehop_reach.c */
void ph_survey(polehop_navigator *nav);
int32_t ph_home(const polehop_navigator *nav, int32_t tower);
bool ph_has_home(polehop_navigator *nav, int32_t tower);
int32_t ph_ferry_hop(polehop_navigator *nav, int32_t here, int32_t goal);

/* polehop_fleet_state.c */
void ph_set_bit(uint8_t *bits, int32_t i, bool value);
void ph_fresh_fleet_state(polehop_navigator *nav);
bool ph_is_open_tower(const polehop_navigator *nav, int32_t node);
double ph_planned_charge(const polehop_navigator *nav, int32_t position);
void ph_note_arrival(const ph_view *view);
void ph_note_departure(const ph_view *view, int32_t node, double charge);
int32_t ph_owner(const polehop_navigator *nav, int32_t node);
bool ph_is_released(const polehop_navigator *nav, int32_t node);
double ph_expected_finish(const polehop_navigator *nav, int32_t uav, double now);
int ph_nearest_open(polehop_navigator *nav, int32_t node, bool only_released, int wanted, int32_t *found);

/* polehop_sorties.c */
void ph_row_of(const polehop_navigator *nav, int32_t uav, ph_row *row);
double ph_above_floor(const ph_pace *pace, double share);
double ph_stop_time(const ph_pace *pace);
double ph_cruise(const ph_pace *pace, int32_t a, int32_t b);
int32_t ph_home_pad(const polehop_navigator *nav, int32_t node);
int32_t ph_closing(const polehop_navigator *nav, int32_t end_pad, int32_t node);
void ph_best_break(const ph_row *row, int32_t node, double energy, ph_break *best);
double ph_least_added(const ph_row *row, int32_t node, double energy);
double ph_after_stop(const ph_row *row, int32_t node, int32_t pad);

#if POLEHOP_SHARES
double ph_break_row(ph_row *row, int32_t uav, ph_breaks *breaks, int32_t careful, int32_t *pad);
double ph_duration(const polehop_navigator *nav, int32_t uav, double travel, int32_t towers);

/* polehop_cut.c */
int32_t ph_node_at(const ph_deal *deal, int end);
void ph_measure(polehop_navigator *nav, ph_hand *hand);
bool ph_can_serve(const ph_deal *deal, int32_t uav, const ph_block *block);
double ph_cost(const polehop_navigator *nav);
bool ph_move_blocks(polehop_navigator *nav, double allowance, ph_hand *changed[2]);

/* polehop_dealing.c */
double ph_propose(polehop_navigator *nav, double now, bool fleet_has_changed);

/* polehop_shares.c */
bool ph_any_released(const polehop_navigator *nav);
int32_t ph_add_piece(polehop_navigator *nav, int32_t count, int32_t first, int32_t last);
void ph_share(const ph_view *view);
#endif

/* polehop_candidates.c */
void ph_own_row(const polehop_navigator *nav, int32_t goal, ph_row *row);
void ph_gather(const ph_view *view, ph_aim *aim);
void ph_remember(const ph_view *view, const ph_aim *aim, int32_t chosen);

/* polehop_forecast.c */
double ph_to_nearest_peer(const polehop_navigator *nav, int32_t node);
double ph_expected_wait(const ph_view *view, const polehop_candidate *candidate);
double ph_likely_charge(const polehop_navigator *nav);
double ph_turnaround(const ph_view *view, const polehop_candidate *candidate);
double ph_added_time(const ph_view *view, int32_t goal, int32_t node);
double ph_behind(const ph_view *view, int32_t peer);
double ph_spare_onward(const ph_view *view, const polehop_candidate *candidate);
double ph_nearer(const ph_view *view, int32_t tower);
double ph_lead(const ph_view *view, int32_t released, const polehop_candidate *candidate);

/* polehop_features.c */
void ph_score(const ph_view *view, const ph_aim *aim);
bool ph_rule_takes(const ph_view *view, double gain);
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
