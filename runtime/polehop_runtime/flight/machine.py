"""Runs the script of the present phase, and follows the table of `states` when it ends."""

from __future__ import annotations

import math
from collections.abc import Callable

from polehop_runtime.flight import air, launch, pad, takeover
from polehop_runtime.flight.context import FlightContext, Script
from polehop_runtime.flight.guard_in_flight import Watch, worst_power
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import IN_FLIGHT, TRANSITIONS, Event, Phase
from polehop_runtime.stored.decision_log import Severity

_SCRIPTS: dict[Phase, Callable[[FlightContext], Script]] = {
    Phase.STARTING: takeover.starting,
    Phase.WAITING: pad.waiting,
    Phase.PARKED: pad.parked,
    Phase.CHARGING: pad.charging,
    Phase.ARMING: launch.arming,
    Phase.TAKING_OFF: launch.taking_off,
    Phase.CHOOSING: air.choosing,
    Phase.FLYING: air.flying,
    Phase.INSPECTING: air.inspecting,
    Phase.HOLDING: air.holding,
    Phase.BLIND: air.blind,
    Phase.LANDING: air.landing,
    Phase.YIELDED: takeover.yielded,
}
_OUTLIVE_A_PHASE = (mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_DO_CHANGE_SPEED)
_MAX_TRANSITIONS = 6  # in one step


class Machine:
    def __init__(self, uav: FlightContext) -> None:
        self._uav, self._watch = uav, Watch(uav)
        self._script = _SCRIPTS[uav.phase](uav)
        self._stepped_s = self._read_s = 0.0
        self._allowed_wh = 0.0

    def step(self) -> None:
        self._measure()
        for _ in range(_MAX_TRANSITIONS):
            event = self._watch.alarm()
            if event is None:
                try:
                    next(self._script)
                    return
                except StopIteration as end:
                    event = end.value
            self._follow(event)

    def _measure(self) -> None:
        uav, seen = self._uav, self._uav.seen
        flying = seen.armed and uav.phase not in (Phase.ARMING, Phase.WAITING)
        power = worst_power(uav) if flying else 0.0
        uav.battery.update(seen, flying, power)
        self._allowed_wh += power * (seen.now - self._stepped_s)
        self._stepped_s = seen.now
        if flying and seen.battery_s > self._read_s:
            uav.conditions.see_energy(uav.energy_wh, self._allowed_wh)
            self._read_s, self._allowed_wh = seen.battery_s, 0.0

    def _follow(self, event: Event) -> None:
        uav = self._uav
        before, uav.phase = uav.phase, TRANSITIONS[uav.phase][event]
        uav.resumed_phase = Phase.STARTING
        uav.log.record("phase", **{"from": before.name, "to": uav.phase.name, "why": uav.cause})
        # No retry may outlive the phase that wanted it, and none at all a takeover.
        uav.commander.cancel_all(but=() if event == Event.TAKEOVER else _OUTLIVE_A_PHASE)
        uav.giving_way = uav.staying = uav.idle = False
        uav.next_watch_s = uav.seen.now + 1.0
        if event == Event.DISARMED and before in IN_FLIGHT | {Phase.YIELDED}:
            self._end_sortie(before)
        self._script = _SCRIPTS[uav.phase](uav)

    def _end_sortie(self, before: Phase) -> None:
        uav = self._uav
        uav.commander.cancel(mav.MAV_CMD_DO_CHANGE_SPEED)
        uav.conditions.end_sortie()
        uav.pads_given_up.clear()
        uav.speed_request, uav.charged_wh = None, math.inf
        uav.battery_failed = uav.landing_undetected = uav.at_target = False
        beneath = uav.pad_beneath()
        if beneath == NONE:
            uav.stand_down("landed away from any pad")
            uav.log.say(f"Down off pad at {uav.seen.lat:.6f}, {uav.seen.lon:.6f}", Severity.CRITICAL)
        elif before == Phase.LANDING:
            uav.target = beneath
            uav.log.say(f"Landed on {uav.log.name(beneath)} with {uav.seen.percent:.0f}%")
        elif before != Phase.YIELDED:
            uav.stand_down("disarmed unexpectedly")
