"""Flying a stored mission: what the two autopilots have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Protocol

from polehop_runtime.mavlink.codec import mav
from polehop_sim.vehicle.aim import Pointing
from polehop_sim.vehicle.body import Vector
from polehop_sim.vehicle.command import ReceivedCommand
from polehop_sim.vehicle.flight import Activity, Controller
from polehop_sim.vehicle.storage import MISSION, StoredLists

WAYPOINT: int = mav.MAV_CMD_NAV_WAYPOINT
LOITER_TIME: int = mav.MAV_CMD_NAV_LOITER_TIME
LOITER: int = mav.MAV_CMD_NAV_LOITER_UNLIM
TAKEOFF: int = mav.MAV_CMD_NAV_TAKEOFF
LAND: int = mav.MAV_CMD_NAV_LAND
RETURN: int = mav.MAV_CMD_NAV_RETURN_TO_LAUNCH
DELAY: int = mav.MAV_CMD_NAV_DELAY
JUMP: int = mav.MAV_CMD_DO_JUMP
PLACES = (WAYPOINT, LOITER_TIME, LOITER, TAKEOFF, LAND)
NAVIGATION = (*PLACES, RETURN, DELAY)
_MOST_JUMPS = 255  # in a row, with nothing between them

# An item at work. It is resumed before each step of the simulation, until it ends.
Task = Iterator[None]


class Guidance(Protocol):
    """What a mission commands."""

    flight: Controller
    aim: Pointing
    storage: StoredLists
    params: dict[str, float]
    armed: bool
    flown_s: float

    def point_of(self, item: ReceivedCommand) -> Vector: ...

    def perform(self, item: ReceivedCommand) -> None: ...

    def send(self, name: str, **fields: object) -> None: ...

    def report(self, name: str) -> None: ...

    def say(self, text: str) -> None: ...

    def disarm(self) -> None: ...


class Auto(ABC):
    FIRST = 0  # the first item that is flown

    def __init__(self, vehicle: Guidance) -> None:
        self.vehicle = vehicle
        self.index = 0
        self.running = self.complete = False
        self.speeds: dict[str, float] = {}  # that the mission has asked for, by the setpoint's names
        self._jumped: dict[int, int] = {}

    @property
    def items(self) -> list[ReceivedCommand]:
        return self.vehicle.storage.lists[MISSION]

    @property
    def state(self) -> int:
        if len(self.items) <= self.FIRST:
            return int(mav.MISSION_STATE_NO_MISSION)
        if self.complete or self.running:
            return int(mav.MISSION_STATE_COMPLETE if self.complete else mav.MISSION_STATE_ACTIVE)
        return int(mav.MISSION_STATE_NOT_STARTED)

    @abstractmethod
    def start(self) -> None:
        """The mode has been entered."""

    @abstractmethod
    def update(self) -> None: ...

    @abstractmethod
    def set_current(self, index: int) -> bool: ...

    @abstractmethod
    def changed(self, current: int | None) -> None:
        """The stored mission has changed."""

    def stop(self) -> None:
        self.running = False

    def _onward(self, index: int, counting: bool = False) -> Iterator[tuple[int, ReceivedCommand]]:
        """The items from this one on, through jumps. Only when `counting` are the jumps used up."""
        items, jumps = self.items, 0
        jumped = self._jumped if counting else dict(self._jumped)
        while self.FIRST <= index < len(items) and jumps < _MOST_JUMPS:
            item = items[index]
            if item.id != JUMP:
                yield index, item
            elif (item.p2 < 0 or jumped.get(index, 0) < item.p2) and math.isfinite(item.p1):
                jumped[index], index, jumps = jumped.get(index, 0) + 1, int(item.p1), jumps + 1
                continue
            index += 1

    def _reach(self, index: int) -> None:
        self.vehicle.send("MISSION_ITEM_REACHED", seq=index)

    def _wait(self, seconds: float) -> Task:
        end_s = self.vehicle.flown_s + seconds - 1e-6
        while self.vehicle.flown_s < end_s:
            yield

    def _fly_to(self, end: Vector, onward: Vector | None = None) -> Task:
        """On the ground, it goes nowhere."""
        flight = self.vehicle.flight
        flight.follow(end, onward, self.speeds)
        yield
        while flight.activity is Activity.LANDED or not flight.has_arrived():
            yield

    def _climb_to(self, z: float) -> Task:
        flight = self.vehicle.flight
        flight.take_off(z)
        while flight.activity is not Activity.STEERING:
            yield

    def _come_down(self) -> Task:
        while self.vehicle.flight.activity is not Activity.LANDED:
            yield


def finished(task: Task) -> bool:
    """Resume it."""
    return next(task, True) is True
