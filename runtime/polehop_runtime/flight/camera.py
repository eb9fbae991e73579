"""Triggering the camera."""

from __future__ import annotations

import math
from collections.abc import Generator

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.autopilots.common import CAMERA_TRIGGERS
from polehop_runtime.stored.decision_log import Severity


def photograph(uav: FlightContext) -> Generator[None, None, bool]:
    photo_s = uav.seen.photo_s
    uav.triggers += 1
    if uav.triggers == 2 and photo_s == -math.inf:  # ArduCopter accepts a trigger even with no camera
        uav.log.say("No camera feedback: check that photos are taken", Severity.WARNING)
    for trigger in CAMERA_TRIGGERS:
        request = uav.commander.send(trigger)
        while request.result is None and uav.seen.photo_s == photo_s:
            yield
        uav.commander.cancel(trigger.id)
        if request.accepted or uav.seen.photo_s != photo_s:
            return True
    return False
