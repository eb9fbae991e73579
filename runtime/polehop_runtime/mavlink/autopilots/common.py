"""What the flight logic needs of an autopilot, and the commands that all of them share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import kind, mav
from polehop_runtime.mavlink.commands import Command
from polehop_runtime.mavlink.items import Item

ARM = Command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
DISARM = Command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)  # never forced, so an autopilot in the air refuses it
STREAM_PERIODS_S = {
    "GLOBAL_POSITION_INT": 1,
    "MISSION_CURRENT": 1,
    "BATTERY_STATUS": 2,
    "SYS_STATUS": 2,
    "GPS_RAW_INT": 1,
    "EXTENDED_SYS_STATE": 2,
}

Place = tuple[float, float, float]  # degrees, and metres above sea level


class Autopilot(ABC):
    name: str
    id_parameter: str  # sets its system id
    mission_mode: int  # the heartbeat's `custom_mode` while it flies a mission
    hover_mode: int  # in which it holds its place and waits for a command
    arming_mode: int
    land_mode: int
    mode_names: Mapping[int, str]  # of those that a pilot or a failsafe is likely to choose
    enter_arming_mode: Command
    enter_mission_mode: Command
    start_mission: Command | None  # once armed, unless arming starts it
    # Whether a mission takes effect item by item, so that a new one has to be written beside the old one.
    needs_slots: bool
    drops_missions: bool  # whether it may accept a mission, find it infeasible, and hover with none
    follows_any_beacon: bool  # whether precision landing is for all landings or none
    counts_charge: bool  # whether its percentage counts what was drawn, or else follows the voltage
    any_yaw: float  # an item's heading when it does not matter
    land: Command  # straight down
    stream_periods_s: Mapping[str, float] = STREAM_PERIODS_S

    @property
    def own_modes(self) -> tuple[int, int]:
        """The modes that the runtime may find an aircraft in and take it on."""
        return self.mission_mode, self.hover_mode

    def streams(self, gimbal: bool) -> list[Command]:
        """Ask where the `gimbal` points only on a site that has aimed shots."""
        periods_s = {**self.stream_periods_s, **({"GIMBAL_DEVICE_ATTITUDE_STATUS": 1} if gimbal else {})}
        return [
            Command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind(name).id, period_s * 1e6)
            for name, period_s in periods_s.items()
        ]

    @abstractmethod
    def waypoint(self, place: Place, hold_s: float, yaw: float | None) -> Item: ...

    @abstractmethod
    def aim(self, yaw: float | None, pitch: float) -> list[Item]:
        """What comes before a shot's waypoint. With a fixed camera only the yaw has any effect."""

    @abstractmethod
    def speeds(self, rated: UavType) -> list[Item]: ...

    @abstractmethod
    def failsafe_share(self, parameters: Mapping[str, float], battery_id: int) -> float:
        """The share of the battery at which its failsafe takes the aircraft; 0 if that is not known."""

    def reset_battery(self, percent: float, battery_id: int) -> Command:
        """Only for an autopilot that `counts_charge`."""
        return Command(mav.MAV_CMD_BATTERY_RESET, 1 << battery_id, percent)
