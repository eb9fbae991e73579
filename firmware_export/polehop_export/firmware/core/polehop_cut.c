/* A deal of blocks of towers among the working UAVs, and the move that changes it: two stretches of blocks, either
 * of which may be empty, change places, and each is turned the way that fits best. */
#include "polehop_model.h"

#if POLEHOP_SHARES

/* The slots of a hand from `from` to before `to`, and what the hand gains if another stretch replaces them. */
typedef struct {
    ph_hand *hand;
    int from, to;
    bool turned;
    int32_t towers;
    double length;
} stretch;

static OUT_OF_LINE int draw(ph_deal *deal, int below)
{
    deal->random = (deal->random * 1103515245u + 12345) & 0x7FFFFFFF;
    return (int)((uint64_t)deal->random * (uint32_t)below >> 31);
}

OUT_OF_LINE int32_t ph_node_at(const ph_deal *deal, int end)
{
    return deal->blocks[end >> 1].ends[end & 1];
}

static OUT_OF_LINE double time_of(const polehop_navigator *nav, const ph_hand *hand, double length, int32_t towers)
{
    const double travel = length / polehop_uavs[hand->uav].pace.speed;
    return ph_positive(hand->dealt.ready + ph_duration(nav, hand->uav, travel, towers));
}

static OUT_OF_LINE double priced(const ph_hand *hand, double length)
{
    return length * (polehop_uavs[hand->uav].pace.price / polehop_uavs[hand->uav].pace.speed);
}

/* From a node to the block in a slot, or to the finish if the hand ends before that. */
static OUT_OF_LINE double link(const polehop_navigator *nav, const ph_hand *hand, int32_t node, int slot)
{
    return ph_apart(node, slot < hand->dealt.count ? ph_node_at(&nav->deal, hand->dealt.entered[slot])
                                                   : ph_closing(nav, polehop_uavs[hand->uav].pace.end_pad, node));
}

/* Brings all that follows from a hand's blocks up to date. */
void ph_measure(polehop_navigator *nav, ph_hand *hand)
{
    ph_cards *dealt = &hand->dealt;
    double length = 0.0;
    int32_t towers = 0;
    for (int slot = 0;; slot++) {
        hand->length[slot] = length;
        hand->towers[slot] = (polehop_index)towers;
        if (slot == dealt->count) {
            break;
        }
        ph_block *block = &nav->deal.blocks[dealt->entered[slot] >> 1];
        block->slot = hand->uav * PH_WIDTH + slot;
        length += block->length + link(nav, hand, block->ends[~dealt->entered[slot] & 1], slot + 1);
        towers += block->towers;
    }
    dealt->time = time_of(nav, hand, length, towers);
    dealt->travel += priced(hand, length - dealt->total);
    dealt->total = length;
}

bool ph_can_serve(const ph_deal *deal, int32_t uav, const ph_block *block)
{
    return block->group == deal->blocks[uav].group && block->radius <= polehop_uavs[uav].pace.radius;
}

static bool can_serve_all(const ph_deal *deal, const stretch *out, const stretch *in)
{
    for (int slot = in->from; slot < in->to; slot++) {
        if (!ph_can_serve(deal, out->hand->uav, &deal->blocks[in->hand->dealt.entered[slot] >> 1])) {
            return false;
        }
    }
    return true;
}

/* The length of a hand from slot `from` to where it leaves the block before slot `to`. */
static OUT_OF_LINE double length_of(const ph_deal *deal, const ph_hand *hand, int from, int to)
{
    return hand->length[to - 1] + deal->blocks[hand->dealt.entered[to - 1] >> 1].length - hand->length[from];
}

static void exchange(const polehop_navigator *nav, stretch *out, const stretch *in)
{
    const ph_deal *deal = &nav->deal;
    const ph_hand *hand = out->hand, *giver = in->hand;
    const int32_t a = ph_node_at(deal, hand->dealt.entered[out->from - 1] ^ 1);
    out->length = length_of(deal, hand, out->to, out->from);
    out->towers = hand->towers[out->from] - hand->towers[out->to] + giver->towers[in->to] - giver->towers[in->from];
    if (in->from == in->to) {
        out->length += link(nav, hand, a, out->to);
        return;
    }
    const int32_t head = ph_node_at(deal, giver->dealt.entered[in->from]);
    const int32_t tail = ph_node_at(deal, giver->dealt.entered[in->to - 1] ^ 1);
    const double forwards = ph_apart(a, head) + link(nav, hand, tail, out->to);
    const double backwards = ph_apart(a, tail) + link(nav, hand, head, out->to);
    out->turned = backwards < forwards;
    out->length = out->length + length_of(deal, giver, in->from, in->to) + (out->turned ? backwards : forwards);
}

/* Replaces a stretch with another, whose hand was as `source` has it. */
static void splice(const stretch *out, const stretch *in, const ph_cards *source)
{
    ph_cards *dealt = &out->hand->dealt;
    const ph_cards before = *dealt;
    dealt->count = out->from;
    for (int i = 0; i < in->to - in->from; i++) {
        const int end = out->turned ? source->entered[in->to - 1 - i] ^ 1 : source->entered[in->from + i];
        dealt->entered[dealt->count++] = (int16_t)end;
    }
    for (int slot = out->to; slot < before.count; slot++) {
        dealt->entered[dealt->count++] = before.entered[slot];
    }
}

/* The sixteenth. */
static OUT_OF_LINE double power(double time)
{
    for (int i = 0; i < 4; i++) {
        time *= time;
    }
    return time;
}

/* The latest finish, blurred as chance will blur it, and the sum of powers that it is the root of. */
static double latest(const polehop_navigator *nav, double *powers)
{
    double total = 0.0;
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        if (!ph_is_gone(nav, uav)) {
            total += power(nav->deal.hands[uav].dealt.time);
        }
    }
    *powers = total;
    return sqrt(sqrt(sqrt(sqrt(total))));
}

double ph_cost(const polehop_navigator *nav)
{
    double powers, total = latest(nav, &powers);
    for (int32_t uav = 0; uav < POLEHOP_UAVS; uav++) {
        if (!ph_is_gone(nav, uav)) {
            total += nav->deal.hands[uav].dealt.travel;
        }
    }
    return total;
}

/* How many blocks to move, of those that there is room for: a few, any number, or all. */
static OUT_OF_LINE int how_many(ph_deal *deal, int room)
{
    const int kind = draw(deal, 4), wanted = kind == 0 ? room : 1 + draw(deal, kind == 1 ? room : 2);
    return wanted < room ? wanted : room;
}

/* An end of a block that is fairly near a node. */
static int pick(ph_deal *deal, int32_t node)
{
    int nearest = NONE;
    int64_t least = INT64_MAX;
    for (int i = 0; i < RIVALS; i++) {
        const int end = 2 * POLEHOP_UAVS + draw(deal, 2 * (int)(deal->block_count - POLEHOP_UAVS));
        const int64_t square = ph_square_apart(node, ph_node_at(deal, end));
        if (square < least && ph_node_at(deal, end) != node && deal->blocks[end >> 1].slot != NONE) {
            nearest = end;
            least = square;
        }
    }
    return nearest;
}

static bool draw_stretches(ph_deal *deal, stretch *ours, stretch *theirs)
{
    const int anchor = deal->blocks[draw(deal, (int)deal->block_count)].slot;
    if (anchor == NONE) {
        return false;
    }
    *ours = (stretch){.hand = &deal->hands[anchor / PH_WIDTH], .from = anchor % PH_WIDTH + 1};
    const int near = pick(deal, ph_node_at(deal, ours->hand->dealt.entered[ours->from - 1] ^ 1));
    if (near == NONE) {
        return false;
    }
    const int found = deal->blocks[near >> 1].slot, slot = found % PH_WIDTH;
    *theirs = (stretch){.hand = &deal->hands[found / PH_WIDTH], .from = slot, .to = slot + 1};
    if (theirs->hand->dealt.entered[slot] == near) {
        theirs->to = slot + how_many(deal, (int)theirs->hand->dealt.count - slot);
    } else {
        theirs->from = slot + 1 - how_many(deal, slot);
    }
    ours->to = ours->from + (draw(deal, 2) ? how_many(deal, (int)ours->hand->dealt.count - ours->from) : 0);
    return true;
}

static OUT_OF_LINE double power_after(const polehop_navigator *nav, const stretch *out)
{
    const ph_hand *hand = out->hand;
    const int32_t end = hand->dealt.count;
    return power(time_of(nav, hand, hand->length[end] + out->length, hand->towers[end] + out->towers));
}

/* Makes a move that seems to add less than a share of the cost, if it finds one, and names the hands in it. */
bool ph_move_blocks(polehop_navigator *nav, double allowance, ph_hand *changed[2])
{
    ph_deal *deal = &nav->deal;
    double total;
    const double limit = latest(nav, &total) * (1 + allowance);
    for (int attempt = 0; attempt < TRIES; attempt++) {
        stretch ours, theirs;
        if (!draw_stretches(deal, &ours, &theirs)) {
            continue;
        }
        const bool alone = ours.hand == theirs.hand;
        const bool turning = alone && ours.from <= theirs.to && theirs.from <= ours.to; /* they touch */
        if (turning) {
            ours.from = theirs.from = ours.from < theirs.from ? ours.from : theirs.from;
            ours.to = theirs.to = ours.to > theirs.to ? ours.to : theirs.to;
        } else {
            exchange(nav, &theirs, &ours);
        }
        exchange(nav, &ours, &theirs);
        const double both = ours.length + theirs.length, travel = priced(ours.hand, both);
        double after = total - power(ours.hand->dealt.time);
        if (alone) {
            ours.length = both;
            ours.towers = 0;
        } else {
            after += power_after(nav, &theirs) - power(theirs.hand->dealt.time);
        }
        if (limit <= travel || after + power_after(nav, &ours) >= power(limit - travel) || (turning && !ours.turned) ||
            !can_serve_all(deal, &ours, &theirs) || !can_serve_all(deal, &theirs, &ours)) {
            continue;
        }
        /* The longer stretch goes first: a hand that holds both has no room to grow in between. */
        const int excess = (ours.to - ours.from) - (theirs.to - theirs.from);
        const stretch *longer = excess < 0 ? &theirs : &ours;
        stretch shorter = excess < 0 ? ours : theirs;
        const ph_cards of_longer = longer->hand->dealt, of_shorter = shorter.hand->dealt;
        splice(longer, &shorter, &of_shorter);
        if (!turning) {
            const int shift = !alone || shorter.from < longer->from ? 0 : excess < 0 ? -excess : excess;
            shorter.from -= shift;
            shorter.to -= shift;
            splice(&shorter, longer, &of_longer);
        }
        ph_measure(nav, changed[0] = ours.hand);
        ph_measure(nav, changed[1] = theirs.hand);
        return true;
    }
    return false;
}

#else
typedef int polehop_cut_is_not_needed; /* C has no empty file */
#endif
