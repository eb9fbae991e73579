"""The lockstep harness, and what a replay adds to the audit."""

from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pymavlink import mavutil

from benchmarks import chaos
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_sim.harness.companion import InProcess
from polehop_sim.lockstep import Lockstep
from polehop_sim.replay import judge, replay
from polehop_sim.scenario import (
    AUTOPILOTS,
    EVENTS,
    MOMENTS,
    PILOT_MODES,
    Expect,
    Scenario,
    ScenarioEvent,
    Wind,
)
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.sim.small import small_mission
from tests.support import geographic_site, planar_site

MISSION = small_mission()


@pytest.fixture(scope="module")
def calm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    return replay(MISSION, Scenario(), folder), folder


def test_a_calm_replay_ends_with_every_tower_done_after_recharging(calm):
    result, _ = calm
    assert (result.passed, result.verdict.inspected, result.flight.ended) == (True, 10, "done")
    assert all(uav.takeoffs > 1 for uav in result.flight.uavs)


def test_pymavlink_reads_the_logs_with_both_directions_in_simulated_time(calm):
    result, folder = calm
    log = mavutil.mavlink_connection(str(folder / "uav2.tlog"), dialect="ardupilotmega")
    messages = list(iter(log.recv_msg, None))
    log.close()
    assert {(message.get_srcSystem(), message.get_srcComponent()) for message in messages} == {
        (2, 1),
        (2, 191),
        (255, 190),
    }
    times = [message._timestamp for message in messages]
    assert times == sorted(times)
    assert times[-1] == pytest.approx(result.flight.duration_s, abs=1)


def test_a_seed_gives_the_same_logs_byte_for_byte_and_another_seed_others():
    first, again, other = (Lockstep(MISSION, load_scenario("chaos"), seed=seed).run() for seed in (1, 1, 2))
    assert first == again
    assert first.logs != other.logs


def test_without_a_start_nothing_arms_and_the_replay_still_ends():
    flight = Lockstep(MISSION, start=False).run()
    assert [uav.takeoffs for uav in flight.uavs] == [0, 0]
    assert judge(MISSION, flight, Expect()).kinds == {"towers-missed"}


def test_a_landing_that_is_never_detected_does_not_hang_the_replay():
    result = replay(MISSION, Scenario(wind=Wind(speed=6, uniform=True)))
    assert "still-armed" in result.verdict.kinds or result.verdict.lowest_battery < 0.2
    assert not result.passed


def test_a_fleet_that_flies_for_ever_and_inspects_nothing_is_stopped():
    harness = Lockstep(small_mission(uavs=1))
    harness.run_until(lambda: harness.vehicles[0].body.height_m > 10)
    harness.stations[0].kill()
    harness.vehicles[0].take_over("loiter")
    harness.vehicles[0].battery.draw = lambda power_w, seconds: None
    assert "time-limit" in judge(harness.mission, harness.run(), Expect()).kinds


@pytest.mark.parametrize(
    ("truth", "expect", "kinds"),
    [
        ({"lowest_charge": 0.16}, Expect(), {"reserve"}),
        ({"lowest_charge": 0.16}, Expect(reserve_points=5), set()),
        ({"lowest_charge": 0.14}, Expect(reserve_points=5), {"reserve"}),
        ({"lowest_charge": 0.0, "crashed": True}, Expect(), {"reserve", "empty", "crash"}),
        ({"false_resets": 1}, Expect(), {"false-reset"}),
        ({"commands_after_takeover": 1}, Expect(), {"command-after-takeover"}),
        ({"blind_launches": 1, "forced": 1}, Expect(), {"blind-launch", "forced"}),
    ],
)
def test_what_the_telemetry_hides_fails_the_verdict_all_the_same(calm, truth, expect, kinds):
    flight = calm[0].flight
    spoilt = replace(flight, uavs=(flight.uavs[0], replace(flight.uavs[1], **truth)))
    assert judge(MISSION, spoilt, expect).kinds == kinds


def test_towers_done_twice_fail_a_scenario_that_limits_them(monkeypatch):
    def boot_without_the_journal(self, boot=InProcess.boot):
        self.journal = None
        boot(self)

    monkeypatch.setattr(InProcess, "boot", boot_without_the_journal)
    harness = Lockstep(
        small_mission(uavs=1), Scenario(events=(ScenarioEvent("restart", when="on-pad", after=0.1),))
    )
    harness.run_until(lambda: harness.companions[0].runtime is None)
    harness.operator.order("start")
    flight = harness.run()
    assert judge(harness.mission, flight, Expect()).passed
    assert judge(harness.mission, flight, Expect(max_duplicates=0.02)).kinds == {"duplicates"}


def test_a_scenario_can_excuse_a_violation_or_require_a_finding(calm):
    dies = replay(small_mission(uavs=1), load_scenario("companion-dies"))
    assert (dies.passed, dies.held) == (False, True)
    assert not replace(dies, scenario=Scenario()).held
    assert judge(MISSION, calm[0].flight, Expect(require=("takeover",))).kinds == {"unreported"}


def test_an_event_that_never_happened_is_reported():
    result = replay(small_mission(towers=2, uavs=1), load_scenario("uav-retires"))
    assert [finding.kind for finding in result.verdict.warnings] == ["no-event"]


@pytest.mark.parametrize(
    ("mission", "scenario", "message"),
    [
        (Mission(planar_site([(1, 1)]), NEAREST_FIRST), Scenario(), "planar site"),
        (MISSION, Scenario(events=(ScenarioEvent("retire", uav=3),)), "event #1: there is no UAV 3"),
        (MISSION, Scenario(events=(ScenarioEvent("dead-pad", pad="t1"),)), "there is no pad 't1'"),
        (MISSION, Scenario(parameters={"BATT_LOW_MA": 1}), "has no BATT_LOW_MA"),
    ],
)
def test_what_cannot_be_flown_is_refused(mission, scenario, message):
    with pytest.raises(InputError, match=message):
        Lockstep(mission, scenario)


def test_each_uav_of_a_mixed_fleet_starts_on_its_own_pad_and_flies_by_its_own_ratings():
    fleet = [
        UavType(count=1, cruise_speed=6),
        UavType(count=1, start="c2", battery_wh=500, full_voltage=50.4, empty_voltage=39.6),
    ]
    site = geographic_site([(400, 0), (1600, 0)], pads=[(0, 0), (2000, 0)], fleet=fleet)
    harness = Lockstep(Mission(site, NEAREST_FIRST), Scenario(ground_m=1200))
    harness.run_until(lambda: harness.vehicles[1].body.x < 1800)
    assert [vehicle.body.vx for vehicle in harness.vehicles] == pytest.approx([6, -12], abs=0.2)
    assert harness.vehicles[1].battery.voltage > 45
    assert judge(harness.mission, harness.run(), Expect()).passed


ANY_EVENT = st.builds(
    ScenarioEvent,
    st.sampled_from(sorted(EVENTS)),
    st.sampled_from([None, 0, 1, 2]),
    at_s=st.floats(0, 400),
    when=st.sampled_from(MOMENTS),
    seconds=st.none() | st.floats(0, 120),
    mode=st.sampled_from(PILOT_MODES),
).filter(lambda event: (event.what, event.when) != ("takeover", "on-pad"))  # arming can mask that one


@settings(max_examples=settings().max_examples // 4, phases=[Phase.generate])  # too slow to shrink
@given(
    st.sampled_from(AUTOPILOTS), st.sampled_from([0, 6, 12, 60]), st.lists(ANY_EVENT, min_size=1, max_size=4)
)
def test_any_scenario_ends_in_a_verdict_and_no_runtime_misbehaves(autopilot, wind, events):
    result = replay(MISSION, Scenario("any", autopilot, Wind(wind), events=tuple(events)))
    assert not result.verdict.kinds & {"forced", "false-reset", "blind-launch", "command-after-takeover"}


@pytest.mark.parametrize("seed", [0, 1])
def test_a_chaos_mission_ends_without_a_violation(seed):
    assert chaos.fly(seed, chaos.chaos_mission(seed, ["plug"])).violations == []
