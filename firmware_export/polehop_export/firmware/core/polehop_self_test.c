/* Asks again the decisions that Python made when the mission was exported. */
#include "polehop_model.h"

/* FNV-1a over the halves of a double. NaNs differ between CPUs and zeros in their sign, so both count as 0. */
static uint32_t mix(uint32_t digest, double value)
{
    const union {
        double number;
        uint64_t bits;
    } same = {isnan(value) || value == 0 ? 0.0 : value};
    digest = (digest ^ (uint32_t)same.bits) * FNV_PRIME;
    return (digest ^ (uint32_t)(same.bits >> 32)) * FNV_PRIME;
}

bool ph_repeats(polehop_navigator *nav, const ph_recorded *recorded)
{
    polehop_decision decision;
    polehop_set_open(nav, recorded->closed, false);
    polehop_set_peer(nav, recorded->peer, recorded->status, recorded->target, recorded->free_at);
    polehop_set_open(nav, recorded->node, false);
    polehop_decide(nav, polehop_point_of(nav, recorded->node), recorded->energy, recorded->now, recorded->node,
                   &decision);
    uint32_t digest = 0;
    for (int i = 0; i < decision.allowed; i++) {
        digest = mix(mix(digest, decision.candidates[i].slack), decision.candidates[i].score);
    }
    return decision.node == recorded->chosen && digest == recorded->digest;
}

int polehop_self_test(polehop_navigator *nav)
{
    int wrong = 0;
    for (int i = 0; i < polehop_recorded_count; i++) {
        if (i == 0 || polehop_recorded[i].uav != nav->uav) {
            polehop_init(nav, polehop_recorded[i].uav);
        }
        wrong += !ph_repeats(nav, &polehop_recorded[i]);
    }
    return wrong;
}
