"""How PX4 stores and flies a mission."""

import math
from collections.abc import Callable
from typing import ClassVar

from polehop_runtime.mavlink.codec import Message, mav
from polehop_sim.vehicle import auto
from polehop_sim.vehicle.auto import Auto, Guidance, Task, finished
from polehop_sim.vehicle.body import Vector
from polehop_sim.vehicle.command import ABOVE_HOME, ABOVE_SEA, ReceivedCommand
from polehop_sim.vehicle.storage import FENCE, MISSION, RALLY, STORED, StoredLists, Upload

_WITH_A_PLACE = (*auto.PLACES, mav.MAV_CMD_DO_SET_ROI_LOCATION, mav.MAV_CMD_DO_SET_ROI)
_WITHOUT = (
    auto.RETURN,
    auto.DELAY,
    auto.JUMP,
    mav.MAV_CMD_DO_CHANGE_SPEED,
    mav.MAV_CMD_DO_SET_ROI_NONE,
    mav.MAV_CMD_DO_MOUNT_CONTROL,
    mav.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE,
    mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW,
    mav.MAV_CMD_DO_DIGICAM_CONTROL,
    mav.MAV_CMD_IMAGE_START_CAPTURE,
    mav.MAV_CMD_DO_LAND_START,
)
_NEEDED = {1: (auto.TAKEOFF,), 2: (auto.LAND,), 3: (auto.TAKEOFF, auto.LAND)}  # by MIS_TKO_LAND_REQ
_CREEP_S, _SHORT_MOVE_M = 2.0, 15.0  # it is this much later at the end of a longer move, where it stops


class Px4Storage(StoredLists):
    """A list is replaced only once the new one is whole."""

    CAPACITY: ClassVar = {MISSION: 500, FENCE: 64, RALLY: 32}
    REQUEST = "MISSION_REQUEST_INT"
    PATIENCE_S = 6.0

    def _open(self, now_s: float, message: Message) -> int | None:
        if message.NAME != "MISSION_COUNT":
            return int(mav.MAV_MISSION_UNSUPPORTED)
        if self.upload:
            self.upload.heard_s = now_s  # so whoever keeps trying keeps it busy
            return int(mav.MAV_MISSION_ERROR) if self.upload.due else None
        self.upload = Upload(message, 0, message.count - 1, now_s)
        return None

    def _objection(self, item: ReceivedCommand) -> int:
        if item.frame not in (*ABOVE_SEA, *ABOVE_HOME, mav.MAV_FRAME_MISSION):
            return int(mav.MAV_MISSION_UNSUPPORTED_FRAME)
        known = _WITHOUT if item.frame == mav.MAV_FRAME_MISSION else _WITH_A_PLACE
        return STORED if item.id in known else int(mav.MAV_MISSION_UNSUPPORTED)


class Px4Auto(Auto):
    """One item at a time. A mission that fails its check is stored all the same, and cannot be flown."""

    def __init__(self, vehicle: Guidance, inside_fence: Callable[[Vector], bool]) -> None:
        super().__init__(vehicle)
        self._inside_fence = inside_fence
        self._task: Task = iter(())
        self.feasible = False
        self.check()

    def check(self) -> None:
        objection = self._objection() if self.items else None
        self.feasible = bool(self.items) and not objection
        if objection:
            self.vehicle.say(objection)

    def _objection(self) -> str | None:
        vehicle, flight = self.vehicle, self.vehicle.flight
        placed = [item for item in self.items if item.id in auto.PLACES]
        commands, points = [item.id for item in placed], [vehicle.point_of(item) for item in placed]
        if not all(item.has_place and math.isfinite(item.p7) for item in placed):
            return "Mission rejected: invalid position"
        if auto.TAKEOFF in commands[1:]:
            return "Mission rejected: takeoff not first waypoint item"
        if commands[:1] == [auto.TAKEOFF] and points[0][2] < flight.home.z:
            return "Mission rejected: takeoff altitude below home"
        if commands[:1] == [auto.LAND] and flight.body.on_ground:
            return "Mission rejected: starts with landing"
        if not set(commands).issuperset(_NEEDED.get(int(vehicle.params["MIS_TKO_LAND_REQ"]), ())):
            return "Mission rejected: takeoff or landing required"
        if points and 0 < vehicle.params["MIS_DIST_1WP"] < math.dist(points[0][:2], flight.here[:2]):
            return "First waypoint too far away"
        return None if all(map(self._inside_fence, points)) else "Geofence violation for waypoint"

    def start(self) -> None:
        if self.complete and self.vehicle.flight.body.on_ground:
            self.index, self.complete = 0, False
        self.running, self._task = True, self._fly(climb_first=True)

    def set_current(self, index: int) -> bool:
        if index >= len(self.items):
            return False
        self.index, self.complete, self._task = index, False, self._fly(climb_first=False)
        self.vehicle.report("MISSION_CURRENT")
        return True

    def changed(self, current: int | None) -> None:
        self._jumped.clear()
        self.check()
        kept = self.index if self.index < len(self.items) else 0
        self.set_current(kept if current is None else current)

    def update(self) -> None:
        if self.vehicle.armed and not self.complete and finished(self._task):
            self.complete = True
            self.vehicle.report("MISSION_CURRENT")

    def _fly(self, climb_first: bool) -> Task:
        vehicle, flight = self.vehicle, self.vehicle.flight
        for index, item in self._onward(self.index, counting=True):
            self.index = index
            vehicle.report("MISSION_CURRENT")
            if item.id in auto.PLACES:
                z, here_z = vehicle.point_of(item)[2], flight.here[2]
                if flight.body.on_ground and item.id != auto.LAND:
                    least_m = 1.0 if item.id == auto.TAKEOFF else vehicle.params["MIS_TAKEOFF_ALT"]
                    yield from self._climb_to(max(z, here_z + least_m))
                elif climb_first and item.id != auto.LAND and z > here_z + 1:
                    yield from self._fly_to((*flight.here[:2], z))
                climb_first = False
                yield from self._visit(item)
            elif item.id == auto.RETURN:
                flight.go_home()
                yield from self._come_down()
            elif item.id == auto.DELAY:
                yield from self._wait(item.p1)
            else:
                vehicle.perform(item)
            self._reach(self.index)

    def _visit(self, item: ReceivedCommand) -> Task:
        vehicle, flight = self.vehicle, self.vehicle.flight
        end = vehicle.point_of(item)
        vehicle.aim.wanted_yaw = item.p4 % 360 if math.isfinite(item.p4) else None
        if item.id == auto.LAND:
            if not flight.body.on_ground:
                yield from self._fly_to((*end[:2], flight.here[2]))
            flight.land(item.p2 > 0, end)
            yield from self._come_down()
            return
        hold_s = {auto.LOITER: math.inf, auto.TAKEOFF: 0.0}.get(item.id, item.p1)
        coming = (after for _, after in self._onward(self.index + 1) if after.id in auto.NAVIGATION)
        following = next(coming, None)
        passes = item.id == auto.WAYPOINT and not hold_s > 0 and following and following.id in auto.PLACES[:3]
        creeps = item.id == auto.WAYPOINT and not passes and math.dist(end, flight.here) > _SHORT_MOVE_M
        yield from self._fly_to(end, vehicle.point_of(following) if following and passes else None)
        if creeps:
            yield from self._wait(_CREEP_S)
        while not vehicle.aim.interest and vehicle.aim.yaw_error() > vehicle.params["MIS_YAW_ERR"]:
            yield
        yield from self._wait(hold_s)
