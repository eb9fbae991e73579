"""One item of an autopilot's mission, and the kinds that every autopilot reads alike."""

from __future__ import annotations

from typing import NamedTuple

from polehop_runtime.mavlink.codec import Writer, kind, mav
from polehop_runtime.mavlink.commands import AUTOPILOT


class Item(NamedTuple):
    command: int
    p1: float = 0.0
    p2: float = 0.0
    p3: float = 0.0
    p4: float = 0.0
    p5: float = 0.0
    p6: float = 0.0
    p7: float = 0.0
    positional: bool = False  # p5 to p7 are degrees and metres above sea level

    @property
    def frame(self) -> int:
        return int(mav.MAV_FRAME_GLOBAL if self.positional else mav.MAV_FRAME_MISSION)

    def encode(self, writer: Writer, seq: int, current: bool) -> bytes:
        scale = 1e7 if self.positional else 1
        place = (round(self.p5 * scale), round(self.p6 * scale), self.p7)
        address = (seq, self.command, writer.system, AUTOPILOT)
        return writer.pack(kind("MISSION_ITEM_INT"), *self[1:5], *place, *address, self.frame, current, 1, 0)


TRIGGERS = (  # the second is for a camera that ignores the first
    Item(mav.MAV_CMD_DO_DIGICAM_CONTROL, p5=1),
    Item(mav.MAV_CMD_IMAGE_START_CAPTURE, p3=1),
)
GROUND_SPEED, CLIMB_SPEED, DESCENT_SPEED = 1, 2, 3


def change_speed(which: int, speed: float) -> Item:
    return Item(mav.MAV_CMD_DO_CHANGE_SPEED, which, speed, -1)
