"""Asks each autopilot for the telemetry that the page and the audit need. It has no I/O and no clock.

ArduCopter sends little but heartbeats on a port until it is asked, and the companion asks only on its own.
"""

from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.codec import Message, kind
from polehop_runtime.mavlink.commands import AUTOPILOT, Command

_MISSED_BEATS = 6  # counting heartbeats asks nothing of a UAV that is out of range


class StreamRequests:
    """Only what does not come is asked for, so a rate that a ground station has chosen stays."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._missed: dict[tuple[int, int], int] = {}  # heartbeats, by UAV number and message id

    def hear(self, message: Message) -> list[Command]:
        """The requests to send to the autopilot that sent this."""
        number = message.from_system
        if message.from_component != AUTOPILOT or not 1 <= number <= len(self._site.uavs):
            return []
        self._missed[number, kind(message.NAME).id] = 0
        if message.NAME != "HEARTBEAT" or message.autopilot not in BY_FIRMWARE:
            return []
        due = []
        for request in BY_FIRMWARE[message.autopilot].streams(self._site.knows_wires):
            stream = number, int(request.p1)
            self._missed[stream] = (self._missed.get(stream, 0) + 1) % _MISSED_BEATS
            if not self._missed[stream]:
                due.append(request)
        return due
