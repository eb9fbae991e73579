"""How ArduCopter stores and flies a mission. Item 0 is home, and is never flown."""

import math
from itertools import islice
from typing import ClassVar

from polehop_runtime.mavlink.codec import Message, mav
from polehop_sim.vehicle import auto
from polehop_sim.vehicle.auto import Auto, Guidance, Task, finished
from polehop_sim.vehicle.body import Vector
from polehop_sim.vehicle.command import ABOVE_HOME, ABOVE_SEA, ReceivedCommand
from polehop_sim.vehicle.flight import Activity
from polehop_sim.vehicle.storage import FENCE, MISSION, RALLY, STORED, StoredLists, Upload

_KNOWN = (
    *auto.NAVIGATION,
    auto.JUMP,
    mav.MAV_CMD_CONDITION_DELAY,
    mav.MAV_CMD_CONDITION_YAW,
    mav.MAV_CMD_DO_CHANGE_SPEED,
    mav.MAV_CMD_DO_SET_ROI,
    mav.MAV_CMD_DO_SET_ROI_LOCATION,
    mav.MAV_CMD_DO_SET_ROI_NONE,
    mav.MAV_CMD_DO_MOUNT_CONTROL,
    mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW,
    mav.MAV_CMD_DO_DIGICAM_CONTROL,
    mav.MAV_CMD_IMAGE_START_CAPTURE,
    mav.MAV_CMD_DO_LAND_START,
    mav.MAV_CMD_JUMP_TAG,
)
_YAW_MAY_BE_NAN = (auto.WAYPOINT, auto.LOITER, auto.TAKEOFF, auto.LAND)
_WATCHED_ITEMS = 3  # a change in so many navigation items, from the current one on, restarts that one
_TAKES_OFF_UNAIDED = 2  # a bit of AUTO_OPTIONS


class ArduCopterStorage(StoredLists):
    """Each item of a mission takes effect as it arrives, so an upload that breaks off leaves a mixture."""

    CAPACITY: ClassVar = {MISSION: 718, FENCE: 70, RALLY: 46}
    REQUEST = "MISSION_REQUEST"
    PATIENCE_S = 8.0

    def _open(self, now_s: float, message: Message) -> int | None:
        items = self.lists[message.mission_type]
        if self.upload:
            return int(mav.MAV_MISSION_DENIED)
        if message.NAME == "MISSION_COUNT":
            self.upload = Upload(message, 0, message.count - 1, now_s)
            if message.mission_type == MISSION:
                del items[message.count :]
        elif message.mission_type == MISSION and 0 <= message.start_index <= message.end_index <= len(items):
            self.upload = Upload(message, message.start_index, message.end_index, now_s)
        else:
            return int(mav.MAV_MISSION_ERROR)
        return None

    def _objection(self, item: ReceivedCommand) -> int:
        for number, value in enumerate(item[1:5]):
            if not math.isfinite(value) and not (number == 3 and item.id in _YAW_MAY_BE_NAN):
                return int(mav.MAV_MISSION_INVALID_PARAM1 + number)
        if item.id not in _KNOWN:
            return int(mav.MAV_MISSION_UNSUPPORTED)
        if item.id in auto.PLACES:
            if item.frame not in (*ABOVE_SEA, *ABOVE_HOME, mav.MAV_FRAME_MISSION):
                return int(mav.MAV_MISSION_UNSUPPORTED_FRAME)
            if not (abs(item.p5) <= 90 and abs(item.p6) <= 180 and math.isfinite(item.p7)):
                return int(mav.MAV_MISSION_INVALID_PARAM5_X)
        return STORED

    def _out_of_turn(self, message: Message) -> None:
        self._acknowledge(message, mav.MAV_MISSION_INVALID_SEQUENCE)

    def _take(self, upload: Upload, item: ReceivedCommand) -> None:
        if upload.opening.mission_type != MISSION:
            super()._take(upload, item)
            return
        self.lists[MISSION][upload.due : upload.due + 1] = [item]
        self._changed(MISSION, None)

    def _finish(self, upload: Upload) -> None:
        if upload.opening.mission_type != MISSION:
            super()._finish(upload)


class ArduCopterAuto(Auto):
    """The items between two navigation items run one by one beside the second, and end with it."""

    FIRST = 1

    def __init__(self, vehicle: Guidance) -> None:
        super().__init__(vehicle)
        self.cleared_for_take_off = False  # by MISSION_START, in place of a pilot's throttle
        self._navigation: Task | None = None
        self._actions: Task = iter(())
        self._resume_at = self.FIRST
        self._watched: list[tuple[int, ReceivedCommand]] = []
        self._touched = False

    def starts_with_take_off(self) -> bool:
        coming = (item.id for _, item in self._onward(self._resume_at) if item.id in auto.NAVIGATION)
        return next((command for command in coming if command != auto.DELAY), None) == auto.TAKEOFF

    def start(self) -> None:
        if self.complete or self.vehicle.params["MIS_RESTART"]:
            self.rewind()
        self.running, self.complete, self._navigation = True, False, None

    def rewind(self) -> None:
        """As at every disarming."""
        self.index, self._resume_at, self._navigation = 0, self.FIRST, None
        self._jumped.clear()

    def set_current(self, index: int) -> bool:
        """A mission that has ended does not run again until it is started."""
        if index >= len(self.items) or len(self.items) <= self.FIRST:
            return False
        self._resume_at, self.complete = max(index, self.FIRST), False
        if self.running:
            self._advance(self._resume_at)
        else:
            self.index = next((at for at, _ in self._coming(self._resume_at)), self.index)
            self.vehicle.report("MISSION_CURRENT")
        return True

    def changed(self, current: int | None) -> None:
        self._touched = True

    def update(self) -> None:
        if self._touched:
            self._touched, before, self._watched = False, self._watched, self._coming(self.index)
            if repr(before) != repr(self._watched) and self._navigation and self.vehicle.flight.segment:
                self.vehicle.say("Auto mission changed, restarted command")
                self.set_current(self.index)
        if self._navigation is None:
            self._advance(self._resume_at)
        elif finished(self._navigation):
            self._reach(self.index)
            self._advance(self.index + 1)
        else:
            finished(self._actions)

    def _coming(self, index: int) -> list[tuple[int, ReceivedCommand]]:
        navigation = (pair for pair in self._onward(index) if pair[1].id in auto.NAVIGATION)
        return list(islice(navigation, _WATCHED_ITEMS))

    def _advance(self, start: int) -> None:
        vehicle, actions, goal = self.vehicle, [], None
        for index, item in self._onward(start, counting=True):
            if item.id in auto.NAVIGATION:
                self.index, self._resume_at, goal = index, index, item
                break
            actions.append((index, item))
        self._actions = self._act(actions)
        finished(self._actions)  # the first one begins before the navigation item, which may undo it
        if goal is None:
            self.running, self.complete, self._navigation = False, True, None
            if vehicle.flight.activity is Activity.LANDED:
                vehicle.disarm()
            elif not vehicle.flight.has_arrived():
                vehicle.flight.hold()
        else:
            self._watched, self._navigation = self._coming(self.index), self._navigate(goal)
            finished(self._navigation)
            finished(self._actions)
        vehicle.report("MISSION_CURRENT")

    def _act(self, actions: list[tuple[int, ReceivedCommand]]) -> Task:
        for place, (index, item) in enumerate(actions):
            self.vehicle.perform(item)
            waiting = self._wait(item.p1 if item.id == mav.MAV_CMD_CONDITION_DELAY else 0.0)
            if not place:
                finished(waiting)
                yield
            yield from waiting
            while item.id == mav.MAV_CMD_CONDITION_YAW and self.vehicle.aim.yaw_error() > 2:
                yield
            self._reach(index)

    def _navigate(self, item: ReceivedCommand) -> Task:
        vehicle, flight = self.vehicle, self.vehicle.flight
        if item.id == auto.DELAY:
            yield from self._wait(item.p1)
        elif item.id == auto.TAKEOFF:
            unaided = int(vehicle.params["AUTO_OPTIONS"]) & _TAKES_OFF_UNAIDED
            while flight.body.on_ground and not (vehicle.armed and (self.cleared_for_take_off or unaided)):
                yield
            yield from self._climb_to(max(vehicle.point_of(item)[2], flight.here[2] + flight.body.on_ground))
        elif item.id in (auto.LAND, auto.RETURN):
            yield from self._land(item)
        else:
            vehicle.aim.wanted_yaw = None if vehicle.params["WP_YAW_BEHAVIOR"] else vehicle.aim.wanted_yaw
            end = self._place(item, flight.target if flight.has_arrived() else flight.here)
            hold_s = math.inf if item.id == auto.LOITER else int(item.p1)
            following = next((after for _, after in self._coming(self.index + 1)), None)
            passes = item.id == auto.WAYPOINT and not hold_s and following and following.id in auto.PLACES[:3]
            yield from self._fly_to(end, self._place(following, end) if following and passes else None)
            yield from self._wait(hold_s)

    def _place(self, item: ReceivedCommand, default: Vector) -> Vector:
        """Zeros stand for where it is."""
        x, y, z = self.vehicle.point_of(item)
        return (
            (x, y, z if item.p7 else default[2])
            if item.has_place
            else (*default[:2], z if item.p7 else default[2])
        )

    def _land(self, item: ReceivedCommand) -> Task:
        vehicle, flight, precise = (
            self.vehicle,
            self.vehicle.flight,
            bool(self.vehicle.params["PLND_ENABLED"]),
        )
        if item.id == auto.RETURN:
            flight.go_home(precise)
        elif item.has_place and flight.activity is not Activity.LANDED:
            yield from self._fly_to((*vehicle.point_of(item)[:2], flight.here[2]))
            flight.land(precise, flight.target)
        else:
            flight.land(precise)
        yield
        yield from self._come_down()
        if vehicle.armed:
            vehicle.disarm()
        while True:
            yield
