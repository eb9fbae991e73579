/* Working out new shares: a short search that makes the working UAVs finish early and together. */
#include "polehop_model.h"

#if POLEHOP_SHARES

/* Gives pads that link up through live pads the number of the first of them. */
static void group_pads(polehop_navigator *nav)
{
    int16_t *groups = nav->deal.groups;
    for (int32_t pad = 0; pad < POLEHOP_PADS; pad++) {
        groups[pad] = NONE;
    }
    for (int16_t first = 0; first < POLEHOP_PADS; first++) {
        if (groups[first] != NONE || ph_bit(nav->dead, first)) {
            continue;
        }
        groups[first] = nav->queue[0] = first;
        for (int32_t waiting = 1; waiting > 0;) {
            const int32_t pad = nav->queue[--waiting];
            for (int32_t link = polehop_world.link_start[pad]; link < polehop_world.link_start[pad + 1]; link++) {
                const int16_t other = polehop_world.links[link];
                if (groups[other] == NONE && !ph_bit(nav->dead, other) && waiting < POLEHOP_PADS) {
                    groups[other] = first;
                    nav->queue[waiting++] = other;
                }
            }
        }
    }
}

static OUT_OF_LINE int16_t group_of(const polehop_navigator *nav, int32_t node)
{
    return nav->deal.groups[ph_home_pad(nav, node) - POLEHOP_TOWERS];
}

static OUT_OF_LINE ph_block *begin_block(polehop_navigator *nav, int32_t node, int32_t place)
{
    ph_block *block = &nav->deal.blocks[nav->deal.block_count++];
    *block = (ph_block){.group = group_of(nav, node), .slot = NONE};
    block->ends[0] = block->ends[1] = (polehop_index)node;
    block->places[0] = (polehop_index)place;
    return block;
}

static bool follows(const ph_planned *tower, const ph_planned *before)
{
    const int32_t stops = tower->position - before->position;
    return tower->owner == before->owner && (tower->owner == NONE || (-NEXT_IN_PLAN <= stops && stops <= NEXT_IN_PLAN));
}

/* Cuts the open towers into runs of about equal work, and at each long gap. */
static void make_blocks(polehop_navigator *nav, const ph_pace *pace)
{
    ph_block *block = 0;
    int wanted = 0;
    nav->deal.block_count = 0;
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        block = begin_block(nav, nav->peers[uav].target, NONE);
        wanted += ph_is_gone(nav, uav) ? 0 : BLOCKS_FOR_A_UAV;
    }
    const double hold = pace->hold * pace->speed;
    const int32_t open = ph_add_piece(nav, 0, 0, POLEHOP_TOWERS - 1);
    double total = 0.0, filled = 0.0;
    for (int32_t i = 0; i < open; i++) {
        total = total + hold + ph_apart(nav->row[i - (i > 0)], nav->row[i]);
    }
    const double quota = total / (wanted > FEWEST_BLOCKS ? wanted : FEWEST_BLOCKS);
    for (int32_t place = 0; place < POLEHOP_TOWERS; place++) {
        const int32_t tower = polehop_order[place], before = block->ends[1];
        if (!ph_is_open_tower(nav, tower)) {
            continue;
        }
        const double home = ph_apart(tower, ph_home_pad(nav, tower));
        double step = ph_apart(before, tower);
        filled += step + hold;
        const bool ended = nav->deal.block_count == POLEHOP_UAVS || filled > quota ||
                           group_of(nav, tower) != block->group ||
                           !follows(&nav->routes.towers[tower], &nav->routes.towers[before]);
        if (ended && nav->deal.block_count < POLEHOP_MAX_PIECES) {
            block = begin_block(nav, tower, place);
            step = 0.0;
            filled = hold;
        }
        const double trips = ph_stop_time(pace) + 1.3 * home / pace->speed;
        const double useful = pace->sortie / nav->peers[nav->uav].drain - trips - (pace->caution - 1) * home / pace->speed;
        const double swell = 1 + trips / ph_max(useful, 0.15 * pace->sortie);
        block->ends[1] = (polehop_index)tower;
        block->places[1] = (polehop_index)place;
        block->length += step * swell + (swell - 1) * pace->hold_energy * pace->speed;
        block->towers++;
        block->radius = ph_max(block->radius, home);
    }
}

static OUT_OF_LINE bool may_take(const polehop_navigator *nav, int32_t uav, const ph_block *block)
{
    return uav != NONE && !ph_is_gone(nav, uav) && ph_can_serve(&nav->deal, uav, block);
}

static OUT_OF_LINE int32_t position_of(const polehop_navigator *nav, int end)
{
    return nav->routes.towers[ph_node_at(&nav->deal, end)].position;
}

/* Each UAV keeps its blocks in their order, and then the one that ends nearest takes each of the rest. */
static void first_deal(polehop_navigator *nav)
{
    ph_deal *deal = &nav->deal;
    deal->random = 1;
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        deal->hands[uav].uav = uav;
        deal->hands[uav].dealt.count = 1;
        deal->hands[uav].dealt.entered[0] = (int16_t)(2 * uav);
    }
    for (int end = 2 * POLEHOP_UAVS; end < 2 * deal->block_count; end += 2) {
        ph_block *block = &deal->blocks[end >> 1];
        const int32_t uav = nav->routes.towers[block->ends[0]].owner;
        if (may_take(nav, uav, block)) {
            ph_cards *dealt = &deal->hands[uav].dealt;
            int32_t slot = dealt->count++;
            for (; slot > 1 && position_of(nav, dealt->entered[slot - 1] & ~1) > position_of(nav, end); slot--) {
                dealt->entered[slot] = dealt->entered[slot - 1];
            }
            dealt->entered[slot] = (int16_t)(end + (position_of(nav, end + 1) < position_of(nav, end)));
            block->slot = 0; /* ph_measure() finds the true one */
        }
    }
    for (int end = 2 * POLEHOP_UAVS; end < 2 * deal->block_count; end += 2) {
        const ph_block *block = &deal->blocks[end >> 1];
        ph_cards *taker = 0;
        double least = ENDLESS;
        for (int32_t uav = 0; uav < POLEHOP_UAVS && block->slot == NONE; uav++) {
            ph_cards *dealt = &deal->hands[uav].dealt;
            const double length = ph_apart(ph_node_at(deal, dealt->entered[dealt->count - 1] ^ 1), block->ends[0]);
            if (length < least && may_take(nav, uav, block)) {
                taker = dealt;
                least = length;
            }
        }
        if (taker) {
            taker->entered[taker->count++] = (int16_t)end;
        }
    }
}

static OUT_OF_LINE int32_t place_at(const ph_deal *deal, int end)
{
    return deal->blocks[end >> 1].places[end & 1];
}

/* Corrects the deal by a full estimate of a hand, or else of its UAV's plan. Returns the count of towers. */
static int32_t weigh(polehop_navigator *nav, ph_hand *hand, double now, bool as_dealt)
{
    ph_cards *dealt = &hand->dealt;
    const polehop_peer *peer = &nav->peers[hand->uav];
    dealt->ready = ph_positive(peer->free_at - now);
    dealt->total = dealt->travel = 0.0;
    ph_measure(nav, hand);
    if (nav->open_count > CAREFUL_TOWERS) {
        return 0;
    }
    int32_t count = 0, node = peer->target, pad;
    for (int slot = 1; as_dealt && slot < dealt->count; slot++) {
        const int end = dealt->entered[slot];
        count = ph_add_piece(nav, count, place_at(&nav->deal, end), place_at(&nav->deal, end ^ 1));
    }
    for (int32_t position = peer->first; !as_dealt && position <= peer->last; position++) {
        if (ph_is_open_tower(nav, nav->routes.stops[position])) {
            nav->row[count++] = nav->routes.stops[position];
        }
    }

    ph_row row;
    ph_row_of(nav, hand->uav, &row);
    double travel = ph_cruise(&row.pace, node, ph_closing(nav, row.pace.end_pad, node)), time = travel;
    if (count) {
        row.last = count - 1;
        travel = ph_break_row(&row, hand->uav, &nav->deal.trial, count, &pad);
        for (int32_t i = 0; i < count; node = nav->row[i++]) {
            travel += ph_cruise(&row.pace, node, nav->row[i]);
        }
        time = ph_duration(nav, hand->uav, travel, count);
    }
    if (time > 0) {
        time += dealt->ready;
    }
    if (count) {
        dealt->ready += time - dealt->time;
    }
    dealt->time = time;
    dealt->travel = travel * row.pace.price;
    return count;
}

static OUT_OF_LINE double weigh_all(polehop_navigator *nav, double now, bool as_dealt)
{
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        if (!ph_is_gone(nav, uav)) {
            weigh(nav, &nav->deal.hands[uav], now, as_dealt);
        }
    }
    return ph_cost(nav);
}

/* Holds on to a hand as it is dealt, or goes back to the one that is held. */
static OUT_OF_LINE void settle(polehop_navigator *nav, ph_hand *hand, bool better)
{
    if (better) {
        hand->held = hand->dealt;
    } else if (!ph_is_gone(nav, hand->uav)) {
        hand->dealt = hand->held;
        ph_measure(nav, hand);
        hand->dealt.time = hand->held.time;
    }
}

/* Blocks that follow each other in the shipped order become one piece. */
static void keep_pieces(polehop_navigator *nav)
{
    polehop_piece *next = nav->pieces;
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        const ph_cards *dealt = &nav->deal.hands[uav].dealt;
        for (int slot = 1; slot < dealt->count; slot++) {
            const int end = dealt->entered[slot];
            if (slot == 1 || end - dealt->entered[slot - 1] != (end & 1 ? -2 : 2)) {
                *next++ = (polehop_piece){uav, place_at(&nav->deal, end), 0};
            }
            next[-1].last = place_at(&nav->deal, end ^ 1);
        }
    }
    nav->piece_count = (int)(next - nav->pieces);
}

/* Makes single moves, keeps those that lower the cost from `best`, and returns the last cost. */
static double polish(polehop_navigator *nav, double now, double best, int32_t most)
{
    const int32_t enough = WORK_FOR_A_TOWER * nav->open_count;
    for (int32_t work = enough < most ? enough : most; work > 0; work -= WORK_OF_A_MOVE) {
        ph_hand *changed[2];
        if (ph_move_blocks(nav, 0.0, changed)) {
            work -= weigh(nav, changed[0], now, true);
            work -= changed[1] == changed[0] ? 0 : weigh(nav, changed[1], now, true);
            const double cost = ph_cost(nav);
            const bool better = cost < best;
            settle(nav, changed[0], better);
            settle(nav, changed[1], better);
            best = better ? cost : best;
        }
    }
    return best;
}

/* Works out new `nav->pieces`, and returns what they would save, in seconds of the mission. */
double ph_propose(polehop_navigator *nav, double now, bool fleet_has_changed)
{
    const ph_pace *pace = &polehop_uavs[nav->uav].pace;
    group_pads(nav);
    make_blocks(nav, pace);
    first_deal(nav);
    double present = ph_any_released(nav) ? ENDLESS : weigh_all(nav, now, false), best = ENDLESS;
    for (int round = 0; round <= (fleet_has_changed ? CHANGE_ROUNDS : DRIFT_ROUNDS); round++) {
        const int32_t moves = round ? MOVES_FOR_A_BLOCK * (nav->deal.block_count - POLEHOP_UAVS) : 0;
        for (int32_t left = moves - 1; left >= 0; left--) {
            ph_hand *changed[2];
            ph_move_blocks(nav, HEAT * left / moves, changed);
        }
        const double cost = weigh_all(nav, now, true);
        const bool better = round == 0 || cost < best;
        for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
            settle(nav, &nav->deal.hands[uav], better);
        }
        best = better ? cost : best;
        present = present == ENDLESS ? cost : present;
    }
    best = polish(nav, now, best, fleet_has_changed ? CHANGE_WORK : DRIFT_WORK);
    keep_pieces(nav);
    nav->not_before = now + PAUSE * pace->endurance + PAUSE_OF_TIME_LEFT * best;
    return present - best;
}

#else
typedef int polehop_dealing_is_not_needed; /* C has no empty file */
#endif
