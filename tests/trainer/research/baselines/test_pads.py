import itertools
import statistics

import numpy as np
import pytest

from polehop_trainer.research.baselines import pads
from polehop_trainer.research.classic.plane import fitness, measure, plane_of
from tests.support import planar_site, scattered
from tests.trainer.research.baselines.batteries import battery_holds

PADS = [(4, 4), (12, 4), (8, 12)]
SITES = [planar_site(scattered(6, 16, seed), PADS) for seed in range(20)]


def placed(site, removal):
    placer, order = pads.placer_of(plane_of(site), removal), np.arange(len(site.towers))
    route = pads.route_of(placer, 0, order)
    assert pads.fitness(placer, order) == pytest.approx(fitness(site, measure(site, (route,))))
    return route


def cost(site, route):
    return measure(site, (route,)).cost(site)


def exhaustive(site):
    """The least cost with no pad, or any one, before each tower."""
    towers, any_pad = range(len(site.towers)), range(len(site.towers), len(site.nodes))
    last = min(any_pad, key=lambda pad: cost(site, (towers[-1], pad)))
    routes = (
        (
            any_pad[0],
            *(node for pair in zip(gaps, towers, strict=True) for node in pair if node is not None),
            last,
        )
        for gaps in itertools.product([None, *any_pad], repeat=len(towers))
    )
    return min(cost(site, route) for route in routes if battery_holds(site, 0, route))


def test_both_are_feasible_and_close_to_exhaustive_placement_and_removal_is_closer():
    gaps = {False: [], True: []}
    for site in SITES:
        least = exhaustive(site)
        for removal, found in gaps.items():
            route = placed(site, removal)
            assert [node for node in route if node < 6] == list(range(6))
            assert battery_holds(site, 0, route)
            found.append(cost(site, route) / least - 1)
    forward, removal = gaps.values()
    assert min(forward + removal) > -1e-9
    assert statistics.mean(removal) < min(0.03, statistics.mean(forward))
    assert statistics.mean(forward) < 0.06


def test_forward_charges_only_when_the_next_tower_and_a_pad_after_it_are_out_of_reach():
    charges = 0
    for site in SITES:
        route = placed(site, removal=False)
        for stop in range(1, len(route) - 1):
            if route[stop] >= 6 > route[stop - 1]:
                charges += 1
                tower = next(node for node in route[stop:] if node < 6)
                assert not any(battery_holds(site, 0, (*route[:stop], tower, pad)) for pad in (6, 7, 8))
    assert charges > len(SITES)


def test_removal_leaves_no_pad_that_the_route_could_do_without():
    for site in SITES:
        route = placed(site, removal=True)
        for stop in range(1, len(route) - 1):
            assert route[stop] < 6 or not battery_holds(site, 0, route[:stop] + route[stop + 1 :])


@pytest.mark.parametrize("removal", [False, True])
def test_they_ferry_along_pads_and_leave_out_what_no_pad_serves(removal):
    site = planar_site([(1, 0), (0, 40), (47, 0)], [(0, 0), (15, 0), (30, 0), (45, 0)])
    assert placed(site, removal) == (3, 0, 4, 5, 2, 6)
