/* The parts of a polehop_navigator that only the core reads. Include polehop.h, not this. */
#ifndef POLEHOP_PRIVATE_H
#define POLEHOP_PRIVATE_H

/* For each tower of a route: the pad and the added flight that follow if a sortie ends with it. */
typedef struct {
    polehop_index pad[POLEHOP_TOWERS];
    double rest[POLEHOP_TOWERS];
} ph_breaks;

/* A tower's place in the plan. */
typedef struct {
    int32_t position, ticks, lead_ticks;
    int16_t onward, owner;
} ph_planned;

/* All of the plan that new shares replace. */
typedef struct {
    int32_t route_start[POLEHOP_UAVS + 1];
    polehop_index stops[POLEHOP_STOPS];
    ph_planned towers[POLEHOP_TOWERS];
    ph_breaks breaks;
} ph_routes;

#if POLEHOP_SHARES
#define PH_WIDTH (POLEHOP_MAX_PIECES - POLEHOP_UAVS + 2)

/* A run of open towers. It is entered by an end, 2 * block or one more, and left by end ^ 1. */
typedef struct {
    double length, radius;
    polehop_index ends[2], places[2], towers;
    int16_t group;
    int32_t slot; /* uav * PH_WIDTH + its place in that UAV's hand, or none */
} ph_block;

/* The blocks that are dealt to one UAV, beginning with its start. */
typedef struct {
    double ready, time, total, travel;
    int32_t count;
    int16_t entered[PH_WIDTH];
} ph_cards;

typedef struct {
    int32_t uav;
    ph_cards dealt, held;
    polehop_index towers[PH_WIDTH]; /* up to each slot; in the one after the last, to the finish */
    double length[PH_WIDTH];
} ph_hand;

/* Room for working out new shares. */
typedef struct {
    uint32_t random;
    int32_t block_count;
    int16_t groups[POLEHOP_PADS];
    ph_block blocks[POLEHOP_MAX_PIECES];
    ph_hand hands[POLEHOP_UAVS];
    ph_breaks trial;
} ph_deal;
#endif

#endif
