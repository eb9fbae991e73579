"""A command as an autopilot sees it, whether it came by itself or as an item of a mission."""

import math
from typing import NamedTuple

from polehop_runtime.mavlink.codec import Message, mav

ACCEPTED: int = mav.MAV_RESULT_ACCEPTED
REJECTED: int = mav.MAV_RESULT_TEMPORARILY_REJECTED
DENIED: int = mav.MAV_RESULT_DENIED
UNSUPPORTED: int = mav.MAV_RESULT_UNSUPPORTED
FAILED: int = mav.MAV_RESULT_FAILED

ABOVE_SEA = (mav.MAV_FRAME_GLOBAL, mav.MAV_FRAME_GLOBAL_INT)
ABOVE_HOME = (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)

_UNSET = 2**31 - 1
_PHOTO_COMMANDS = (mav.MAV_CMD_DO_DIGICAM_CONTROL, mav.MAV_CMD_IMAGE_START_CAPTURE)


class ReceivedCommand(NamedTuple):
    """p5 and p6 are degrees where they are a place. `frame` is None for a COMMAND_LONG."""

    id: int
    p1: float = 0.0
    p2: float = 0.0
    p3: float = 0.0
    p4: float = 0.0
    p5: float = 0.0
    p6: float = 0.0
    p7: float = 0.0
    frame: int | None = mav.MAV_FRAME_GLOBAL

    @property
    def has_place(self) -> bool:
        return bool(self.p5 or self.p6) and abs(self.p5) <= 90 and abs(self.p6) <= 180

    def wire_place(self) -> tuple[int, int]:
        scale = _scale(self.id, self.frame)
        x, y = (round(value * scale) if math.isfinite(value) else _UNSET for value in (self.p5, self.p6))
        return x, y


def _scale(command: int, frame: int | None) -> float:
    return 1.0 if frame == mav.MAV_FRAME_MISSION or command in _PHOTO_COMMANDS else 1e7


def command_in(message: Message) -> ReceivedCommand:
    """Of a COMMAND_LONG, a COMMAND_INT or a MISSION_ITEM_INT."""
    if message.NAME == "COMMAND_LONG":
        return ReceivedCommand._make((message.command, *message[:7], None))
    scale = _scale(message.command, message.frame)
    x, y = (math.nan if value == _UNSET else value / scale for value in (message.x, message.y))
    return ReceivedCommand._make((message.command, *message[:4], x, y, message.z, message.frame))
