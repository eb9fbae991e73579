import math
from dataclasses import replace

import pytest

from polehop_runtime.core import Options, Runtime
from polehop_runtime.errors import InputError
from polehop_runtime.formats.envelope import Envelope
from polehop_runtime.states import Intent, Phase
from polehop_runtime.stored.journal import pack_journal, unpack_journal
from tests.runtime.rig import LINE, START, Rig, dropping, mission
from tests.support import ROOT

SAMPLE = (ROOT / "tests" / "formats" / "journal-1.msgpack").read_bytes()


def test_a_journal_of_version_1_opens():
    journal = unpack_journal(SAMPLE, "uav1.journal")
    assert (journal.uav, journal.done, journal.phase, journal.intent) == (
        1,
        b"\x03",
        Phase.FLYING,
        Intent.WORK,
    )


def test_a_cut_or_altered_journal_is_refused_and_so_is_a_newer_one():
    journal = unpack_journal(SAMPLE, "")
    altered = [pack_journal(replace(journal, **change)) for change in ({"phase": 99}, {"done": "text"})]
    for data in (*(SAMPLE[:size] for size in range(len(SAMPLE))), *altered):
        with pytest.raises(InputError, match=r"uav1\.journal: .* --fresh"):
            unpack_journal(data, "uav1.journal")
    with pytest.raises(InputError, match="newer"):
        unpack_journal(Envelope("polehop-journal", 3, 100, "").seal({}), "uav1.journal")


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
@pytest.mark.parametrize(
    ("phase", "then_s"),
    [("ARMING", 0), ("TAKING_OFF", 0), ("TAKING_OFF", 8), ("FLYING", 10), ("INSPECTING", 15), ("LANDING", 5)],
)
def test_a_restart_at_any_point_of_a_sortie_loses_nothing(autopilot, phase, then_s):
    rig = Rig(mission(LINE[:2]), autopilot=autopilot, ground_m=300).until(phase, then_s=then_s)
    rig.fault("restart", seconds=4)
    assert rig.finishes_clean()


def test_a_restart_on_the_pad_carries_on_without_a_new_start():
    rig = Rig(mission(LINE)).until("CHARGING", then_s=10)
    rig.fault("restart", seconds=30)
    assert rig.finishes_clean()


def test_a_hold_outlasts_a_restart():
    rig = Rig().until("FLYING")
    rig.order("hold")
    rig.fault("restart")
    rig.until("HOLDING", limit_s=40)


def restart(rig, **options):
    companion = rig.companions[0]
    companion.runtime = Runtime(rig.mission, 1, Options(session=9, **options), companion.journal)


@pytest.mark.parametrize("what", ["both", "companion", "autopilot", "a long gap"])
def test_after_a_power_up_or_a_long_gap_it_keeps_its_towers_but_waits_for_a_start(what):
    rig = Rig(mission(LINE)).until("CHARGING", then_s=10)
    rig.stations[0].kill()
    if what in ("both", "autopilot"):
        rig.fault("reboot")
    rig.run_for(
        1000 if what == "a long gap" else 700
    )  # by when the autopilot's clock has passed the journal's
    rig.stations[0].boot(rig.now_s)
    restart(rig, host_boot="another" if what in ("both", "companion") else "")
    rig.run_for(300)
    assert rig.takeoffs() == 1 and 0 < len(rig.runtimes[0].left()) < 6
    rig.operator.order("start")
    assert rig.finish().inspected == 6


def test_a_companion_that_reboots_in_flight_carries_on():
    rig = Rig().until("INSPECTING")
    restart(rig, host_boot="another")
    assert rig.finishes_clean()


def test_a_finished_mission_is_flown_anew_after_a_power_up_but_not_after_a_restart():
    rig = Rig(mission(LINE[:1]))
    rig.finish()
    restart(rig)
    rig.run_for(10)
    assert rig.runtimes[0].left() == []
    restart(rig, host_boot="another")
    rig.run_for(10)
    assert rig.runtimes[0].left() == [0] and rig.phase() == "WAITING"


def test_another_missions_journal_is_ignored_and_an_aircraft_found_flying_is_left_alone():
    rig = Rig().until("FLYING")
    rig.companions[0].journal = pack_journal(replace(unpack_journal(SAMPLE, ""), mission=bytes(8)))
    restart(rig)
    restarted_s = rig.now_s
    rig.run_for(60)
    assert rig.runtimes[0].left() == [0, 1, 2] and not rig.steering(after_s=restarted_s + 0.5)


@pytest.mark.parametrize(("mode", "down_s"), [("loiter", 10), ("rtl", 200)])
def test_a_takeover_while_the_runtime_was_down_is_respected(mode, down_s):
    rig = Rig().until("FLYING", then_s=10)
    rig.fault("restart", seconds=down_s)
    rig.vehicle.take_over(mode)
    taken_s = rig.now_s
    rig.until("YIELDED", then_s=100)
    assert not rig.steering(after_s=taken_s + 0.5)


def test_a_mode_picked_on_the_pad_while_the_runtime_was_down_is_a_takeover():
    rig = Rig(mission(LINE)).until("CHARGING")
    rig.fault("restart")
    rig.vehicle.take_over("loiter")
    rig.until("YIELDED", limit_s=20)


def test_a_takeover_outlasts_a_restart_even_with_no_position_to_date_the_journal():
    rig = Rig().until("FLYING")
    rig.vehicle.take_over("loiter")
    rig.until("YIELDED").fault("restart")
    rig.filters[0], taken_s = dropping("GLOBAL_POSITION_INT"), rig.now_s
    rig.run_for(40)
    assert rig.phase() == "YIELDED" and not rig.commands(after_s=taken_s + 0.5)


def test_the_journal_is_out_before_the_take_off_that_it_has_to_explain():
    rig = Rig()
    rig.run_until(lambda: rig.commands(START))
    journal = unpack_journal(rig.companions[0].journal, "")
    assert journal.phase == Phase.TAKING_OFF and math.isfinite(journal.altitude_offset_m)
