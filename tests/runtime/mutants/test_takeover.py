"""The cases of who is flying, and proof that they notice any small change to the code."""

from types import SimpleNamespace

import pytest

from polehop_runtime.flight import takeover
from polehop_runtime.mavlink.autopilots.px4 import Px4
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.states import Event, Intent, Phase
from tests.mutation import Cases, assert_all_noticed
from tests.runtime.mutants.aloft import NOW, PX4, TOWER, aloft, at, changed, result_of, said

case = Cases()
AUTO, GUIDED, LOITER, LAND = 3, 4, 5, 9
ON_GROUND = mav.MAV_LANDED_STATE_ON_GROUND


def seeing(uav, **reports):
    changed(uav.seen, **reports)
    return uav


def taken(module, uav):
    event = module.taken_in_flight(uav)
    assert event in (None, Event.TAKEOVER)
    return event and uav.cause


@case
def on_the_ground_a_new_foreign_mode_is_a_takeover(module):
    def parked(mode):
        return seeing(aloft(Phase.PARKED), armed=False, mode=mode)

    assert module.taken_on_the_ground(parked(LOITER), True) == Event.TAKEOVER
    assert not module.taken_on_the_ground(parked(LOITER), False)
    assert not module.taken_on_the_ground(parked(GUIDED), True)


@case
def so_is_arming_that_it_did_not_ask_for(module):
    assert module.taken_on_the_ground(aloft(Phase.PARKED), False) == Event.TAKEOVER
    assert not module.taken_on_the_ground(aloft(Phase.ARMING), False)


@case
def in_flight_any_mode_that_it_did_not_ask_for_is_a_takeover(module):
    assert not taken(module, aloft())
    for mode, name in ((LOITER, "LOITER"), (LAND, "LAND"), (GUIDED, "GUIDED"), (99, "99")):
        assert taken(module, seeing(aloft(), mode=mode)) == f"mode changed to {name}"
    assert taken(module, changed(seeing(aloft(), mode=LOITER), may_hover=True, land_asked=True))


@case
def its_own_landing_is_none_until_the_mode_changes_again(module):
    uav = changed(aloft(), land_asked=True)
    assert not taken(module, uav) and not taken(module, seeing(uav, mode=LAND))
    assert taken(module, seeing(uav, mode=AUTO))


@case
def it_may_hover_on_the_ground_and_until_the_mission_has_begun(module):
    assert not taken(module, seeing(aloft(), mode=GUIDED, landed_state=ON_GROUND))
    uav = changed(seeing(aloft(), mode=GUIDED), may_hover=True)
    assert not taken(module, uav) and not taken(module, seeing(uav, mode=AUTO))
    assert taken(module, seeing(uav, mode=GUIDED))


@case
def another_mission_is_a_takeover_unless_it_has_landed(module):
    uav = changed(aloft(), loader=SimpleNamespace(overruled=True))
    assert taken(module, uav) == "the mission was changed"
    assert not taken(module, seeing(uav, landed_state=ON_GROUND))


@case
def a_failsafe_is_blamed_for_a_change_of_mode_within_three_seconds_of_its_flag(module):
    assert not taken(module, seeing(aloft(), failsafe=True, failsafe_s=NOW))
    for failsafe, ago_s, blamed in ((True, 2.9, True), (True, 3.1, False), (False, 0, False)):
        uav = seeing(aloft(), mode=LAND, failsafe=failsafe, failsafe_s=NOW - ago_s)
        assert ("failsafe" in taken(module, uav)) == blamed


def hovering_after_an_upload(ago_s, objected_s, firmware=PX4):
    uav = aloft(firmware=firmware)
    uav.loader.loaded_s, uav.loaded_for = NOW - ago_s, TOWER
    return seeing(uav, mode=uav.autopilot.hover_mode, objection_s=NOW - ago_s + objected_s)


@case
def px4_that_drops_a_mission_and_says_why_is_still_the_runtimes_to_fly(module):
    uav = hovering_after_an_upload(3.9, -0.9)
    assert module.taken_in_flight(uav) == Event.RECONSIDER
    assert uav.may_hover and uav.loader.course is None and uav.team.given_up == {TOWER}
    assert taken(module, hovering_after_an_upload(4.1, 0)) and taken(
        module, hovering_after_an_upload(1, -1.1)
    )
    assert taken(module, hovering_after_an_upload(1, 0, mav.MAV_AUTOPILOT_ARDUPILOTMEGA))


@case
def it_takes_on_only_an_armed_aircraft_in_its_own_modes_whose_mission_it_can_replace(module):
    assert module.is_ours_to_fly(aloft()) and module.is_ours_to_fly(seeing(aloft(), mode=GUIDED))
    for report in (
        {"heartbeat_s": 0},
        {"firmware": 0},
        {"armed": False},
        {"mode": LOITER},
        {"item_count": 5},
    ):
        assert not module.is_ours_to_fly(seeing(aloft(), **report))


def restarted(resumed, z=55.0, **reports):
    uav = changed(aloft(Phase.STARTING, x=0, z=z), resumed_phase=resumed, resumed_mode=AUTO)
    return seeing(uav, **reports)


def start(module, uav, until_s=0.0):
    """The event and its cause, if the script has ended by then."""
    script = module.starting(uav)
    event = result_of(script)
    if until_s:
        assert event is None
        uav.seen.now = uav.seen.heartbeat_s = NOW + until_s
        event = result_of(script)
    return event and (event, uav.cause)


TAKEN_BACK = (Event.RECONSIDER, "restarted in flight")
FOUND_ARMED = (Event.TAKEOVER, "found armed")
ON_THE_GROUND = (Event.DISARMED, "on the ground")


@case
def a_restart_takes_back_only_its_own_flight(module):
    for phase in (Phase.FLYING, Phase.ARMING, Phase.TAKING_OFF):
        uav = restarted(phase, item=0)
        assert start(module, uav) == TAKEN_BACK and "Restarted in flight" in said(uav)
    assert start(module, restarted(Phase.YIELDED)) == (Event.TAKEOVER, "taken over before the restart")
    assert start(module, restarted(Phase.PARKED, item=-1)) == FOUND_ARMED
    for report in ({"mode": LOITER, "item": -1}, {"mode": GUIDED}, {"mode": LAND}, {"item_count": 5}):
        assert start(module, restarted(Phase.FLYING, **report)) == FOUND_ARMED


@case
def it_waits_six_seconds_for_the_telemetry(module):
    for missing in ({"position_s": 0}, {"battery_s": 0}, {"item": -1}):
        assert start(module, restarted(Phase.FLYING, **missing), 5.9) is None
        assert start(module, restarted(Phase.FLYING, **missing), 6.1) == TAKEN_BACK


@case
def it_lets_an_aircraft_lift_off_first(module):
    for phase in (Phase.ARMING, Phase.TAKING_OFF):
        assert start(module, restarted(phase, z=1)) is None
    assert start(module, restarted(Phase.FLYING, z=1)) == TAKEN_BACK


@case
def a_landing_goes_on(module):
    for mode, asked in ((LAND, True), (AUTO, False)):
        uav = changed(restarted(Phase.LANDING, mode=mode), intent=Intent.HOLD)
        assert start(module, uav)[0] == Event.LAND and uav.land_asked == asked
    assert uav.chosen_under == Intent.HOLD
    assert start(module, restarted(Phase.LANDING, mode=LAND, firmware=0)) == FOUND_ARMED


@case
def on_the_ground_it_notices_a_mode_that_was_picked_meanwhile(module):
    for phase in (Phase.FLYING, Phase.PARKED):
        assert start(module, restarted(phase, armed=False, mode=LOITER))[0] == Event.TAKEOVER
        assert start(module, restarted(phase, armed=False, mode=GUIDED, firmware=0))[0] == Event.TAKEOVER
        assert start(module, restarted(phase, armed=False, mode=GUIDED)) == ON_THE_GROUND
        as_left = changed(restarted(phase, armed=False, mode=LAND), resumed_mode=LAND)
        assert start(module, as_left) == ON_THE_GROUND
    assert start(module, restarted(Phase.WAITING, armed=False, mode=LOITER)) == ON_THE_GROUND


@case
def before_it_works_on_it_listens_to_its_peers(module):
    def with_peers(intent):
        uav = changed(restarted(Phase.PARKED, armed=False), intent=intent)
        uav.team.heard_a_peer = True
        return uav

    assert start(module, with_peers(Intent.WORK), 5.9) is None
    assert (
        start(module, with_peers(Intent.WORK), 6.1) == start(module, with_peers(Intent.HOLD)) == ON_THE_GROUND
    )


@case
def after_a_takeover_it_lets_go_of_everything_until_it_is_told_to_work(module):
    for armed, event in ((True, Event.RECONSIDER), (False, Event.DISARMED)):
        uav = changed(aloft(), path=[1], at_target=True, land_asked=True, land_seen=True, lands_away=True)
        script = module.yielded(seeing(uav, mode=GUIDED))
        assert result_of(script) is None and uav.intent == Intent.RECALL and "Taken over" in said(uav)
        assert not (uav.path or uav.at_target)
        at(uav, NOW + 1000)
        assert result_of(script) is None
        changed(seeing(uav, armed=armed), intent=Intent.WORK)
        assert result_of(script) == event and uav.may_hover
        assert not (uav.land_asked or uav.land_seen or uav.lands_away)


def left_by_a_failsafe(module, mode=Px4.hover_mode):
    uav = seeing(aloft(firmware=PX4), mode=mode, failsafe=True, failsafe_s=NOW)
    script = module.yielded(uav)
    assert result_of(script) is None
    return uav, script


@case
def a_failsafe_that_only_hovers_for_fifteen_seconds_is_flown_home(module):
    uav, script = left_by_a_failsafe(module)
    at(uav, NOW + 14.9)
    assert result_of(script) is None
    at(uav, NOW + 15.1)
    assert result_of(script) == Event.RECONSIDER and uav.intent == Intent.RECALL and "hovering" in said(uav)


@case
def but_not_once_anything_else_has_flown_it(module):
    for report in ({"mode": Px4.land_mode}, {"mode": Px4.mission_mode}, {"armed": False}):
        uav, script = left_by_a_failsafe(module)
        seeing(uav, **report)
        assert result_of(script) is None
        seeing(at(uav, NOW + 20), mode=Px4.hover_mode, armed=True)
        assert result_of(script) is None


@pytest.mark.parametrize("check", case)
def test_takeover(check):
    check(takeover)


def test_each_small_mistake_about_a_takeover_fails_a_case():
    assert_all_noticed(takeover, case)
