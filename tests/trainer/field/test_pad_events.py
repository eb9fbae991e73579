from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.decision.build_tables import model_of
from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_runtime.formats.site import SERVICES
from polehop_trainer.field import events, rollout
from polehop_trainer.field.conditions import calm_draws, rough_draws
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST
from tests.strategies import plans, rules, sites
from tests.support import geographic_site
from tests.trainer.field.test_rollout import assert_runtime_agrees

CHAIN = [(0, 0), (7000, 0), (14_000, 0)]
FAR = [(14_000, 500), (14_000, -500)]
OUT = ((2, 3, 4, 0, 4), (2, 3, 4, 1, 4))


def served_by(site, *services):
    return replace(
        site, pads=tuple(replace(pad, service=each) for pad, each in zip(site.pads, services, strict=True))
    )


@st.composite
def missions(draw):
    """A site with every kind of pad, any plan and charges, and a rule that decides how long to charge."""
    site = draw(sites().filter(lambda site: not site.planar))
    site = served_by(site, *(draw(st.sampled_from(SERVICES)) for _ in site.pads))
    curve, end = draw(st.sampled_from(["linear", "cc-cv"])), draw(st.sampled_from(["any", "start"]))
    site = replace(site, fleet=tuple(replace(kind, charge_curve=curve, end=end) for kind in site.fleet))
    lost = {tower for tower, _ in unreachable(site)}
    site = replace(site, towers=tuple(tower for i, tower in enumerate(site.towers) if i not in lost))
    plan = draw(plans(site))
    charge_to = tuple(
        tuple(draw(st.floats(0, 1)) for node in route[:-1] if node >= len(site.towers))
        for route in plan or ()
    )
    term = draw(st.sampled_from(["+ 99 * SHORT", "- 1000 * CHARGE", "+ 1000 * CHARGE", "- TAPER"]))
    return site, plan, charge_to, parse_rule(f"({format_rule(draw(rules))}) {term}")


@given(missions(), st.integers(0, 1000))
def test_any_rule_and_charges_finish_within_the_constraints_on_every_kind_of_pad(mission, seed):
    site, plan, charge_to, rule = mission
    simulation = Simulation.of(site, plan, "rough", charge_to)
    assert not simulation.fly([rule], (seed,), range(10))[0][:, [events.DIPS, events.STRANDED]].any()
    flown = simulation.calm(rule)
    assert flown.complete
    if site.uavs[0].end == "start":
        assert [route[-1] for route in flown.routes] == [route[0] for route in flown.routes]


@given(missions())
def test_the_runtime_and_the_rollout_charge_alike(mission):
    site, plan, charge_to, rule = mission
    assert_runtime_agrees(site, plan, rule, rough_draws(site, 3000, (1,), range(1)), charge_to)


def take_off_shares(site, plan, charge_to, rule):
    _, trace = rollout.traced(Simulation.of(site, plan, "calm", charge_to).prepared, rule, calm_draws(site))
    at, shares = site.start_node(0), []
    for _, _, energy, chosen in trace.tolist():
        if at >= len(site.towers) and chosen != at:
            shares.append(energy / site.rated(0).battery_wh)
        at = chosen
    return shares


def test_the_follower_takes_off_with_the_planned_charges():
    site = geographic_site(FAR[:1], CHAIN, [UavType(count=1, charge_curve="cc-cv")])
    shares = take_off_shares(site, ((1, 2, 3, 0, 3),), ((1.0, 0.93, 0.7),), FOLLOWER)
    assert shares == pytest.approx([1, 0.93, 0.7])


@pytest.mark.parametrize(("charge_to", "rule"), [(None, FOLLOWER), (((1.0, 0.93, 0.7),), NEAREST_FIRST)])
def test_a_stored_mission_and_a_rule_that_knows_nothing_of_charging_charge_to_full(charge_to, rule):
    site = geographic_site(FAR[:1], CHAIN, [UavType(count=1)])
    assert set(take_off_shares(site, ((1, 2, 3, 0, 3),), charge_to, rule)) == {1}


def test_with_no_planned_charge_it_leaves_where_charging_turns_slow():
    site = geographic_site(FAR[:1], CHAIN, [UavType(count=1, charge_curve="cc-cv")])
    *ferrying, last = take_off_shares(site, ((1, 2, 3, 0, 3),), (), FOLLOWER)
    assert ferrying == pytest.approx([1, 0.9])
    assert last < 0.7  # the last sortie takes only what it needs


@pytest.mark.parametrize(("service", "turns"), [("crew", 1), ("swap", 2)])
def test_a_swap_takes_its_time_and_a_uav_that_waited_for_a_dock_hops_onto_it(service, turns):
    def time(swap_time):
        site = geographic_site(FAR, CHAIN, [UavType(count=2, swap_time=swap_time)])
        site = served_by(site, "plug", service, "crew")
        return Simulation.of(site, OUT).calm(FOLLOWER).time

    assert time(400) - time(300) == pytest.approx(100 * (turns + 1))


def test_waiting_beside_a_dock_costs_a_hop_more_than_waiting_for_a_bay():
    site = served_by(geographic_site(FAR, CHAIN, bays=1), "dock", "crew", "plug")
    docked = served_by(site, "dock", "swap", "plug")
    crewed, swapped = (Simulation.of(each, OUT).calm(FOLLOWER) for each in (site, docked))
    model = model_of(site, 1)
    assert swapped.energy - crewed.energy == pytest.approx(model.hover_power * model.hop_time)
