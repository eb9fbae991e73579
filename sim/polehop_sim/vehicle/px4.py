"""PX4 1.15, as its SITL build behaves and its source reads."""

import math
import struct
from typing import ClassVar

from polehop_runtime.mavlink.codec import mav
from polehop_sim.aircraft import Berth
from polehop_sim.vehicle import stock
from polehop_sim.vehicle.autopilot import FORCE, Vehicle
from polehop_sim.vehicle.body import Vector
from polehop_sim.vehicle.command import ACCEPTED, DENIED, REJECTED, UNSUPPORTED, ReceivedCommand
from polehop_sim.vehicle.flight import Activity, Handling, Home
from polehop_sim.vehicle.px4_mission import Px4Auto, Px4Storage


def _mode(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


MANUAL, ALTITUDE, POSITION = _mode(1), _mode(2), _mode(3)
TAKEOFF, HOLD, MISSION, RTL, LAND = _mode(4, 2), _mode(4, 3), _mode(4, 4), _mode(4, 5), _mode(4, 6)
_NEEDS_POSITION = (POSITION, TAKEOFF, HOLD, MISSION, RTL)
_MODES = (MANUAL, ALTITUDE, LAND, *_NEEDS_POSITION)
_PILOT_MODES = {"loiter": POSITION, "rtl": RTL, "land": LAND}
_FAILSAFE_MODES = {2: (LAND, LAND), 3: (RTL, LAND)}  # by COM_LOW_BAT_ACT: at the critical level, at emergency
_LINK_ACTIONS = {1: HOLD, 2: RTL, 3: LAND}  # by NAV_RCL_ACT and NAV_DLL_ACT
_FENCE_ACTIONS = {2: HOLD, 3: RTL, 5: LAND}
_ON_WITHOUT_RC = {MISSION: 1, HOLD: 2, TAKEOFF: 2}  # bits of COM_RCL_EXCEPT
_NO_STICKS = 4  # COM_RC_IN_MODE
_INTEGER, _FLOAT = struct.Struct("<i"), struct.Struct("<f")


class EmbeddedPx4(Vehicle):
    AUTOPILOT = mav.MAV_AUTOPILOT_PX4
    BOOT_MODE = POSITION
    IDLE_LIMIT = "COM_DISARM_PRFLT"
    LACKING = ("EKF_STATUS_REPORT", "WIND")
    STORAGE = Px4Storage
    auto: Px4Auto
    stock = staticmethod(stock.px4)

    def __init__(self, berth: Berth) -> None:
        self._pack = stock.px4_pack(berth.rated.battery_id)
        super().__init__(berth)

    @staticmethod
    def fitted(camera: str) -> dict[str, float]:
        return {"MNT_MODE_IN": 4} if camera == "gimbal" else {}

    @property
    def tilts(self) -> bool:
        return self._has_gimbal and self.params["MNT_MODE_IN"] >= 0

    def reboot(self) -> None:
        super().reboot()
        self.auto = Px4Auto(self, self._inside_fence)
        self._stage = 0  # of the battery failsafe; it rises only, until disarming
        self._flown = self._breached = False
        self._gimbal_owner: tuple[float, float] | None = None  # a system and a component
        self._after_link_loss: tuple[float, int] | None = None  # when its wait in Hold ends, and what follows

    def handling(self) -> Handling:
        def positive(name: str) -> float:
            return max(self.params[name], 0.1)

        return Handling(
            speed=positive("MPC_XY_CRUISE"),
            climb_speed=positive("MPC_Z_V_AUTO_UP"),
            descent_speed=positive("MPC_Z_V_AUTO_DN"),
            acceleration=positive("MPC_ACC_HOR"),
            vertical_acceleration=3.0,
            take_off_speed=positive("MPC_TKO_SPEED"),
            spool_s=3.0,
            landing_speed=positive("MPC_Z_V_AUTO_DN"),
            flare_m=positive("MPC_LAND_ALT1"),
            flare_speed=positive("MPC_LAND_SPEED"),
            detection_s=1.0,
            return_height_m=positive("RTL_RETURN_ALT"),
            waypoint_radius_m=positive("NAV_ACC_RAD"),
            turns_early=False,
            yaw_rate=positive("MPC_YAWRAUTO_MAX"),
        )

    def _estimate(self) -> float:
        """Linear in the load-corrected voltage. With a capacity set, never above a count that only falls."""
        battery, params, pack = self.battery, self.params, self._pack
        if self.rated.gauge == "smart":
            return battery.charge
        cell = battery.voltage / max(params[pack + "N_CELLS"], 1)
        cell += battery.current_a * max(params[pack + "R_INTERNAL"], 0.0)
        empty, capacity = params[pack + "V_EMPTY"], params[pack + "CAPACITY"]
        charge = min(max((cell - empty) / max(params[pack + "V_CHARGED"] - empty, 1e-3), 0.0), 1.0)
        return max(min(charge, 1 - self.counted_mah / capacity), 0.0) if capacity > 0 else charge

    def percent(self) -> int:
        return round(100 * self._estimate())

    def system_status(self) -> int:
        if not self.armed:
            return int(mav.MAV_STATE_STANDBY if self.looks_ready() else mav.MAV_STATE_UNINIT)
        return int(mav.MAV_STATE_CRITICAL if self.in_failsafe else mav.MAV_STATE_ACTIVE)

    def looks_ready(self) -> bool:
        return self.has_fix and self.knows_position and self._estimate() >= self.params["BAT_CRIT_THR"]

    def parameter_to_wire(self, name: str) -> tuple[float, int]:
        """A whole number travels as its four bytes, not as the float of the same value."""
        if isinstance(self._stock.get(name), int):
            return _FLOAT.unpack(_INTEGER.pack(int(self.params[name])))[0], mav.MAV_PARAM_TYPE_INT32
        return self.params[name], mav.MAV_PARAM_TYPE_REAL32

    def parameter_from_wire(self, name: str, value: float) -> float:
        return _INTEGER.unpack(_FLOAT.pack(value))[0] if isinstance(self._stock.get(name), int) else value

    def take_over(self, mode: str) -> None:
        self._enter(_PILOT_MODES[mode])

    def trip_failsafe(self) -> None:
        self._battery_failsafe(1)

    def disarm(self) -> None:
        super().disarm()
        if not self.airborne:  # its home follows it for as long as it stands disarmed
            self.flight.home = Home(*self.flight.here)
        self._stage, self.in_failsafe, self._flown = 0, False, False
        self._breached, self._after_link_loss = False, None

    def supervise(self) -> None:
        self._flown |= self.airborne
        charge = self._estimate()
        stage = (charge < self.params["BAT_CRIT_THR"]) + (charge < self.params["BAT_EMERGEN_THR"])
        if self.activity is Activity.LANDED:
            if self._flown and self.now_s - self.idle_since_s >= self.params["COM_DISARM_LAND"]:
                self.disarm()
        elif not self.knows_position and self.mode in _NEEDS_POSITION:
            self._failsafe(LAND)
        elif stage > self._stage:
            self._battery_failsafe(stage)
        elif self.mode == TAKEOFF and self.activity is Activity.STEERING:
            self.mode = HOLD
        if self.mode == MISSION and not self.auto.feasible:
            self._enter(HOLD)
        if self.airborne:
            self._watch_links()
            self._watch_fence()

    def _link_action(self) -> int | None:
        params = self.params
        excused = int(params["COM_RCL_EXCEPT"]) & _ON_WITHOUT_RC.get(self.mode, 0)
        excused = excused or params["COM_RC_IN_MODE"] == _NO_STICKS
        if not excused and self.lost_for_s("rc") > params["COM_RC_LOSS_T"]:
            return _LINK_ACTIONS.get(int(params["NAV_RCL_ACT"]))
        if self.lost_for_s("ground station") > params["COM_DL_LOSS_T"]:
            return _LINK_ACTIONS.get(int(params["NAV_DLL_ACT"]))
        return None

    def _watch_links(self) -> None:
        """It holds for a few seconds before it acts."""
        if self._after_link_loss is None:
            if self.mode not in (RTL, LAND) and (action := self._link_action()):
                self._failsafe(HOLD)
                self._after_link_loss = self.now_s + self.params["COM_FAIL_ACT_T"], action
        elif self.now_s >= self._after_link_loss[0]:
            if self.mode == HOLD:
                self._enter(self._after_link_loss[1])
            if not (self.lost_for_s("rc") or self.lost_for_s("ground station")):
                self._after_link_loss, self.in_failsafe = None, self._stage > 0

    def _inside_fence(self, point: Vector) -> bool:
        params, home, (x, y, z) = self.params, self.flight.home, point
        too_far = 0 < params["GF_MAX_HOR_DIST"] < math.hypot(x - home.x, y - home.y)
        return not (too_far or 0 < params["GF_MAX_VER_DIST"] < z - home.z) and self.fence.allows(x, y)

    def _watch_fence(self) -> None:
        before, self._breached = self._breached, not self._inside_fence(self.flight.here)
        if self._breached and not before and (mode := _FENCE_ACTIONS.get(int(self.params["GF_ACTION"]))):
            self._failsafe(mode)

    def _battery_failsafe(self, stage: int) -> None:
        self._stage = stage
        if modes := _FAILSAFE_MODES.get(int(self.params["COM_LOW_BAT_ACT"])):
            self._failsafe(modes[stage - 1])

    def _failsafe(self, mode: int) -> None:
        self.in_failsafe = self.failsafe_fired = True
        self.say("Failsafe activated")
        self._enter(mode)

    def _enter(self, mode: int) -> None:
        if mode == self.mode:
            return
        self.mode = mode
        self.auto.stop()
        self.auto.speeds.clear()
        self.aim.look_ahead()
        if mode == MISSION:
            self.auto.start()
        if mode == LAND:
            self.flight.land()
        elif mode == RTL:
            self.flight.go_home()
        elif self.activity is not Activity.LANDED:
            self.flight.hold()

    def _switch(self, mode: int) -> int:
        if self.armed and mode in _NEEDS_POSITION and not self.knows_position:
            return REJECTED
        if self.armed and mode == MISSION and not self.auto.feasible:
            return REJECTED
        self._enter(mode)
        return ACCEPTED

    def _start_mission(self, command: ReceivedCommand) -> int:
        """It also arms."""
        if not self.auto.feasible or (
            command.p1 >= 0 and not self.auto.set_current(int(min(command.p1, 1e6)))
        ):
            return DENIED
        result = self._switch(MISSION)
        return self._arm_or_disarm(ReceivedCommand(0, 1)) if result == ACCEPTED else result

    def _set_mode(self, command: ReceivedCommand) -> int:
        mode = next(
            (mode for mode in _MODES if (mode >> 16 & 255, mode >> 24) == (command.p2, command.p3)), None
        )
        return REJECTED if mode is None else self._switch(mode)

    def _arm_or_disarm(self, command: ReceivedCommand) -> int:
        """Every refusal is called temporary."""
        if command.p1 == 0:
            if self.activity is not Activity.LANDED and command.p2 != FORCE:
                return REJECTED
            self.disarm()
        elif not self.armed:
            unable = self.mode in (LAND, RTL) or (self.mode == MISSION and not self.auto.feasible)
            if unable or self.crashed or not self.looks_ready() or self._link_action():
                self.say("Arming denied: Resolve system health failures first")
                return REJECTED
            self.arm()
        return ACCEPTED

    def _take_off(self, command: ReceivedCommand) -> int:
        """The altitude is above sea level, any finite place is flown to, and the ACK is only for the mode."""
        result = self._switch(TAKEOFF)
        if result == ACCEPTED and self.armed:
            z = self.flight.here[2]
            least_z = z + (self.params["MIS_TAKEOFF_ALT"] if self.body.on_ground else 0.0)
            self.flight.take_off(command.p7 if z < command.p7 < math.inf else least_z)
            if math.isfinite(command.p5 + command.p6):
                self.steer_to(command.p5, command.p6)
        return result

    def _reposition(self, command: ReceivedCommand) -> int:
        """The altitude is above sea level, whatever the frame. A place outside the fence is dropped."""
        if command.p2 != mav.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            return UNSUPPORTED
        result = self._switch(HOLD)
        if result == ACCEPTED and self._inside_fence(self.point_of(command._replace(frame=None))):
            self.aim.wanted_yaw = math.degrees(command.p4) % 360 if math.isfinite(command.p4) else None
            setpoint = self.flight.setpoint
            speed = command.p1 if command.p1 > 0 else self.flight.handling.speed
            setpoint.speed = min(speed, self.params["MPC_XY_VEL_MAX"])
            if math.isfinite(command.p5 + command.p6):
                self.steer_to(command.p5, command.p6)
            if math.isfinite(command.p7):
                setpoint.z = command.p7
        return result

    def _change_speed(self, command: ReceivedCommand) -> int:
        """Only the speed over the ground can be set."""
        if command.p1 < 1.9 and command.p2 > 0:
            self.change_speed(command._replace(p2=min(command.p2, self.params["MPC_XY_VEL_MAX"])))
        return ACCEPTED

    def _land(self, _: ReceivedCommand) -> int:
        return self._switch(LAND)

    def _return(self, _: ReceivedCommand) -> int:
        return self._switch(RTL)

    def _photograph(self, command: ReceivedCommand) -> int:
        """IMAGE_START_CAPTURE is only passed on, to a MAVLink camera."""
        if not self.params["TRIG_MODE"]:
            return UNSUPPORTED
        if self.shoots(command):
            self.send("CAMERA_TRIGGER", time_usec=self.boot_ms * 1000, seq=self.photos)
        return ACCEPTED

    def _grant_gimbal(self, command: ReceivedCommand) -> int:
        if not self.tilts:
            return UNSUPPORTED
        if command.p1 != -1:
            self._gimbal_owner = {-2.0: self._commander, -3.0: None}.get(command.p1, (command.p1, command.p2))
        return ACCEPTED

    def _tilt(self, command: ReceivedCommand) -> int:
        """Only for whoever was granted the gimbal. A mission commands as the autopilot itself."""
        if not self.tilts:
            return UNSUPPORTED
        if command.id == mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW and self._gimbal_owner != self._commander:
            return DENIED
        if math.isfinite(command.p1):
            self.aim.tilt(command.p1)
        return ACCEPTED

    def perform(self, item: ReceivedCommand) -> None:
        self._commander = self.number, mav.MAV_COMP_ID_AUTOPILOT1
        if handler := self.COMMANDS.get(item.id):
            handler(self, item)

    COMMANDS: ClassVar = {
        mav.MAV_CMD_DO_SET_MODE: _set_mode,
        mav.MAV_CMD_COMPONENT_ARM_DISARM: _arm_or_disarm,
        mav.MAV_CMD_NAV_TAKEOFF: _take_off,
        mav.MAV_CMD_DO_REPOSITION: _reposition,
        mav.MAV_CMD_DO_CHANGE_SPEED: _change_speed,
        mav.MAV_CMD_NAV_LAND: _land,
        mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: _return,
        mav.MAV_CMD_DO_DIGICAM_CONTROL: _photograph,
        mav.MAV_CMD_MISSION_START: _start_mission,
        mav.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE: _grant_gimbal,
        mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW: _tilt,
        mav.MAV_CMD_DO_MOUNT_CONTROL: _tilt,
        mav.MAV_CMD_DO_SET_ROI: Vehicle.look_at,
        mav.MAV_CMD_DO_SET_ROI_LOCATION: Vehicle.look_at,
        mav.MAV_CMD_DO_SET_ROI_NONE: Vehicle.look_at,
        mav.MAV_CMD_SET_MESSAGE_INTERVAL: Vehicle.set_message_interval,
        mav.MAV_CMD_REQUEST_MESSAGE: Vehicle.request_message,
    }
