import pytest

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.support import geographic_site


def work_until(deadline_s, end):
    """Fly in the worst air that the guard allows for. Gives the towers done, the last pad and landing."""
    towers = [(400 * i, 200) for i in range(1, 30)]
    site = geographic_site(towers, [(0, 0), (5000, 0), (10_000, 0)], [UavType(count=1, end=end)])
    navigator = Navigator(Mission(site, NEAREST_FIRST), 0)
    node, now, landed_s, done = site.start_node(0), 0.0, 0.0, 0
    energy = navigator.model.capacity
    while True:
        navigator.time_left_s = deadline_s - now
        decision = navigator.decide(navigator.point(node), energy, now, node)
        if decision.stay:
            return done, node - len(towers), landed_s
        flown = navigator.leg(navigator.point(node), decision.node, navigator.air)
        node, now, energy = decision.node, now + flown.time, energy - flown.energy
        if node < len(towers):
            navigator.set_open(node, False)
            now, done, energy = now + navigator.inspection(node).time, done + 1, energy - 8
        else:
            landed_s, energy = now, navigator.model.capacity
            now += 900


@pytest.mark.parametrize("minutes", [1, 6, 11, 25, 47, 70])
def test_a_uav_is_on_a_pad_by_its_deadline_and_works_until_then(minutes):
    done, _, landed_s = work_until(60 * minutes, "any")
    assert landed_s <= 60 * minutes
    assert minutes // 8 <= done < 29


@pytest.mark.parametrize("minutes", [25, 70, 120, 1000])
def test_a_uav_that_ends_where_it_began_turns_back_in_time(minutes):
    done, pad, landed_s = work_until(60 * minutes, "start")
    assert (pad, landed_s <= 60 * minutes, done > 0) == (0, True, True)
