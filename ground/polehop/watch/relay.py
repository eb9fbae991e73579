"""Holds the fleet's links, and shares them with other programs."""

import math
import secrets
import time
from collections.abc import Sequence

from polehop.station.client import SYSTEM
from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import Message, Reader, Writer, mav
from polehop_runtime.mavlink.commands import AUTOPILOT, Command
from polehop_runtime.mavlink.links import Link, wait

_HEARTBEAT_S = 1.0
_WAIT_S = 0.1


class Relay:
    """All that the `radios` hear goes to the `forwards`, and all that those say goes to the radios.

    It sends a heartbeat of its own, because routers send only to those they have heard. The heartbeat is
    marked for each side, so that one which comes back shows a loop.
    """

    def __init__(self, radios: Sequence[Link], forwards: Sequence[Link]) -> None:
        self.radios, self.forwards = radios, forwards
        self._readers = {link: Reader() for link in (*radios, *forwards)}
        self._writer = Writer(SYSTEM, mav.MAV_COMP_ID_USER1)
        self._up_mark, self._down_mark = secrets.randbits(32), secrets.randbits(32)
        self._spoke_s = -math.inf

    def exchange(self) -> list[Message]:
        """Wait a moment for messages from either side, and pass them on."""
        wait(list(self._readers), _WAIT_S)
        down = [message for link in self.radios for message in self._read(link)]
        up = [message for link in self.forwards for message in self._read(link)]
        beats = time.monotonic() - self._spoke_s >= _HEARTBEAT_S
        if beats:
            self._spoke_s = time.monotonic()
        for links, mark, messages in (
            (self.radios, self._up_mark, up),
            (self.forwards, self._down_mark, down),
        ):
            frames = [self._heartbeat(mark)] if beats else []
            frames += (message.raw for message in messages)
            for link in links:
                link.send_frames(frames)
        return up + down

    def ask(self, number: int, requests: Sequence[Command]) -> None:
        frames = [request.encode(self._writer, number, AUTOPILOT) for request in requests]
        for link in self.radios:
            link.send_frames(frames)

    def _heartbeat(self, mark: int) -> bytes:
        return self._writer.encode(
            "HEARTBEAT", autopilot=mav.MAV_AUTOPILOT_INVALID, custom_mode=mark, mavlink_version=3
        )

    def _read(self, link: Link) -> list[Message]:
        messages = []
        for message in self._readers[link].feed(link.receive()):
            mark = message.custom_mode if message.NAME == "HEARTBEAT" else None
            if mark not in (self._up_mark, self._down_mark):
                messages.append(message)
            elif mark == self._down_mark or link in self.forwards:  # a broadcast radio may hear itself
                raise InputError(
                    f"{link.url}: what this command sends comes back to it there, and would circle for ever. "
                    "Give --forward a port that only the other program uses."
                )
        return messages
