"""Whenever the companion stops, the autopilot holds a mission that ends on a pad."""

import os

import pytest

from benchmarks.way_home import UPLOAD, Sweep, worst_day
from polehop_runtime.flight import itinerary
from tests.runtime.flight.lines import line
from tests.runtime.rig import BOTH, LINE, Rig, mission

forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def deaths(flown, autopilot, every, restart=False):
    return Sweep(flown, worst_day(flown, autopilot), every, restart).deaths()


@forks
@BOTH
def test_killed_at_any_moment_it_lands_on_its_spot_above_its_reserve(autopilot):
    found = deaths(line(hill_m=40, battery_wh=60), autopilot, 45)
    assert [death for death in found if death.faults] == []
    assert {death.moment for death in found} >= {"ARMING", "TAKING_OFF", "INSPECTING", "LANDING", UPLOAD}


@forks
@BOTH
@pytest.mark.slow
@pytest.mark.parametrize("restart", [False, True])
def test_that_holds_at_every_frame_of_every_upload(autopilot, restart):
    found = deaths(line(hill_m=40, battery_wh=60), autopilot, 3, restart)
    assert [death for death in found if death.faults] == []


@forks
def test_the_sweep_notices_a_mission_with_no_way_home(monkeypatch):
    monkeypatch.setattr(itinerary, "_home", lambda *_: [])
    found = deaths(mission(LINE[:1], battery_wh=40, inspect_time=5), "px4", 100)
    assert any("it is not on its spot" in death.faults for death in found)


@BOTH
@pytest.mark.parametrize("items", [0, 2])
def test_a_runtime_that_restarts_in_the_middle_of_an_upload_takes_the_flight_back(autopilot, items):
    rig = Rig(line(), autopilot=autopilot).until("INSPECTING")
    asked = []

    def die_when_asked(message):
        if message.NAME.startswith("MISSION_REQUEST"):
            asked.append(message)
        return None if len(asked) > items and message in asked else message

    rig.filters[0] = die_when_asked
    rig.run_until(lambda: len(asked) > items)
    assert rig.vehicle.storage.upload
    rig.filters[0] = None
    rig.fault("restart", seconds=2)
    assert rig.finishes_clean() and "Restarted in flight" in rig.notices()


@BOTH
def test_a_hold_lasts_only_while_the_runtime_renews_it(autopilot):
    rig = Rig(autopilot=autopilot).until("FLYING", then_s=10)
    rig.order("hold")
    rig.until("HOLDING", then_s=100).fault("companion-dies")
    assert rig.run_until(rig.is_on_its_spot, 130) and not rig.vehicle.failsafe_fired


@BOTH
def test_with_the_link_to_its_autopilot_cut_for_good_it_lands_on_its_spot(autopilot):
    rig = Rig(autopilot=autopilot).until("FLYING", then_s=10)
    rig.fault("link-drop", seconds=1000)
    assert rig.run_until(rig.is_on_its_spot, 300) and not rig.vehicle.failsafe_fired
