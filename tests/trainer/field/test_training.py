from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from polehop.gis.build import make_site
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_runtime.formats.site import SERVICES
from polehop_trainer import planner
from polehop_trainer.field import events, judge, rollout
from polehop_trainer.field.conditions import calm_draws, draw
from polehop_trainer.field.judge import Budget, Judge, PlannedSite
from polehop_trainer.field.options import FieldOptions
from polehop_trainer.field.pruning import shortened
from polehop_trainer.field.replanning import Replanner
from polehop_trainer.field.simulation import Simulation, faults
from polehop_trainer.field.training import conditions_of, train
from polehop_trainer.generated import line_site, scattered_site
from polehop_trainer.gep import Settings
from polehop_trainer.parallel import Workers
from polehop_trainer.stock_rules import FOLLOWER, HAND_WRITTEN, NEAREST_FIRST, general_rule

SITE = line_site(1, 60, UavType(count=3), bays=1)
DOCKS = replace(SITE, pads=tuple(replace(pad, service=SERVICES[i % 4]) for i, pad in enumerate(SITE.pads)))
TWO_TYPES = replace(SITE, fleet=(UavType(count=2), UavType(name="large", count=1, battery_wh=400)))
QUICK = FieldOptions(Settings(population=8, generations=2), plan_effort=0.05, workers=Workers(1))


def planned(site, conditions="rough"):
    found = planner.plan(site, effort=0.03, drain=1.1, partial_charges=True)
    return Simulation.of(site, found.routes, conditions, found.charge_to)


def test_mixed_days_are_a_third_of_each_kind():
    days = draw(SITE, "mixed", 1000.0, (0,), range(30))
    windy, retiring = days.wind.any(axis=1), np.isfinite(days.retire_at).any(axis=1)
    assert [(~windy & ~retiring).sum(), (windy & ~retiring).sum(), (windy & retiring).sum()] == [10] * 3
    assert (days.drain[~windy] == 1).all() and (days.inspection[~windy] == 1).all()
    simulation = planned(SITE, "mixed")
    flown = simulation.fly([HAND_WRITTEN], (0,), range(30), 1000.0)
    assert np.array_equal(flown, rollout.fly(simulation.prepared, [HAND_WRITTEN], days))


def test_a_mission_that_is_broken_off_goes_on_as_if_it_had_not_been():
    prepared, day = planned(SITE).prepared, draw(SITE, "rough", 3000.0, (0,), [0])
    room, measures = rollout.new_room(prepared), np.zeros(events.MEASURES)
    for until in (500.0, 2000.0):
        rollout.fly_on(prepared, FOLLOWER, day, room, measures, until)
        assert measures[events.BROKEN_OFF] and measures[events.UNFINISHED]
    rollout.fly_on(prepared, FOLLOWER, day, room, measures, np.inf)
    assert np.array_equal(measures, rollout.fly(prepared, [FOLLOWER], day)[0, 0])


@pytest.mark.parametrize("site", [SITE, DOCKS, TWO_TYPES, scattered_site(0, 60, 16, 3)])
def test_the_replanner_finishes_every_tower_and_beats_the_follower_only_where_a_uav_retires(site):
    simulation = planned(site)
    replanner, duration = Replanner(simulation), float(simulation.baseline[events.TIME]) / 2
    ours = replanner.fly((0,), range(8), duration)
    theirs = simulation.fly([FOLLOWER], (0,), range(8), duration)[0]
    assert not faults(ours).any() and simulation.cost(ours).mean() < simulation.cost(theirs).mean()
    assert np.array_equal(replanner.mission(calm_draws(site)), simulation.baseline)


def test_the_replanner_keeps_the_plan_where_a_new_one_would_cost_more():
    site = line_site(1, 20, UavType(count=3), bays=1)
    simulation = planned(site)
    replanner, duration = Replanner(simulation), float(simulation.baseline[events.TIME])
    for share in (0.2, 0.6):
        for uav in range(len(site.uavs)):
            day = calm_draws(site)
            day.retire_at[0, uav] = share * duration
            carrying_on = rollout.fly(simulation.prepared, [FOLLOWER], day)[0, 0]
            assert simulation.cost(replanner.mission(day)) <= simulation.cost(carrying_on)


def test_a_race_finds_the_best_rule_with_fewer_missions(monkeypatch):
    simulation, flown, run = planned(SITE), [], judge._run
    monkeypatch.setattr(judge, "_run", lambda *task: flown.append(run(*task)) or flown[-1])
    poor = [NEAREST_FIRST, *map(parse_rule, ("DFH", "0 - TN", "DFO", "DFNC", "SLACK", "RE - TN"))]
    settings, rules = (
        [PlannedSite(SITE, simulation.plan, "rough", simulation.charge_to)],
        [*poor, HAND_WRITTEN],
    )
    with Workers(1).start(judge.prepare, settings) as pool:
        referee = Judge(pool, settings, 0)
        costs = referee.race(rules, (0, 0), Budget(0, 16, 16), 3, screen=True)
        assert sum(each.size for each in flown) < len(rules) * 16 / 2
        assert min(costs) == costs[-1] == referee.means(rules, (0, 0), Budget(0, 16, 16))[-1]


@pytest.mark.parametrize("site", [DOCKS, TWO_TYPES])
def test_a_trained_rule_is_never_dearer_than_the_follower_on_the_calm_day(site):
    """It starts from the most tempting rule that is dearer. Which one that is depends on the plan."""
    options = replace(QUICK, conditions="rough")
    untrained = train([site], replace(options, settings=Settings(generations=0)))
    days = Simulation.of(site, untrained.plans[0], "rough", untrained.charges[0])
    follower = days.calm(FOLLOWER).cost(site) * (1 + 1e-9)
    habits = ("TN * (3 - DFH)", "9 * CHARGE", "2 * LOSS - HINT", "3 * DFP")
    rules = [parse_rule(f"{format_rule(HAND_WRITTEN)} + {habit}") for habit in habits]
    dearer = [rule for rule in rules if days.calm(rule).cost(site) > follower]
    start = dearer[days.fitness(days.fly(dearer, (0,), range(20))).mean(1).argmin()]
    trained = train([site], replace(options, start=start))
    assert trained.plans == untrained.plans and days.calm(trained.rule).cost(site) <= follower


def test_terms_that_change_no_decision_are_dropped():
    start = parse_rule(f"{format_rule(HAND_WRITTEN)} + 0.5 * FRT * 0 + min(DFH, 0)")
    trained = train([line_site(3, 60, UavType(count=3))], replace(QUICK, start=start))
    assert not trained.fell_back and len(trained.rule.code) < len(HAND_WRITTEN.code)
    assert "TURN" not in trained.rule.features  # all pads are alike, and none has a queue


def test_a_rule_is_shortened_at_every_operation_and_keeps_its_signs():
    shorter = {format_rule(rule) for rule in shortened(parse_rule("TN + RE - 2 * DFH"))}
    assert shorter == {
        "TN - 2 * DFH",
        "RE - 2 * DFH",
        "TN + RE - 2",
        "TN + RE - DFH",
        "TN + RE",
        "0 - 2 * DFH",
    }


def test_a_resumed_training_keeps_its_conditions(tmp_path):
    options = replace(QUICK, with_plan=False, checkpoint=tmp_path / "checkpoint.msgpack", resume=True)
    assert conditions_of([SITE], options) == ["mixed"]
    first = train([SITE], replace(options, conditions="rough"))
    assert conditions_of([SITE], options) == ["rough"] and train([SITE], options) == first
    with pytest.raises(InputError, match=r"had --conditions .?rough.?, and this one has calm"):
        train([SITE], replace(options, conditions="calm"))


def test_training_blames_no_rule_for_towers_that_only_a_retired_uav_could_reach():
    site = replace(SITE, fleet=(UavType(count=2, battery_wh=110), UavType(name="large", count=1)))
    simulation = planned(site)
    flown = simulation.fly([FOLLOWER], (0,), range(12))
    assert flown[..., events.UNFINISHED].any()
    assert simulation.fitness(flown) == pytest.approx(simulation.cost(flown))


@pytest.mark.parametrize("rule", [HAND_WRITTEN, general_rule(with_plan=True)])
def test_a_uav_that_outlasts_its_only_peer_does_not_fly_one_tower_a_sortie(rule):
    examples = Path(__file__).parents[3] / "examples"
    simulation = planned(make_site(examples / "towers.csv", examples / "pads.csv", uavs=2, flat=True))
    ours, follower = simulation.fly([rule, FOLLOWER], (0,), range(60))[..., events.CHARGES]
    assert (ours - follower).max() <= 2
