import math
from dataclasses import replace

import pytest

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.model.fleet_state import GONE, PARKED, WORKING
from polehop_runtime.model.leg import Point
from polehop_runtime.model.site_tables import NONE
from tests.support import geographic_site, planar_site, scattered

# Towers 0 to 3, then pads 4 and 5. UAV 0 has towers 0 and 1 in its plan, and UAV 1 has 2 and 3.
# A battery lasts a time of 10, which features count as 20.
SITE = planar_site([(3, 0), (3, 4), (0, 4), (0, 7)], [(0, 0), (6, 0)], uavs=2, bays=1)
PLAN = ((4, 0, 1, 5), (4, 2, 3, 4))


def navigator(rule, site=SITE, plan=PLAN, uav=0):
    return Navigator(Mission(site, parse_rule(rule), plan), uav)


def scores(navigator, node=4, energy=20.0):
    decision = navigator.decide(navigator.point(node), energy, 0.0, node)
    return {candidate.node: candidate.score for candidate in decision.allowed}


@pytest.mark.parametrize(
    ("feature", "expected"),
    [
        ("TN", [1, 1, 1, 1, 0]),
        ("DFH", [3, 5, 4, 7, 0]),
        ("DFNT", [4, 3, 3, 3, 3]),
        ("DFNC", [3, 5, 4, 7, 0]),
        ("RE", [20] * 5),
        ("FRT", [1] * 5),
        ("SLACK", [14, 10, 12, 6, 20]),
        ("DFO", [3, 5, math.hypot(6, 4), math.hypot(6, 7), 6]),
        ("STAY", [0, 0, 0, 0, 1]),
        ("HINT", [1, 0, 0, 0, 0]),
        ("DFP", [0, 4, 5, math.hypot(3, 7), 3]),
        ("OWN", [1, 1, -1, -1, 0]),
        ("BEHIND", [0, 0, 2 + 52**0.5 - 4, 2 + 52**0.5 - 4, 0]),  # the peer is free later, and off its route
    ],
)
def test_each_feature_has_its_stated_value(feature, expected):
    ours = navigator(feature)
    ours.set_peer(1, WORKING, 5, 1.0)
    assert scores(ours) == pytest.approx(dict(enumerate(expected)))


def test_wait_is_the_time_until_the_peer_on_the_only_bay_is_done():
    ours = navigator("WAIT")
    ours.set_open(0, False)
    ours.set_peer(1, WORKING, 5, 4.0)
    found = scores(ours, node=0, energy=15.0)
    assert (found[5], found[4]) == (2 * (4 - 1.5), 0)


def test_a_gone_peers_towers_are_released_and_come_back_with_it():
    ours = navigator("OWN")
    ours.set_peer(1, GONE, 4, 0.0)
    assert [scores(ours)[tower] for tower in range(4)] == [1, 1, 0, 0]
    ours.set_peer(1, WORKING, 4, 0.0)
    assert [scores(ours)[tower] for tower in range(4)] == [1, 1, -1, -1]


@pytest.mark.parametrize(
    ("feature", "expected"),
    [
        ("RELIEF", [0, 0, 1, 0, 0]),
        ("NEARER", [0, 0, math.hypot(6, 4) - 4, 0, 0]),
        ("ONWARD", [20 - 12, 0, 0, 0, 0]),
        # The third UAV is free at 1 on the far pad, and the 7.5 of released time is shared by two.
        ("LEAD", [0, 0, 2 + math.hypot(6, 4) + 7.5 - 4, 2 + math.hypot(6, 7) + 7.5 - 7, 0]),
    ],
)
def test_features_for_released_work_have_their_stated_values(feature, expected):
    ours = navigator(feature, replace(SITE, fleet=(replace(SITE.fleet[0], count=3),)), (*PLAN, (4,)))
    ours.set_peer(1, GONE, 4, 0.0)
    ours.set_peer(2, WORKING, 5, 1.0)
    assert scores(ours) == pytest.approx(dict(enumerate(expected)))


def test_staying_parked_is_offered_only_while_a_peer_works():
    ours = navigator("STAY")
    assert ours.decide(ours.point(4), 20.0, 0.0, 4).stay
    ours.set_peer(1, PARKED, 4, 0.0)
    assert not ours.decide(ours.point(4), 20.0, 0.0, 4).stay


def test_unknown_energy_launches_nothing_and_allows_nothing_in_the_air():
    ours = navigator("TN")
    ours.set_peer(1, PARKED, 4, 0.0)
    grounded = ours.decide(ours.point(4), math.nan, 0.0, 4)
    assert grounded.stay and {candidate.node for candidate in grounded.removed} >= {0, 1, 2, 3}
    assert ours.decide(ours.point(0), math.nan, 0.0, 0).node == NONE
    assert ours.refuge(Point(5, 1, 0, False), math.nan).node == 5


def test_a_dead_pad_is_not_offered_but_is_a_refuge_when_no_other_keeps_the_reserve():
    ours, near_dead_pad = navigator("-9 * TN - DFH"), Point(5, 0, 0, False)
    ours.set_dead_pads(frozenset({5}))
    assert ours.decide(near_dead_pad, 10.0, 0.0).node == 4
    assert (ours.refuge(near_dead_pad, 10.0).node, ours.refuge(near_dead_pad, 2.0).node) == (4, 5)


def test_without_a_plan_the_shares_partition_the_towers_among_those_who_reach_them():
    fleet = [UavType(count=2), UavType("large", 1, battery_wh=600)]
    site = geographic_site([*scattered(30, 2000), (-8000, 0)], fleet=fleet)
    shares = [navigator("TN", site, None, uav).share() for uav in range(3)]
    assert sorted(tower for share in shares for tower in share) == list(range(31))
    assert 30 in shares[2] and min(map(len, shares)) >= 9


def test_towers_out_of_reach_are_named_with_the_reason():
    site = geographic_site([(500, 0), (-7000, 0), (40_100, 0)], [(0, 0), (40_000, 0)])
    (far, too_far), (cut_off, no_link) = unreachable(site)
    assert far == 1 and "from pad c1 (7.0 km away)" in too_far and "max_wind" in too_far
    assert cut_off == 2 and "c2 (0.1 km away), is too far from the pads" in no_link
