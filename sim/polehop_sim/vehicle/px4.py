"""PX4, as its source reads (Commander.cpp, navigator_main.cpp, battery.cpp). None was run to compare."""

import math
import struct
from typing import ClassVar

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import mav
from polehop_sim.vehicle.autopilot import ACCEPTED, FORCE, REJECTED, UNSUPPORTED, ReceivedCommand, Vehicle
from polehop_sim.vehicle.battery import failsafe_share
from polehop_sim.vehicle.flight import Activity, Handling


def _mode(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


MANUAL, ALTITUDE, POSITION = _mode(1), _mode(2), _mode(3)
TAKEOFF, HOLD, RTL, LAND = _mode(4, 2), _mode(4, 3), _mode(4, 5), _mode(4, 6)
_NEEDS_POSITION = (POSITION, TAKEOFF, HOLD, RTL)
_MODES = (MANUAL, ALTITUDE, LAND, *_NEEDS_POSITION)
_PILOT_MODES = {"loiter": POSITION, "rtl": RTL, "land": LAND}
_FAILSAFE_MODES = {2: (LAND, LAND), 3: (RTL, LAND)}  # by COM_LOW_BAT_ACT: at the critical level, at emergency
_INTEGER, _FLOAT = struct.Struct("<i"), struct.Struct("<f")


class EmbeddedPx4(Vehicle):
    AUTOPILOT = mav.MAV_AUTOPILOT_PX4
    BOOT_MODE = POSITION
    IDLE_LIMIT = "COM_DISARM_PRFLT"
    LACKING = ("EKF_STATUS_REPORT", "WIND")
    STOCK: ClassVar = {
        "BAT1_CAPACITY": -1.0,
        "BAT_CRIT_THR": 0.07,
        "BAT_EMERGEN_THR": 0.05,
        "COM_DISARM_LAND": 2.0,
        "COM_DISARM_PRFLT": 10.0,
        "COM_LOW_BAT_ACT": 0,
        "MIS_TAKEOFF_ALT": 2.5,
        "MPC_ACC_HOR": 3.0,
        "MPC_LAND_ALT1": 10.0,
        "MPC_LAND_SPEED": 0.7,
        "MPC_TKO_SPEED": 1.5,
        "MPC_XY_CRUISE": 5.0,
        "MPC_XY_VEL_MAX": 12.0,
        "MPC_Z_V_AUTO_DN": 1.5,
        "MPC_Z_V_AUTO_UP": 3.0,
        "RTL_RETURN_ALT": 60.0,
        "TRIG_MODE": 0,
    }

    @staticmethod
    def setup(rated: UavType) -> dict[str, float]:
        return {
            "BAT_CRIT_THR": max(round(failsafe_share(rated), 3), 0.01),
            "BAT_EMERGEN_THR": round(0.25 * rated.reserve, 3),
            "COM_LOW_BAT_ACT": 2,
            "MPC_TKO_SPEED": rated.climb_speed,
            "MPC_XY_VEL_MAX": rated.max_airspeed,
            "MPC_Z_V_AUTO_DN": rated.descent_speed,
            "MPC_Z_V_AUTO_UP": rated.climb_speed,
            "TRIG_MODE": 1,
        }

    def reboot(self) -> None:
        super().reboot()
        self._stage = 0  # of the battery failsafe; it rises only, until disarming
        self._flown = False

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
            flare_m=positive("MPC_LAND_ALT1"),
            flare_speed=positive("MPC_LAND_SPEED"),
            detection_s=1.0,
            return_height_m=positive("RTL_RETURN_ALT"),
        )

    def _estimate(self) -> float:
        """Linear in the load-corrected voltage. With a capacity set, never above a count that only falls."""
        rated, capacity = self.rated, self.params["BAT1_CAPACITY"]
        charge = (self.battery.rest_voltage - rated.empty_voltage) / (
            rated.full_voltage - rated.empty_voltage
        )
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
        if isinstance(self.STOCK.get(name), int):
            return _FLOAT.unpack(_INTEGER.pack(int(self.params[name])))[0], mav.MAV_PARAM_TYPE_INT32
        return self.params[name], mav.MAV_PARAM_TYPE_REAL32

    def parameter_from_wire(self, name: str, value: float) -> float:
        return _INTEGER.unpack(_FLOAT.pack(value))[0] if isinstance(self.STOCK.get(name), int) else value

    def take_over(self, mode: str) -> None:
        self._enter(_PILOT_MODES[mode])

    def trip_failsafe(self) -> None:
        self._battery_failsafe(1)

    def disarm(self) -> None:
        super().disarm()
        self._stage, self.in_failsafe, self._flown = 0, False, False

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
        if mode == LAND:
            self.flight.land()
        elif mode == RTL:
            self.flight.go_home(self.home)
        elif self.activity is not Activity.LANDED:
            self.flight.hold()

    def _switch(self, mode: int) -> int:
        if self.armed and mode in _NEEDS_POSITION and not self.knows_position:
            return REJECTED
        self._enter(mode)
        return ACCEPTED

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
            if not self.looks_ready() or self.mode in (LAND, RTL) or self.crashed:
                self.say("Arming denied: Resolve system health failures first")
                return REJECTED
            self.arm()
        return ACCEPTED

    def _take_off(self, command: ReceivedCommand) -> int:
        """The altitude is above sea level, any finite place is flown to, and the ACK is only for the mode."""
        result = self._switch(TAKEOFF)
        if result == ACCEPTED and self.armed:
            least_z = self.body.z + (self.params["MIS_TAKEOFF_ALT"] if self.body.on_ground else 0.0)
            self.flight.take_off(command.p7 if self.body.z < command.p7 < math.inf else least_z)
            if math.isfinite(command.p5 + command.p6):
                self.steer_to(command.p5, command.p6)
        return result

    def _reposition(self, command: ReceivedCommand) -> int:
        """The frame is ignored: the altitude is always above sea level."""
        if command.p2 != mav.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            return UNSUPPORTED
        result = self._switch(HOLD)
        if result == ACCEPTED:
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
        if not self.params["TRIG_MODE"]:
            return UNSUPPORTED
        if command.p5 == 1:
            self.photos += 1
            self.outbox.append(
                self.writer.encode("CAMERA_TRIGGER", time_usec=self.boot_ms * 1000, seq=self.photos)
            )
        return ACCEPTED

    COMMANDS: ClassVar = {
        mav.MAV_CMD_DO_SET_MODE: _set_mode,
        mav.MAV_CMD_COMPONENT_ARM_DISARM: _arm_or_disarm,
        mav.MAV_CMD_NAV_TAKEOFF: _take_off,
        mav.MAV_CMD_DO_REPOSITION: _reposition,
        mav.MAV_CMD_DO_CHANGE_SPEED: _change_speed,
        mav.MAV_CMD_NAV_LAND: _land,
        mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: _return,
        mav.MAV_CMD_DO_DIGICAM_CONTROL: _photograph,
        mav.MAV_CMD_SET_MESSAGE_INTERVAL: Vehicle.set_message_interval,
        mav.MAV_CMD_REQUEST_MESSAGE: Vehicle.request_message,
    }
