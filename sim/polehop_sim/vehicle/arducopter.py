"""ArduCopter 4.6, as its SITL build behaves."""

import math
from typing import ClassVar

from polehop_runtime.mavlink.codec import mav
from polehop_sim.aircraft import Berth
from polehop_sim.vehicle import stock
from polehop_sim.vehicle.arducopter_mission import ArduCopterAuto, ArduCopterStorage
from polehop_sim.vehicle.autopilot import FORCE, Vehicle
from polehop_sim.vehicle.body import Vector
from polehop_sim.vehicle.command import (
    ABOVE_HOME,
    ABOVE_SEA,
    ACCEPTED,
    DENIED,
    FAILED,
    UNSUPPORTED,
    ReceivedCommand,
)
from polehop_sim.vehicle.flight import Activity, Handling

STABILIZE, ALT_HOLD, AUTO, GUIDED, LOITER, RTL, LAND, POSHOLD, BRAKE = 0, 2, 3, 4, 5, 6, 9, 16, 17
_NEEDS_POSITION = (AUTO, GUIDED, LOITER, RTL, POSHOLD, BRAKE)
_MODES = (STABILIZE, ALT_HOLD, LAND, *_NEEDS_POSITION)
_PILOT_MODES = {"loiter": LOITER, "rtl": RTL, "land": LAND}
_BATTERY_ACTIONS = {1: LAND, 2: RTL, 3: RTL, 4: LAND, 6: RTL, 7: BRAKE}
_FENCE_ACTIONS = {1: RTL, 2: LAND, 3: RTL, 4: BRAKE, 5: LAND}
_STAGES = ("LOW", "CRT")
_ON_IN_AUTO = {"Radio": 1, "GCS": 2}  # bits of FS_OPTIONS, by the link that is lost
_ON_IN_GUIDED, _ON_LANDING, _ON_WITH_PILOT = 4, 8, 16
_LINK_ACTIONS = {"Radio": {3: LAND, 5: LAND, 7: BRAKE}, "GCS": {4: LAND, 5: LAND, 7: BRAKE}}  # or else RTL
_RC_TIMEOUT_S = 1.0
_ARMS_IN_AUTO = 1  # a bit of AUTO_OPTIONS


class EmbeddedArduCopter(Vehicle):
    AUTOPILOT = mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    BOOT_MODE = STABILIZE
    IDLE_LIMIT = "DISARM_DELAY"
    STORAGE = ArduCopterStorage
    auto: ArduCopterAuto
    stock = staticmethod(stock.arducopter)

    def __init__(self, berth: Berth) -> None:
        self._pack = stock.arducopter_pack(berth.rated.battery_id)
        self._thresholds = [(f"{self._pack}{name}_VOLT", f"{self._pack}{name}_MAH") for name in _STAGES]
        super().__init__(berth)

    @staticmethod
    def fitted(camera: str) -> dict[str, float]:
        return {"CAM1_TYPE": int(camera != "none"), "MNT1_TYPE": int(camera == "gimbal")}

    @property
    def tilts(self) -> bool:
        return self._has_gimbal and self.params["MNT1_TYPE"] > 0

    def reboot(self) -> None:
        super().reboot()
        self.auto = ArduCopterAuto(self)
        self._stage = 0  # of the battery failsafe; only BATTERY_RESET lowers it
        self._low_since_s = [math.inf] * len(_STAGES)
        self._steering = False  # a goto has replaced the take-off
        self._links_lost: tuple[str, ...] = ()
        self._breached = False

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
            landing_speed=metres("LAND_SPEED_HIGH" if self.params["LAND_SPEED_HIGH"] else "WPNAV_SPEED_DN"),
            flare_m=metres("LAND_ALT_LOW"),
            flare_speed=metres("LAND_SPEED"),
            detection_s=2.0,
            return_height_m=metres("RTL_ALT"),
            waypoint_radius_m=metres("WPNAV_RADIUS"),
            turns_early=True,
            yaw_rate=metres("ATC_SLEW_YAW"),
        )

    def percent(self) -> int:
        if self.rated.gauge == "smart":
            return int(100 * self.battery.charge + 1e-6)
        capacity = self.params[self._pack + "CAPACITY"]
        return max(int(100 * (1 - self.counted_mah / capacity)), 0) if capacity > 10 else -1

    def system_status(self) -> int:
        """Critical for any failsafe at all, even one that does nothing."""
        if self.in_failsafe or self._lost_links():
            return int(mav.MAV_STATE_CRITICAL)
        return int(mav.MAV_STATE_STANDBY if self.activity is Activity.LANDED else mav.MAV_STATE_ACTIVE)

    def looks_ready(self) -> bool:
        """True well before the position is: in a mode that needs none, nothing checks it."""
        sound = self.has_fix and not self._stage and not self._lost_links()
        return sound and (self.knows_position or self.mode not in _NEEDS_POSITION)

    def parameter_to_wire(self, name: str) -> tuple[float, int]:
        whole = isinstance(self._stock.get(name), int)
        return self.params[name], mav.MAV_PARAM_TYPE_INT32 if whole else mav.MAV_PARAM_TYPE_REAL32

    def parameter_from_wire(self, name: str, value: float) -> float:
        return value

    def take_over(self, mode: str) -> None:
        self._enter(_PILOT_MODES[mode])

    def trip_failsafe(self) -> None:
        self._battery_failsafe(1)

    def disarm(self) -> None:
        super().disarm()
        self.auto.rewind()
        self.auto.cleared_for_take_off = self._breached = False

    def supervise(self) -> None:
        lost, before = self._lost_links(), self._links_lost
        self._links_lost = lost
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
        for link in lost:
            if link not in before:
                self._link_failsafe(link)
        if self.params["FENCE_ENABLE"] and self.airborne:
            self._watch_fence()

    def _lost_links(self) -> tuple[str, ...]:
        if not self._lost:
            return ()
        params = self.params
        lost: tuple[str, ...] = ()
        if params["FS_THR_ENABLE"] and self.lost_for_s("rc") >= _RC_TIMEOUT_S:
            lost += ("Radio",)
        if params["FS_GCS_ENABLE"] and self.lost_for_s("ground station") >= params["FS_GCS_TIMEOUT"]:
            lost += ("GCS",)
        return lost

    def _link_failsafe(self, link: str) -> None:
        excuses = _ON_LANDING if self.activity is Activity.LANDING else 0
        if self.mode == AUTO:
            excuses |= _ON_IN_AUTO[link]
        elif self.mode == GUIDED and link == "Radio":
            excuses |= _ON_IN_GUIDED
        elif self.mode not in (GUIDED, RTL, LAND) and link == "GCS":
            excuses |= _ON_WITH_PILOT
        if self.activity is Activity.LANDED:
            self.say(f"{link} Failsafe - Disarming", mav.MAV_SEVERITY_WARNING)
            self.disarm()
        elif excuses & int(self.params["FS_OPTIONS"]):
            self.say(f"{link} Failsafe - Continuing", mav.MAV_SEVERITY_WARNING)
        else:
            self.failsafe_fired = True
            self.say(f"{link} Failsafe", mav.MAV_SEVERITY_WARNING)
            action = self.params["FS_THR_ENABLE" if link == "Radio" else "FS_GCS_ENABLE"]
            self._enter(_LINK_ACTIONS[link].get(int(action), RTL))

    def _inside_fence(self, point: Vector) -> bool:
        params, home, (x, y, z) = self.params, self.flight.home, point
        kinds = int(params["FENCE_TYPE"]) if params["FENCE_ENABLE"] else 0
        return not (
            (kinds & 1 and z - home.z > params["FENCE_ALT_MAX"])
            or (kinds & 2 and math.hypot(x - home.x, y - home.y) > params["FENCE_RADIUS"])
            or (kinds & 4 and not self.fence.allows(x, y))
            or (kinds & 8 and z - home.z < params["FENCE_ALT_MIN"])
        )

    def _watch_fence(self) -> None:
        before, self._breached = self._breached, not self._inside_fence(self.flight.here)
        if self._breached and not before:
            self.say("Fence Breached", mav.MAV_SEVERITY_WARNING)
            if mode := _FENCE_ACTIONS.get(int(self.params["FENCE_ACTION"])):
                self.failsafe_fired = True
                self._enter(mode)

    def _battery_stage(self) -> int:
        params, pack, stage = self.params, self._pack, 0
        left_mah = params[pack + "CAPACITY"] - self.counted_mah
        if self.rated.gauge == "smart":
            left_mah = self.battery.charge * self.battery.capacity_mah
        for index, (volts, mah) in enumerate(self._thresholds):
            sagging = self.battery.voltage < params[volts]
            self._low_since_s[index] = min(self._low_since_s[index], self.now_s) if sagging else math.inf
            sagged = sagging and self.now_s - self._low_since_s[index] > params[pack + "LOW_TIMER"]
            if sagged or left_mah < params[mah] > 0:
                stage = index + 1
        return stage

    def _battery_failsafe(self, stage: int) -> None:
        self._stage, self.in_failsafe, self.failsafe_fired = stage, True, True
        self.say("Battery Failsafe", mav.MAV_SEVERITY_WARNING)
        landing_on = self.activity is Activity.LANDING and int(self.params["FS_OPTIONS"]) & _ON_LANDING
        if self.activity is Activity.LANDED:
            self.disarm()
        elif mode := _BATTERY_ACTIONS.get(int(self.params[f"{self._pack}FS_{_STAGES[stage - 1]}_ACT"])):
            self._enter(LAND if landing_on else mode)

    def _enter(self, mode: int) -> None:
        if mode == self.mode:
            return
        self.mode, self._steering, precise = mode, False, bool(self.params["PLND_ENABLED"])
        self.auto.stop()
        self.auto.speeds.clear()
        self.aim.look_ahead()
        if mode == LAND:
            self.flight.land(precise)
        elif mode == RTL:
            self.flight.go_home(precise)
        elif self.activity is not Activity.LANDED:
            self.flight.hold()
        if mode == AUTO:
            self.auto.start()
        self.report("HEARTBEAT")

    def _can_enter(self, mode: float) -> bool:
        if mode not in _MODES or (self.armed and mode in _NEEDS_POSITION and not self.knows_position):
            return False
        if mode != AUTO or self.mode == AUTO or not self.armed:
            return True
        if self.activity is Activity.LANDED and not self.auto.starts_with_take_off():
            self.say("Auto: Missing Takeoff Cmd")
            return False
        return len(self.auto.items) > 1

    def _set_mode(self, command: ReceivedCommand) -> int:
        if command.p1 % 2 != mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED:
            return DENIED
        if not self._can_enter(command.p2):
            return FAILED
        self._enter(int(command.p2))
        return ACCEPTED

    def _start_mission(self, command: ReceivedCommand) -> int:
        if command.p1 or command.p2:
            return DENIED
        if not self._can_enter(AUTO):
            return FAILED
        self._enter(AUTO)
        self.auto.cleared_for_take_off = self.armed
        if not self.auto.running:
            self.auto.start()
        return ACCEPTED

    def _set_current(self, command: ReceivedCommand) -> int:
        if not (0 <= command.p1 < 65535 and self.auto.set_current(int(command.p1))):
            return FAILED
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
        if lost := self._lost_links():
            return f"{lost[0]} failsafe on"
        if not self._inside_fence(self.flight.here) and not self.fence.allows(*self.flight.here[:2]):
            return "Fence enabled, vehicle outside"
        if self.mode == AUTO and not int(self.params["AUTO_OPTIONS"]) & _ARMS_IN_AUTO:
            return "Auto mode not armable"
        return "Mode not armable" if self.mode in (LAND, RTL, BRAKE) or self.crashed else None

    def _take_off(self, command: ReceivedCommand) -> int:
        if command.frame not in (None, mav.MAV_FRAME_GLOBAL_RELATIVE_ALT):
            return DENIED
        z = self.flight.home.z + command.p7
        if not (self.armed and self.mode == GUIDED and self.body.on_ground and z > self.flight.here[2]):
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
        if (
            not command.has_place
            or not math.isfinite(command.p7)
            or command.frame not in ABOVE_SEA + ABOVE_HOME
        ):
            return DENIED
        if self.mode != GUIDED and command.p2 % 2 != mav.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE:
            return DENIED
        if not self._inside_fence(self.point_of(command)):
            return FAILED
        self._enter(GUIDED)
        self.aim.look_ahead()
        if not self._steering:  # this cancels a take-off, and brings back the default speeds
            self.flight.hold()
            self._steering = True
        self.steer_to(command.p5, command.p6)
        self.flight.setpoint.z = command.p7 + (self.flight.home.z if command.frame in ABOVE_HOME else 0.0)
        return ACCEPTED

    def _change_speed(self, command: ReceivedCommand) -> int:
        if self.mode not in (GUIDED, AUTO) or not command.p2 > 0:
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
        if math.isfinite(command.p1 + command.p2) and int(command.p1) >> self.rated.battery_id & 1:
            used_mah = (1 - min(max(command.p2, 0), 100) / 100) * self.params[self._pack + "CAPACITY"]
            self.uncounted_mah = self.battery.drawn_mah - used_mah
            self.uncounted_wh = self.battery.drawn_wh - used_mah / 1000 * self.battery.voltage
            self._stage = self._battery_stage()
            self.in_failsafe = self._stage > 0
        return ACCEPTED

    def _photograph(self, command: ReceivedCommand) -> int:
        """Accepted even with no camera: only the feedback proves a photograph."""
        if self.params["CAM1_TYPE"] and self.shoots(command):
            (lat, lon), z = self.place_e7(), self.flight.here[2]
            self.send(
                "CAMERA_FEEDBACK",
                time_usec=self.boot_ms * 1000,
                lat=lat,
                lng=lon,
                alt_msl=z,
                alt_rel=z - self.flight.home.z,
                yaw=self.aim.yaw,
                img_idx=self.photos % 65536,
                completed_captures=self.photos % 65536,
            )
        return ACCEPTED

    def _turn(self, command: ReceivedCommand) -> int:
        if not (0 <= command.p1 <= 360 and command.p4 in (0, 1)):
            return FAILED
        self.aim.interest = None
        self.aim.face(self.aim.yaw + math.copysign(command.p1, command.p3) if command.p4 else command.p1)
        return ACCEPTED

    def _tilt(self, command: ReceivedCommand) -> int:
        """It needs both angles."""
        if not (self.tilts and math.isfinite(command.p1 + command.p2)):
            return FAILED
        if self.aim.interest:
            self.aim.interest, self.aim.wanted_yaw = None, self.aim.yaw
        self.aim.tilt(command.p1)
        return ACCEPTED

    def perform(self, item: ReceivedCommand) -> None:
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
        mav.MAV_CMD_BATTERY_RESET: _reset_battery,
        mav.MAV_CMD_DO_DIGICAM_CONTROL: _photograph,
        mav.MAV_CMD_IMAGE_START_CAPTURE: _photograph,
        mav.MAV_CMD_MISSION_START: _start_mission,
        mav.MAV_CMD_DO_SET_MISSION_CURRENT: _set_current,
        mav.MAV_CMD_CONDITION_YAW: _turn,
        mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW: _tilt,
        mav.MAV_CMD_DO_MOUNT_CONTROL: _tilt,
        mav.MAV_CMD_DO_SET_ROI: Vehicle.look_at,
        mav.MAV_CMD_DO_SET_ROI_LOCATION: Vehicle.look_at,
        mav.MAV_CMD_DO_SET_ROI_NONE: Vehicle.look_at,
        mav.MAV_CMD_SET_MESSAGE_INTERVAL: Vehicle.set_message_interval,
        mav.MAV_CMD_REQUEST_MESSAGE: Vehicle.request_message,
    }
