"""Switches ArduCopter's precision landing on for a dock, and off for every other landing.

While it is on, ArduCopter follows any beacon that it sees in any landing. A UAV that comes down on its own
spot would be led onto the dock beside it, which may be taken. PX4 does so only where an item asks for it.
"""

from __future__ import annotations

import math

from polehop_runtime.mavlink.codec import Message, Writer, mav, text_of
from polehop_runtime.mavlink.commands import AUTOPILOT, RETRY_S

PARAMETER = "PLND_ENABLED"


class BeaconSwitch:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._is_on: bool | None = None  # as last reported
        self._wanted: bool | None = None
        self._due_s = -math.inf

    @property
    def pending(self) -> bool:
        return self._wanted is not None and self._wanted != self._is_on

    def want(self, on: bool | None) -> None:
        """None leaves it as it is."""
        if on != self._wanted:
            if self.pending:  # a request may have arrived, though its answer did not
                self._is_on = None
            self._wanted, self._due_s = on, -math.inf

    def hear(self, value: Message) -> None:
        if text_of(value.param_id) == PARAMETER:
            self._is_on = bool(value.param_value)

    def frames(self, now: float) -> bytes:
        if not self.pending or now < self._due_s:
            return b""
        self._due_s = now + RETRY_S
        return self._writer.encode(
            "PARAM_SET",
            target_system=self._writer.system,
            target_component=AUTOPILOT,
            param_id=PARAMETER.encode(),
            param_value=bool(self._wanted),
            param_type=mav.MAV_PARAM_TYPE_INT8,
        )
