"""What the flight logic needs of an autopilot, and the commands that all of them share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import kind, mav
from polehop_runtime.mavlink.commands import Command

ARM = Command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
DISARM = Command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)  # never forced, so an autopilot in the air refuses it
CAMERA_TRIGGERS = (  # the second is for a camera that refuses the first
    Command(mav.MAV_CMD_DO_DIGICAM_CONTROL, p5=1),
    Command(mav.MAV_CMD_IMAGE_START_CAPTURE, p3=1),
)
STREAM_PERIODS_S = {
    "GLOBAL_POSITION_INT": 1,
    "BATTERY_STATUS": 2,
    "SYS_STATUS": 2,
    "GPS_RAW_INT": 2,
    "EXTENDED_SYS_STATE": 2,
}


class Autopilot(ABC):
    name: str
    id_parameter: str  # sets its system id
    guided_modes: frozenset[int]  # the heartbeat's `custom_mode` while it takes off or follows a goto
    land_mode: int
    mode_names: Mapping[int, str]  # of those that a pilot or a failsafe is likely to choose
    enter_guided: Command
    land: Command  # straight down
    stream_periods_s: Mapping[str, float] = STREAM_PERIODS_S

    def streams(self) -> list[Command]:
        return [
            Command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind(name).id, period_s * 1e6)
            for name, period_s in self.stream_periods_s.items()
        ]

    @abstractmethod
    def take_off(self, altitude_m: float, home_m: float) -> Command:
        """Altitudes, here and below, are above mean sea level."""

    @abstractmethod
    def go_to(self, lat: float, lon: float, altitude_m: float, rated: UavType) -> Command: ...

    @abstractmethod
    def set_speeds(self, rated: UavType) -> list[Command]:
        """What has to follow the first goto of each sortie. The last sets the speed over the ground."""

    @abstractmethod
    def reset_battery(self, percent: int) -> Command | None:
        """None if the autopilot has to notice a charge by itself."""
