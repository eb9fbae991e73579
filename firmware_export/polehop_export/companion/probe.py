"""Asks the autopilot whether it is armed, for a deploy to a companion where no runtime is running."""

from __future__ import annotations

import errno
import os
import time
from collections.abc import Collection
from contextlib import closing

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink import links
from polehop_runtime.mavlink.codec import Reader, Writer, mav

_LISTEN_S = 3  # heartbeats come every second
_SHUT_OUT = (errno.EAGAIN, errno.EBUSY, errno.EACCES)  # the autopilot may well be there


def probe(url: str, numbers: Collection[int]) -> str:
    """One of "armed", "disarmed" and "silent". Other UAVs' heartbeats on the link do not count."""
    reader, writer = Reader(["HEARTBEAT"]), Writer(min(numbers), mav.MAV_COMP_ID_ONBOARD_COMPUTER)
    hello = writer.encode(
        "HEARTBEAT", type=mav.MAV_TYPE_ONBOARD_CONTROLLER, autopilot=mav.MAV_AUTOPILOT_INVALID
    )
    heard: set[int] = set()
    with closing(links.open_link(url)) as link:
        deadline, greeted = time.monotonic() + _LISTEN_S, False
        while time.monotonic() < deadline and len(heard) < len(numbers):
            for beat in reader.feed(link.receive()):
                if beat.from_system in numbers and beat.from_component == mav.MAV_COMP_ID_AUTOPILOT1:
                    if beat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED:
                        return "armed"
                    heard.add(beat.from_system)
            if not greeted:  # a UDP server sends only to those it has heard
                link.send(hello)
                greeted = True
            links.wait([link], 0.1)
        if not heard and any(os.strerror(code) in link.error for code in _SHUT_OUT):
            raise InputError(f"{url}: {link.error}. Stop what else uses it, or give this user access to it.")
    return "disarmed" if heard else "silent"
