"""How a mission is replaced, and proof that the cases notice any small change to the code."""

from types import SimpleNamespace

import pytest

from polehop_runtime.flight import loader
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.beacon import BeaconSwitch
from polehop_runtime.mavlink.codec import Reader, Writer, mav
from polehop_runtime.mavlink.commands import ATTEMPTS, NO_ANSWER, RETRY_S, Commander
from polehop_runtime.mavlink.mission_items import Act, Stop, Translation, mission_items
from polehop_runtime.mavlink.telemetry import Telemetry
from polehop_runtime.mavlink.upload import Uploader
from polehop_runtime.model.leg import Point
from tests.mutation import Cases, assert_all_noticed
from tests.runtime.mutants.aloft import ARDUCOPTER, MISSION, PX4, changed

case = Cases()
SLOT = 4
HERE = Point(0, 0, 50, False)
STOPS = [Stop(HERE), Stop(Point(100, 0, 50, False)), Stop(Point(100, 0, 0, True), Act.LAND)]
SET_CURRENT, SET_MODE = mav.MAV_CMD_DO_SET_MISSION_CURRENT, mav.MAV_CMD_DO_SET_MODE


class Bench:
    """A loader whose autopilot is played by the case."""

    def __init__(self, module, firmware=ARDUCOPTER, docks=False, **reports):
        site, writer, self.autopilot = MISSION.site, Writer(1, 191), BY_FIRMWARE[firmware]
        flying = {
            "now": 100.0,
            "armed": True,
            "mode": self.autopilot.mission_mode,
            "item": 1,
            "item_s": 100.0,
        }
        self.seen = changed(Telemetry(site.frame), **(flying | reports))
        self.commander, self.uploader = Commander(writer), Uploader(writer)
        self.beacon = BeaconSwitch(writer) if docks else None
        self.loader = module.Loader(self.seen, self.commander, self.uploader, SLOT, self.beacon)
        self.how = Translation(self.autopilot, site.frame, site.rated(0), sets_speeds=False)
        self.items = [item for group in mission_items(STOPS, self.how) for item in group]

    @property
    def outcome(self):
        return None if self.loader.busy else self.loader.outcome.name

    def request(self, command_id):
        return self.commander._lines[command_id][0]

    def start(self, stops=STOPS):
        self.loader.start(HERE, stops, self.how)
        self.transfer = self.uploader._transfer
        return self

    def step(self, later_s=0.0, here=HERE, **reports):
        seen = changed(self.seen, now=self.seen.now + later_s, **reports)
        seen.position_s = reports.get("position_s", seen.now)
        if "item" in reports:
            seen.item_s = reports.get("item_s", seen.now)
        self.loader.step(here)
        return self

    def answer(self, result=mav.MAV_MISSION_ACCEPTED, sent=None):
        self.transfer.result, self.uploader._transfer = result, None
        self.transfer.sent = len(self.transfer.items) if sent is None else sent
        return self.step()

    def change_over(self, result=mav.MAV_RESULT_ACCEPTED):
        self.request(SET_CURRENT).result = result
        return self.step()

    def beacon_requests(self):
        return [message.param_value for message in Reader().feed(self.beacon.frames(self.seen.now))]

    def report_beacon(self, value):
        self.beacon.hear(SimpleNamespace(param_id=b"PLND_ENABLED", param_value=value))
        self.transfer = self.step().uploader._transfer
        return self

    def load(self):
        self.start().answer()
        return self.change_over() if self.autopilot.needs_slots else self


@case
def a_slot_has_room_for_the_longest_tour_and_two_legs(module):
    def size(shots, passes=0, **has):
        tour = [SimpleNamespace(shot="a")] * shots + [SimpleNamespace(shot=None)] * passes
        site = {
            "hilly": False,
            "knows_wires": False,
            "airspace": SimpleNamespace(corners=has.pop("corners", ())),
        }
        towers = [SimpleNamespace(tour=tour), SimpleNamespace(tour=[])]
        return module.slot_size(SimpleNamespace(towers=towers, **(site | has)))

    assert (size(0), size(4, 3), size(100)) == (45, 63, 350)
    assert size(0, hilly=True) == size(0, knows_wires=True) == size(0, corners=[1]) == 145


@case
def on_the_ground_arducopter_gets_both_slots_and_every_spare_item_is_a_landing(module):
    bench = Bench(module, armed=False, item=2).start()
    landing = bench.items[-1]
    assert (bench.transfer.partial, bench.transfer.items) == (False, [landing, *bench.items, *[landing] * 5])
    assert bench.answer().change_over().outcome == "LOADED" and not bench.commander.is_sending(SET_MODE)
    assert bench.start().transfer.partial and bench.transfer.first == 1
    assert not bench.answer(NO_ANSWER).start().transfer.partial  # half of it may have been written
    assert not bench.answer().change_over().step(item_count=3).start().transfer.partial


@case
def in_flight_it_writes_only_the_slot_that_is_not_flown(module):
    for item, first in ((SLOT, SLOT + 1), (SLOT + 1, 1)):
        bench = Bench(module, item=item).start()
        assert (bench.transfer.partial, bench.transfer.first, bench.transfer.items) == (
            True,
            first,
            bench.items,
        )
        assert bench.step().outcome is None and not bench.commander.is_sending(SET_CURRENT)
        assert bench.answer().request(SET_CURRENT).command.p1 == first and bench.loader.course is None
        assert bench.change_over().outcome == "LOADED" and not bench.commander.is_sending(SET_CURRENT)
        assert bench.start().transfer.first == SLOT + 2 - first  # whatever the last report said


@case
def a_mission_that_does_not_fit_its_slot_is_not_begun(module):
    assert Bench(module).start([STOPS[0], *STOPS]).transfer
    bench = Bench(module).start([*STOPS[:2], *STOPS])
    assert (bench.outcome, bench.transfer, bench.loader.why) == (
        "REFUSED",
        None,
        "5 mission items, and room for 4",
    )


@case
def a_slot_that_is_half_written_is_never_changed_to(module):
    for result, outcome, why in (
        (NO_ANSWER, "FAILED", "no answer"),
        (mav.MAV_MISSION_INVALID, "REFUSED", "invalid item (result 5)"),
    ):
        bench = Bench(module).load()
        old = bench.loader.course
        assert bench.start().answer(result).outcome == outcome and bench.loader.why.endswith(why)
        assert bench.loader.course is old and not bench.commander.is_sending(SET_CURRENT)


@case
def a_new_report_of_the_new_slot_stands_for_a_lost_answer(module):
    bench = Bench(module).start().answer()
    assert bench.step(1, item=1).outcome is None and bench.step(item=SLOT + 1, item_s=99).outcome is None
    assert bench.step(1, item=SLOT + 1).outcome == "LOADED"


@case
def after_no_answer_it_does_not_know_the_slot_until_a_later_report(module):
    bench = Bench(module).load().start().answer()
    assert bench.step(8.9, item=SLOT + 1).outcome is None
    assert bench.step(0.2, item=1, item_s=99).outcome == "FAILED" and bench.loader.course is None
    assert not bench.step(0.9, item=1).loader.ready and bench.step(0.2, item=1).loader.ready
    bench = Bench(module).load().start().answer().step(1, item=SLOT + 1)
    assert bench.change_over(mav.MAV_RESULT_FAILED).outcome == "FAILED" and bench.loader.course


@case
def px4_gets_a_whole_mission_and_keeps_the_old_one_unless_it_had_every_item(module):
    bench = Bench(module, PX4).load()
    old = bench.loader.course
    assert (bench.outcome, bench.transfer.partial, bench.transfer.items) == ("LOADED", False, bench.items)
    assert old.holds(0) and not bench.commander.is_sending(SET_MODE)
    assert bench.start().answer(NO_ANSWER, sent=2).loader.course is old
    assert bench.start().answer(mav.MAV_MISSION_INVALID).loader.course is old
    assert bench.start().answer(NO_ANSWER).loader.course is None


@case
def an_aircraft_that_hovers_is_put_into_its_mission_mode(module):
    def hovering(firmware=PX4, **reports):
        return Bench(module, firmware, mode=BY_FIRMWARE[firmware].hover_mode, **reports).load()

    assert hovering(armed=False).outcome == "LOADED" and not hovering(ARDUCOPTER).transfer.partial
    bench = hovering()
    assert bench.step(7.4).outcome is None and bench.commander.is_sending(SET_MODE)
    assert bench.step(mode=bench.autopilot.mission_mode).outcome == "LOADED"
    assert not bench.commander.is_sending(SET_MODE)
    bench = hovering().step(7.6)
    assert bench.outcome == "FAILED" and bench.loader.course is None
    bench = hovering()
    bench.request(SET_MODE).result = mav.MAV_RESULT_DENIED
    assert bench.step().outcome == "FAILED"


@case
def it_takes_on_a_mission_in_flight_only_if_that_has_its_two_slots(module):
    def can(count, firmware=ARDUCOPTER, **reports):
        bench = Bench(module, firmware, item_count=count, **reports)
        return bench.loader.can_take_on(bench.autopilot)

    assert [count for count in range(-1, 20) if can(count)] == [0, 8, 9] and can(3, PX4) and can(3, mode=4)


@case
def it_is_ready_only_when_nothing_is_under_way_and_it_knows_the_slot(module):
    assert Bench(module).loader.ready and Bench(module, armed=False, item_s=0).loader.ready
    assert not Bench(module, item_s=0.9).loader.ready and not Bench(module, now=1.0).loader.ready
    assert Bench(module, item_s=0).load().loader.ready and not Bench(module).start().answer().loader.ready
    new = Bench(module)
    assert not new.loader.overruled and new.outcome == "LOADED" and new.loader.loaded_s < 0


@case
def letting_go_ends_the_transfer_and_forgets_the_course(module):
    bench = Bench(module).load().start()
    bench.loader.forget()
    assert bench.transfer.result == NO_ANSWER and bench.loader.course is None and not bench.loader.busy
    assert (
        not bench.step(20, item=1, item_s=100.9).loader.ready
        and bench.step(item=1, item_s=101.1).loader.ready
    )


@case
def it_follows_reports_from_a_second_after_the_change(module):
    bench = Bench(module, PX4).load()
    course = bench.loader.course
    assert bench.step(0.9, item=1).loader.course.index == 0 and course.arrived_s == 100.9
    assert bench.step(0.2, item=1, armed=False).loader.course.index == 0
    assert bench.step(armed=True).loader.course.index == 1
    assert bench.step(1, item=2).loader.course.index == 1  # it is nowhere near
    assert bench.step(5, position_s=0).loader.course.index == 1  # that is no new report
    assert bench.step(1, item=2, position_s=bench.seen.now).loader.course.index == 1
    assert bench.step(1.1, item=2, position_s=bench.seen.now).loader.course.index == 2


@case
def two_strange_reports_in_a_row_mean_that_someone_else_has_changed_the_mission(module):
    for strange in ({"item": 7, "item_count": 3}, {"item": 1, "item_count": 9}):
        bench = Bench(module, PX4).load().step(2, item=0, item_count=3)
        assert not bench.step(1, **strange).step(1.4, **strange).loader.overruled
        assert bench.step(0.2, **strange).loader.overruled and bench.loader.course.index == 0
        assert not bench.step(1, item=0, item_count=3).loader.overruled
        assert not bench.step(1, **strange).step(2, **strange).start().loader.overruled
        assert not bench.step(1, **strange).step(2, **strange).loader.overruled  # its own upload
    bench.answer().step(2, item=0, item_count=3).step(2, item=0)
    assert not bench.loader.overruled


@case
def a_late_report_of_the_old_mission_does_not_make_the_new_one_strange(module):
    for count in (3, 0):  # some releases give none
        bench = Bench(module, PX4).load().step(1.1, item=0, item_count=12)
        assert not bench.step(1, item=0, item_count=count).step(2, item=0).loader.overruled


@case
def arducopter_is_held_to_the_count_that_it_first_gives(module):
    bench = Bench(module).load().step(2, item=SLOT + 1, item_count=9)
    assert not bench.step(2, item=SLOT + 1).loader.overruled
    assert bench.step(1, item=SLOT + 1, item_count=8).step(2, item=SLOT + 1).loader.overruled


@case
def a_course_that_comes_after_the_uav_has_left_is_given_up(module):
    def gives_up(item, x, started_at=0):
        bench = Bench(module, PX4).load().step(2, item=started_at).start()
        return bench.step(1, HERE._replace(x=x), item=item).outcome == "FAILED"

    assert (
        gives_up(1, 5.1)
        and not gives_up(1, 4.9)
        and not gives_up(0, 50)
        and not gives_up(1, 50, started_at=1)
    )


@case
def arducopter_ignores_beacons_before_it_gets_a_landing_and_seeks_one_only_once_it_has_a_dock(module):
    bench = Bench(module, docks=True).start()
    assert (bench.transfer, bench.beacon_requests(), bench.beacon_requests()) == (None, [0], [])
    assert bench.report_beacon(0).answer().change_over().outcome == "LOADED"
    bench.step(RETRY_S).start([*STOPS[:2], STOPS[2]._replace(act=Act.DOCK)]).answer()
    assert bench.beacon_requests() == []
    assert bench.change_over().beacon_requests() == [1]
    assert bench.start().beacon_requests() == [0]  # the last request may have been obeyed
    bench.loader.forget()
    assert bench.step(RETRY_S).beacon_requests() == []
    assert Bench(module, docks=True).start([*STOPS[:2], STOPS[2]._replace(act=Act.DOCK)]).transfer
    assert Bench(module, PX4, docks=True).load().beacon_requests() == []
    px4 = Bench(module, PX4, docks=True).start([*STOPS[:2], STOPS[2]._replace(act=Act.DOCK)]).answer()
    assert (px4.outcome, px4.beacon_requests()) == ("LOADED", [])


@case
def an_arducopter_that_may_follow_a_beacon_gets_a_mission_in_the_air_and_none_on_the_ground(module):
    bench = Bench(module, docks=True).start()
    assert not bench.step(RETRY_S - 0.01).uploader._transfer
    assert bench.step(0.02).uploader._transfer and bench.beacon_requests() == [0]
    bench = Bench(module, docks=True, armed=False).start()
    assert bench.step(ATTEMPTS * RETRY_S - 0.01).outcome is None
    assert (bench.step(0.02).outcome, bench.uploader._transfer) == ("FAILED", None)
    assert bench.start().report_beacon(0).transfer


@pytest.mark.parametrize("check", case)
def test_loader(check):
    check(loader)


def test_each_small_mistake_in_replacing_a_mission_fails_a_case():
    harmless = [
        # These are set again before they are read.
        "no self._count = 0",
        "self._count = 1",
        "self._count = -1",
        "self._has_slots, self._from_index = (False, 1)",
        "self._has_slots, self._from_index = (False, -1)",
        "self._from_index = self.course.index if self.course else 1",
        "self._from_index = self.course.index if self.course else -1",
        # Item 2 is in the first slot too.
        "return self.course.holds(2) if self.course else self._seen.item <= self._slot",
        # The command is then cancelled before it is sent.
        "if False:",
        "no if seen.mode == autopilot.mission_mode:",
    ]
    assert_all_noticed(loader, case, harmless)
