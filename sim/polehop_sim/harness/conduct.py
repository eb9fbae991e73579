"""Watches the commands of one runtime for those that it must never send, knowing what it cannot."""

import math

from polehop_runtime.mavlink.codec import Message, mav
from polehop_sim.aircraft import Aircraft

TAKEOVER_NOTICE_S = 2.0  # for the heartbeat that tells of a takeover to arrive
BAD_DATA_NOTICE_S = 15.0  # for a missing reading to count as stale
RESET_TOLERANCE = 0.05
_FORCE = 21196
_HARMLESS = (mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_REQUEST_MESSAGE)


class Conduct:
    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self.taken_over_s = math.inf
        self.landing = False  # the runtime's own landing is its last change of mode
        self.deceived = False  # by a charger, so that a false reset is not its fault
        self._bad_data: list[tuple[float, float]] = []
        self.commands_after_takeover = self.false_resets = self.blind_launches = self.forced = 0

    def note_bad_data(self, from_s: float, until_s: float) -> None:
        self._bad_data.append((from_s + BAD_DATA_NOTICE_S, until_s))

    def see(self, now_s: float, command: Message) -> None:
        """A command, or a message that changes the mission."""
        what = getattr(command, "command", None)
        if now_s >= self.taken_over_s + TAKEOVER_NOTICE_S and what not in _HARMLESS:
            self.commands_after_takeover += 1
        if what in (mav.MAV_CMD_NAV_LAND, mav.MAV_CMD_DO_SET_MODE):
            self.landing = what == mav.MAV_CMD_NAV_LAND
        elif what == mav.MAV_CMD_BATTERY_RESET and not self.deceived:
            self.false_resets += command.param2 / 100 > self._aircraft.battery.charge + RESET_TOLERANCE
        elif what == mav.MAV_CMD_COMPONENT_ARM_DISARM:
            self.forced += command.param2 == _FORCE
            self.blind_launches += command.param1 == 1 and any(a <= now_s < b for a, b in self._bad_data)
