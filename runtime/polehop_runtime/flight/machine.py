"""Runs the script of the present phase, and follows the table of `states` when it ends."""

from __future__ import annotations

from collections.abc import Callable

from polehop_runtime.flight import air, charging, landing, launch, pad, service, takeover, working_day
from polehop_runtime.flight.context import FlightContext, Script
from polehop_runtime.flight.guard_in_flight import Guard, worst_power
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import ALOFT, IN_FLIGHT, ON_PAD, TRANSITIONS, Event, Phase
from polehop_runtime.stored.decision_log import Severity

_SCRIPTS: dict[Phase, Callable[[FlightContext], Script]] = {
    Phase.STARTING: takeover.starting,
    Phase.WAITING: pad.waiting,
    Phase.PARKED: pad.parked,
    Phase.CHARGING: charging.charging,
    Phase.ARMING: launch.arming,
    Phase.TAKING_OFF: launch.taking_off,
    Phase.CHOOSING: air.choosing,
    Phase.FLYING: air.flying,
    Phase.INSPECTING: air.inspecting,
    Phase.HOLDING: air.holding,
    Phase.BLIND: air.blind,
    Phase.LANDING: landing.landing,
    Phase.YIELDED: takeover.yielded,
}
_OUTLIVE_A_PHASE = (
    mav.MAV_CMD_SET_MESSAGE_INTERVAL,
    mav.MAV_CMD_DO_SET_MISSION_CURRENT,
    mav.MAV_CMD_DO_SET_MODE,
)
_OUTLIVE: dict[Event, tuple[int, ...]] = {
    Event.TAKEOVER: (),
    Event.DISARMED: (mav.MAV_CMD_SET_MESSAGE_INTERVAL,),
}
_MAY_LAND = (Phase.LANDING, Phase.BLIND, Phase.CHOOSING)  # in the last two, the mission flies on unwatched
_NOT_YET_FLYING = (Phase.ARMING, Phase.WAITING)
_MAX_TRANSITIONS = 6  # in one step


class Machine:
    def __init__(self, uav: FlightContext) -> None:
        self._uav, self._guard = uav, Guard(uav)
        self._mode, self._failsafe = -1, False
        self._script = _SCRIPTS[uav.phase](uav)
        self._stepped_s = self._read_s = 0.0
        self._allowed_wh = 0.0

    def step(self) -> None:
        self._measure()
        self._track()
        service.track(self._uav)
        for _ in range(_MAX_TRANSITIONS):
            event = self._alarm()
            if event is None:
                try:
                    next(self._script)
                    return
                except StopIteration as end:
                    event = end.value
            self._follow(event)

    def _alarm(self) -> Event | None:
        """What cuts a phase short: someone else taking the aircraft, bad telemetry, and the guard."""
        uav, seen, phase = self._uav, self._uav.seen, self._uav.phase
        changed_mode, self._mode = self._mode not in (-1, seen.mode), seen.mode
        if phase in ON_PAD or phase == Phase.ARMING:
            return takeover.taken_on_the_ground(uav, changed_mode)
        if phase not in IN_FLIGHT:
            return None
        if not seen.armed:
            return uav.because(Event.DISARMED, "disarmed")
        if event := takeover.taken_in_flight(uav):
            return event
        if seen.failsafe != self._failsafe:
            self._failsafe = seen.failsafe
            news = (
                "Autopilot failsafe: the mission goes on" if seen.failsafe else "Autopilot failsafe is over"
            )
            uav.log.say(news, Severity.WARNING)
        if phase not in ALOFT:
            return None
        if not seen.located:
            return uav.because(Event.NO_POSITION, "no position" if seen.linked else "link lost")
        return self._guard.alarm()

    def _track(self) -> None:
        uav, loader = self._uav, self._uav.loader
        if correction_m := uav.drift.correction_m(uav.seen, uav.phase in IN_FLIGHT):
            uav.altitude_offset_m += correction_m
            uav.change_of_plan = "the altitude has drifted"
            uav.log.say(f"Altitude has drifted {correction_m:+.1f} m: corrected")
        if loader.course or loader.busy:
            here = uav.here()
            loader.step(here)
            if loader.course and uav.phase in IN_FLIGHT:
                uav.follow_course(loader.course, here)

    def _measure(self) -> None:
        uav, seen = self._uav, self._uav.seen
        flying = seen.armed and uav.phase not in _NOT_YET_FLYING
        power = worst_power(uav) if flying else 0.0
        packs = uav.battery.packs
        uav.battery.update(seen, flying, power)
        if uav.battery.packs != packs:
            uav.note_other_pack()
        uav.navigator.time_left_s = working_day.time_left_s(uav)
        self._allowed_wh += power * (seen.now - self._stepped_s)
        self._stepped_s = seen.now
        if flying and seen.battery_s > self._read_s:
            if uav.battery.checked:  # what that check takes off was never there, and is no drain
                uav.conditions.see_energy(uav.energy_wh, self._allowed_wh)
            self._read_s, self._allowed_wh = seen.battery_s, 0.0

    def _follow(self, event: Event) -> None:
        uav = self._uav
        before, uav.phase = uav.phase, TRANSITIONS[uav.phase][event]
        uav.resumed_phase = Phase.STARTING
        uav.log.record("phase", **{"from": before.name, "to": uav.phase.name, "why": uav.cause})
        # No retry may outlive the phase that wanted it, and none at all a takeover.
        let_go = event in _OUTLIVE
        uav.commander.cancel_all(but=_OUTLIVE.get(event, _OUTLIVE_A_PHASE))
        if let_go:
            uav.giving_way = False
        uav.staying = uav.idle = False
        uav.next_watch_s = uav.seen.now + 1.0
        if event == Event.DISARMED and before in IN_FLIGHT | {Phase.YIELDED}:
            self._end_sortie(before)
            service.track(uav)
        if let_go:
            uav.loader.forget()
        self._script = _SCRIPTS[uav.phase](uav)

    def _end_sortie(self, before: Phase) -> None:
        uav = self._uav
        uav.end_sortie()
        beneath = uav.pad_beneath()
        if beneath == NONE:
            uav.stand_down("landed away from any pad")
            uav.log.say(f"Down off pad at {uav.seen.lat:.6f}, {uav.seen.lon:.6f}", Severity.CRITICAL)
        elif before in _MAY_LAND or (uav.loader.course and uav.course.stop.lands):
            uav.target = beneath
            uav.log.say(f"Landed on {uav.log.name(beneath)} with {uav.seen.percent:.0f}%")
        elif before != Phase.YIELDED:
            uav.stand_down("disarmed unexpectedly")
