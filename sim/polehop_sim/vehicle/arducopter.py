"""ArduCopter 4.6, as its SITL build behaves."""

import math
from typing import ClassVar

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import mav
from polehop_sim.vehicle import streams
from polehop_sim.vehicle.autopilot import (
    ACCEPTED,
    DENIED,
    FAILED,
    FORCE,
    UNSUPPORTED,
    ReceivedCommand,
    Vehicle,
)
from polehop_sim.vehicle.battery import capacity_mah, failsafe_share, resistance_ohm, rest_voltage
from polehop_sim.vehicle.flight import Activity, Handling

STABILIZE, ALT_HOLD, GUIDED, LOITER, RTL, LAND, POSHOLD, BRAKE = 0, 2, 4, 5, 6, 9, 16, 17
_NEEDS_POSITION = (GUIDED, LOITER, RTL, POSHOLD, BRAKE)
_MODES = (STABILIZE, ALT_HOLD, LAND, *_NEEDS_POSITION)
_PILOT_MODES = {"loiter": LOITER, "rtl": RTL, "land": LAND}
_FAILSAFE_MODES = {1: LAND, 2: RTL, 3: RTL, 4: LAND, 6: RTL, 7: LAND}  # by BATT_FS_*_ACT
_STAGES = ("LOW", "CRT")
_ABOVE_SEA = (mav.MAV_FRAME_GLOBAL, mav.MAV_FRAME_GLOBAL_INT)
_ABOVE_HOME = (mav.MAV_FRAME_GLOBAL_RELATIVE_ALT, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT)


class EmbeddedArduCopter(Vehicle):
    AUTOPILOT = mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    BOOT_MODE = STABILIZE
    IDLE_LIMIT = "DISARM_DELAY"
    STOCK: ClassVar = {
        "BATT_CAPACITY": 3300,
        "BATT_FS_LOW_ACT": 0,
        "BATT_LOW_MAH": 0.0,
        "BATT_LOW_VOLT": 10.5,
        "BATT_FS_CRT_ACT": 0,
        "BATT_CRT_MAH": 0.0,
        "BATT_CRT_VOLT": 0.0,
        "BATT_LOW_TIMER": 10,
        "CAM1_TYPE": 0,
        "DISARM_DELAY": 10,
        "LAND_ALT_LOW": 1000,
        "LAND_SPEED": 50,
        "RTL_ALT": 1500,
        "WPNAV_ACCEL": 250.0,
        "WPNAV_ACCEL_Z": 100.0,
        "WPNAV_SPEED": 1000.0,
        "WPNAV_SPEED_DN": 150.0,
        "WPNAV_SPEED_UP": 250.0,
    }

    @staticmethod
    def setup(rated: UavType) -> dict[str, float]:
        """The failsafe lands it inside the reserve: by the count, or by the voltage if the pack is worn."""
        low_rest = rest_voltage(rated, rated.reserve / 2)
        sag = resistance_ohm(rated) * rated.max_power * rated.max_drain / low_rest
        return {
            "BATT_CAPACITY": capacity_mah(rated),
            "BATT_FS_LOW_ACT": 1,
            "BATT_LOW_MAH": round(failsafe_share(rated) * capacity_mah(rated)),
            "BATT_LOW_VOLT": round(low_rest - sag, 2),
            "CAM1_TYPE": 1,
            "WPNAV_SPEED_DN": 100 * rated.descent_speed,
            "WPNAV_SPEED_UP": 100 * rated.climb_speed,
        }

    def reboot(self) -> None:
        super().reboot()
        self._stage = 0  # of the battery failsafe; only BATTERY_RESET lowers it
        self._low_since_s = [math.inf] * len(_STAGES)
        self._steering = False  # a goto has replaced the take-off

    def handling(self) -> Handling:
        def metres(name: str) -> float:
            return max(self.params[name] / 100, 0.1)

        return Handling(
            speed=metres("WPNAV_SPEED"),
            climb_speed=metres("WPNAV_SPEED_UP"),
            descent_speed=metres("WPNAV_SPEED_DN"),
            acceleration=metres("WPNAV_ACCEL"),
            vertical_acceleration=metres("WPNAV_ACCEL_Z"),
            take_off_speed=metres("WPNAV_SPEED_UP"),
            spool_s=3.0,
            flare_m=metres("LAND_ALT_LOW"),
            flare_speed=metres("LAND_SPEED"),
            detection_s=2.0,
            return_height_m=metres("RTL_ALT"),
        )

    def percent(self) -> int:
        capacity = self.params["BATT_CAPACITY"]
        return max(int(100 * (1 - self.counted_mah / capacity)), 0) if capacity > 10 else -1

    def system_status(self) -> int:
        if self.in_failsafe:
            return int(mav.MAV_STATE_CRITICAL)
        return int(mav.MAV_STATE_STANDBY if self.activity is Activity.LANDED else mav.MAV_STATE_ACTIVE)

    def looks_ready(self) -> bool:
        """True well before the position is: in a mode that needs none, nothing checks it."""
        return self.has_fix and not self._stage and (self.knows_position or self.mode not in _NEEDS_POSITION)

    def parameter_to_wire(self, name: str) -> tuple[float, int]:
        whole = isinstance(self.STOCK.get(name), int)
        return self.params[name], mav.MAV_PARAM_TYPE_INT32 if whole else mav.MAV_PARAM_TYPE_REAL32

    def parameter_from_wire(self, name: str, value: float) -> float:
        return value

    def take_over(self, mode: str) -> None:
        self._enter(_PILOT_MODES[mode])

    def trip_failsafe(self) -> None:
        self._battery_failsafe(1)

    def supervise(self) -> None:
        if self.activity is Activity.LANDED and self.mode in (LAND, RTL):
            self.disarm()
        elif not self.knows_position and self.mode in _NEEDS_POSITION:
            self.in_failsafe = self.failsafe_fired = True
            self.say("EKF Failsafe: changed to LAND Mode")
            self._enter(LAND)
        elif (stage := self._battery_stage()) > self._stage:
            self._battery_failsafe(stage)
        elif self.knows_position and not self._stage:
            self.in_failsafe = False

    def _battery_stage(self) -> int:
        params, stage = self.params, 0
        left_mah = params["BATT_CAPACITY"] - self.counted_mah
        for index, name in enumerate(_STAGES):
            sagging = self.battery.voltage < params[f"BATT_{name}_VOLT"]
            self._low_since_s[index] = min(self._low_since_s[index], self.now_s) if sagging else math.inf
            sagged = self.now_s - self._low_since_s[index] > params["BATT_LOW_TIMER"]
            if sagged or left_mah < params[f"BATT_{name}_MAH"] > 0:
                stage = index + 1
        return stage

    def _battery_failsafe(self, stage: int) -> None:
        self._stage, self.in_failsafe, self.failsafe_fired = stage, True, True
        self.say("Battery Failsafe", mav.MAV_SEVERITY_WARNING)
        if self.activity is Activity.LANDED:
            self.disarm()
        elif mode := _FAILSAFE_MODES.get(int(self.params[f"BATT_FS_{_STAGES[stage - 1]}_ACT"])):
            self._enter(mode)

    def _enter(self, mode: int) -> None:
        if mode == self.mode:
            return
        self.mode, self._steering = mode, False
        if mode == LAND:
            self.flight.land()
        elif mode == RTL:
            self.flight.go_home(self.home)
        elif self.activity is not Activity.LANDED:
            self.flight.hold()
        self.outbox.append(streams.heartbeat(self))

    def _set_mode(self, command: ReceivedCommand) -> int:
        if command.p1 % 2 != mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED:
            return DENIED
        if command.p2 not in _MODES or (
            self.armed and command.p2 in _NEEDS_POSITION and not self.knows_position
        ):
            return FAILED
        self._enter(int(command.p2))
        return ACCEPTED

    def _arm_or_disarm(self, command: ReceivedCommand) -> int:
        forced = command.p2 == FORCE
        if command.p1 == 0:
            if self.activity is not Activity.LANDED and not forced:
                return FAILED
            self.disarm()
        elif not self.armed:
            if (objection := self._objection()) and not forced:
                self.say(f"Arm: {objection}")
                return FAILED
            self.arm()
            self._steering = False
        return ACCEPTED

    def _objection(self) -> str | None:
        if not (self.has_fix and self.knows_position):
            return "Need Position Estimate"
        if self._stage or self._battery_stage():
            return "Battery failsafe"
        return "Mode not armable" if self.mode in (LAND, RTL, BRAKE) or self.crashed else None

    def _take_off(self, command: ReceivedCommand) -> int:
        if command.frame not in (None, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT):
            return DENIED
        z = self.home.z + command.p7
        if not (self.armed and self.mode == GUIDED and self.body.on_ground and z > self.body.z):
            return FAILED
        if self.activity not in (Activity.LANDED, Activity.TAKING_OFF):
            return FAILED
        if self.activity is Activity.LANDED:
            self.flight.take_off(z)
        self._steering = False
        return ACCEPTED

    def _reposition(self, command: ReceivedCommand) -> int:
        if command.frame is None:
            return UNSUPPORTED
        valid = abs(command.p5) <= 90 and abs(command.p6) <= 180 and (command.p5 or command.p6)
        if not valid or not math.isfinite(command.p7) or command.frame not in _ABOVE_SEA + _ABOVE_HOME:
            return DENIED
        if self.mode != GUIDED and command.p2 % 2 != mav.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            return DENIED
        self._enter(GUIDED)
        if not self._steering:  # this cancels a take-off, and brings back the default speeds
            self.flight.hold()
            self._steering = True
        self.steer_to(command.p5, command.p6)
        self.flight.setpoint.z = command.p7 + (self.home.z if command.frame in _ABOVE_HOME else 0.0)
        return ACCEPTED

    def _change_speed(self, command: ReceivedCommand) -> int:
        if self.mode != GUIDED or not command.p2 > 0:
            return FAILED
        self.change_speed(command)
        return ACCEPTED

    def _land(self, _: ReceivedCommand) -> int:
        self._enter(LAND)
        return ACCEPTED

    def _return(self, _: ReceivedCommand) -> int:
        self._enter(RTL)
        return ACCEPTED

    def _reset_battery(self, command: ReceivedCommand) -> int:
        """It believes the number, and accepts it even for a battery that does not exist."""
        if command.p1 % 2 == 1 and math.isfinite(command.p2):
            used_mah = (1 - min(max(command.p2, 0), 100) / 100) * self.params["BATT_CAPACITY"]
            self.uncounted_mah = self.battery.drawn_mah - used_mah
            self.uncounted_wh = self.battery.drawn_wh - used_mah / 1000 * self.battery.voltage
            self._stage = self._battery_stage()
            self.in_failsafe = self._stage > 0
        return ACCEPTED

    def _photograph(self, command: ReceivedCommand) -> int:
        """Accepted even with no camera: only the feedback proves a photograph."""
        if command.p5 == 1 and self.params["CAM1_TYPE"]:
            self.photos += 1
            lat, lon = self.place_e7()
            feedback = self.writer.encode(
                "CAMERA_FEEDBACK",
                time_usec=self.boot_ms * 1000,
                lat=lat,
                lng=lon,
                alt_msl=self.body.z,
                alt_rel=self.body.z - self.home.z,
                img_idx=self.photos % 65536,
            )
            self.outbox.append(feedback)
        return ACCEPTED

    COMMANDS: ClassVar = {
        mav.MAV_CMD_DO_SET_MODE: _set_mode,
        mav.MAV_CMD_COMPONENT_ARM_DISARM: _arm_or_disarm,
        mav.MAV_CMD_NAV_TAKEOFF: _take_off,
        mav.MAV_CMD_DO_REPOSITION: _reposition,
        mav.MAV_CMD_DO_CHANGE_SPEED: _change_speed,
        mav.MAV_CMD_NAV_LAND: _land,
        mav.MAV_CMD_NAV_RETURN_TO_LAUNCH: _return,
        mav.MAV_CMD_BATTERY_RESET: _reset_battery,
        mav.MAV_CMD_DO_DIGICAM_CONTROL: _photograph,
        mav.MAV_CMD_SET_MESSAGE_INTERVAL: Vehicle.set_message_interval,
        mav.MAV_CMD_REQUEST_MESSAGE: Vehicle.request_message,
    }
