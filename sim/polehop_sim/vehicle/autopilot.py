"""What the embedded autopilots have in common. Each one's own ways are in its module."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from polehop_runtime.mavlink.codec import Message, Reader, Writer, kind, mav, text_of
from polehop_sim.aircraft import Berth
from polehop_sim.vehicle import storage, streams
from polehop_sim.vehicle.aim import Pointing
from polehop_sim.vehicle.airframe import Airframe
from polehop_sim.vehicle.auto import Auto
from polehop_sim.vehicle.battery import Battery
from polehop_sim.vehicle.body import Body, Vector
from polehop_sim.vehicle.command import (
    ABOVE_HOME,
    ACCEPTED,
    DENIED,
    FAILED,
    UNSUPPORTED,
    ReceivedCommand,
    command_in,
)
from polehop_sim.vehicle.fence import StoredFence
from polehop_sim.vehicle.flight import Activity, Controller, Handling, Home
from polehop_sim.vehicle.sensors import PositionError

STEP_S, STEADY_STEP_S = 0.5, 1.0
GPS_FIX_S, EKF_READY_S = 10.0, 42.0  # after boot
DEAD_RECKONING_S = 10.0  # how long the position estimate outlives the GPS
FORCE = 21196  # with this second parameter, arming and disarming skip their checks
_HEARD = ("COMMAND_LONG", "COMMAND_INT", "PARAM_REQUEST_READ", "PARAM_SET", "MISSION_SET_CURRENT")
_PARAMETER = kind("PARAM_VALUE")


class Vehicle(ABC):
    """Bytes and the time go in, frames come out."""

    AUTOPILOT: ClassVar[int]
    BOOT_MODE: ClassVar[int]
    IDLE_LIMIT: ClassVar[str]  # the parameter that says how long it stays armed on the ground
    LACKING: ClassVar[tuple[str, ...]] = ()  # messages that this autopilot does not have
    STORAGE: ClassVar[type[storage.StoredLists]]
    COMMANDS: ClassVar[Mapping[int, Callable[[Any, ReceivedCommand], int]]]
    auto: Auto

    def __init__(self, berth: Berth) -> None:
        self.number, self.rated, self._frame = berth.number, berth.rated, berth.frame
        scenario = berth.scenario
        self._stock = self.stock(berth.rated.battery_id)
        owned = {name: value for name, value in berth.parameters.items() if name in self._stock}
        self.params = {**self._stock, **owned, **self.fitted(scenario.camera), **scenario.parameters}
        self._has_camera, self._has_gimbal = scenario.camera != "none", scenario.camera == "gimbal"
        self.body = Body(berth.x, berth.y, berth.rated.max_airspeed, berth.world, berth.weather)
        self.error = PositionError(scenario.sensors.gps_m, scenario.sensors.baro_m, berth.chance)
        self.battery = Battery(berth.rated, scenario.battery.holds)
        self.second_charge = scenario.battery.second
        self._airframe, self._drain = Airframe(berth.rated), scenario.battery.drain
        self.flight, self.aim = Controller(self.body, self.error, self.handling()), Pointing()
        self.writer = Writer(berth.number, mav.MAV_COMP_ID_AUTOPILOT1)
        self._reader = Reader((*_HEARD, *storage.MESSAGES))
        self.storage, self.fence = self.STORAGE(self.send, self._stored), StoredFence((), berth.frame)
        self.outbox: list[bytes] = []
        self.received: list[tuple[float, Message]] = []  # every command, and when
        self.texts: list[str] = []
        self._commander = 0, 0  # the system and the component whose command is being obeyed
        self.photos = 0
        self.now_s = self.flown_s = 0.0
        self.failsafe_fired = False
        self._last_place = math.nan, math.nan, (0, 0)
        self._lost: dict[str, tuple[float, float]] = {}  # "gps", "rc" or "ground station": from, until
        self.reboot()

    @staticmethod
    @abstractmethod
    def stock(battery_id: int) -> dict[str, float]:
        """The parameters that it has, as they come."""

    @staticmethod
    @abstractmethod
    def fitted(camera: str) -> dict[str, float]:
        """The parameters that its builder has set for one of `scenario.CAMERAS`."""

    @property
    @abstractmethod
    def tilts(self) -> bool:
        """Whether it has a gimbal, and knows it."""

    @abstractmethod
    def perform(self, item: ReceivedCommand) -> None:
        """Carry out an item of a mission that takes it nowhere."""

    @abstractmethod
    def handling(self) -> Handling: ...

    @abstractmethod
    def percent(self) -> int: ...

    @abstractmethod
    def system_status(self) -> int: ...

    @abstractmethod
    def looks_ready(self) -> bool:
        """The pre-arm bit."""

    @abstractmethod
    def supervise(self) -> None:
        """Failsafes and the mode changes that the autopilot makes by itself, while armed."""

    @abstractmethod
    def take_over(self, mode: str) -> None: ...

    @abstractmethod
    def trip_failsafe(self) -> None: ...

    @abstractmethod
    def parameter_to_wire(self, name: str) -> tuple[float, int]:
        """The value and the type in a PARAM_VALUE."""

    @abstractmethod
    def parameter_from_wire(self, name: str, value: float) -> float: ...

    def reboot(self) -> None:
        self._booted_s = self.now_s
        self.boot_ms = 0
        self.armed = self.in_failsafe = False
        self.mode = self.BOOT_MODE
        self.powered, self.storage.upload = True, None
        self.error.forget_drift(self.now_s)
        self.flight.home, self.flight.activity = Home(*self.flight.here), Activity.LANDED
        self.aim.look_ahead()
        self.has_fix = self.knows_position = False
        self.uncounted_mah, self.uncounted_wh = self.battery.drawn_mah, self.battery.drawn_wh
        self._streams = streams.SentStreams(self.LACKING)
        self.idle_since_s = self.now_s

    # What the harness sees and does: `aircraft.Aircraft`.

    @property
    def place(self) -> tuple[float, float]:
        return self.body.x, self.body.y

    @property
    def airborne(self) -> bool:
        return not self.body.on_ground

    @property
    def crashed(self) -> bool:
        return self.body.crashed

    @property
    def struck(self) -> str | None:
        return self.body.struck

    def lose_gps(self, seconds: float) -> None:
        self._lost["gps"] = self.now_s, self.now_s + seconds

    def lose_rc(self, seconds: float) -> None:
        self._lost["rc"] = self.now_s, self.now_s + seconds

    def lose_ground_station(self, seconds: float) -> None:
        self._lost["ground station"] = self.now_s, self.now_s + seconds

    def drift_baro(self, metres: float, seconds: float) -> None:
        self.error.drift(self.now_s, metres, seconds)

    def power_off(self) -> None:
        self.disarm()
        self.powered = False

    def show_beacon(self, place: tuple[float, float] | None) -> None:
        self.flight.beacon = place

    def fly_to_land(self, x: float, y: float, ground_m: float, altitude_m: float) -> None:
        self.flight.home = Home(x, y, ground_m)
        self.take_over("rtl")
        self.flight.setpoint.z = max(self.flight.setpoint.z, altitude_m)

    def advance(self, now_s: float) -> list[bytes]:
        elapsed_s, self.now_s = now_s - self.now_s, now_s
        up_s = now_s - self._booted_s
        self.boot_ms = round(up_s * 1000) & 0xFFFFFFFF
        blind_s = self.lost_for_s("gps") if self._lost else 0.0
        self.has_fix = up_s >= GPS_FIX_S and not blind_s
        self.knows_position = up_s >= EKF_READY_S and blind_s <= DEAD_RECKONING_S
        self.error.advance(now_s)
        if self.armed or not self.body.on_ground:
            steps = math.ceil(elapsed_s / (STEADY_STEP_S if self.flight.is_steady() else STEP_S))
            for _ in range(steps):
                self._move(elapsed_s / steps)
        elif self.auto.running:
            self.auto.update()
        if not self.powered:
            return []
        if self.armed:
            self._watch()
        self.storage.advance(now_s)
        self._streams.send_due(self)
        frames, self.outbox = self.outbox, []
        return frames

    def receive(self, data: bytes) -> list[bytes]:
        for message in self._reader.feed(data) if self.powered else ():
            if message.target_system not in (0, self.number) or message.target_component not in (0, 1):
                continue
            if message.NAME == "MISSION_SET_CURRENT":
                self.auto.set_current(message.seq)
            elif message.NAME in storage.MESSAGES:
                self.storage.hear(self.now_s, message)
            else:
                (self._obey if message.NAME.startswith("COMMAND") else self._answer_parameter)(message)
        frames, self.outbox = self.outbox, []
        return frames

    def close(self) -> None:  # noqa: B027 - it holds nothing
        pass

    # What the autopilots' modules build on.

    @property
    def activity(self) -> Activity:
        return self.flight.activity

    @property
    def counted_mah(self) -> float:
        return self.battery.drawn_mah - self.uncounted_mah

    def to_e7(self, x: float, y: float) -> tuple[int, int]:
        lat, lon = self._frame.to_geo(x, y)
        return round(lat * 1e7), round(lon * 1e7)

    def place_e7(self) -> tuple[int, int]:
        """Where it says it is: at 0/0 until the first fix."""
        if self.boot_ms < 1000 * GPS_FIX_S:
            return 0, 0
        x, y, place = self._last_place
        now_x, now_y = self.body.x + self.error.x, self.body.y + self.error.y
        if not (-0.005 < x - now_x < 0.005 and -0.005 < y - now_y < 0.005):
            place = self.to_e7(now_x, now_y)
            self._last_place = now_x, now_y, place
        return place

    def lost_for_s(self, link: str) -> float:
        from_s, until_s = self._lost.get(link, (0.0, 0.0))
        return self.now_s - from_s if self.now_s < until_s else 0.0

    def point_of(self, item: ReceivedCommand) -> Vector:
        x, y = self._frame.to_plane(item.p5, item.p6) if item.has_place else self.flight.here[:2]
        return x, y, item.p7 + (self.flight.home.z if item.frame in ABOVE_HOME else 0.0)

    def steer_to(self, lat: float, lon: float) -> None:
        self.flight.setpoint.x, self.flight.setpoint.y = self._frame.to_plane(lat, lon)

    def send(self, name: str, **fields: object) -> None:
        self.outbox.append(self.writer.encode(name, **fields))

    def report(self, name: str) -> None:
        self.outbox.append(streams.MESSAGES[name](self))

    def say(self, text: str, severity: int = mav.MAV_SEVERITY_CRITICAL) -> None:
        self.texts.append(text)
        self.send("STATUSTEXT", severity=severity, text=text.encode())

    def arm(self) -> None:
        if not self.armed:
            self.armed, self.idle_since_s = True, self.now_s
            self.flight.home = Home(*self.flight.here)

    def disarm(self) -> None:
        self.armed, self.flight.activity = False, Activity.LANDED
        self.battery.set_charge(self.battery.charge)

    def change_speed(self, command: ReceivedCommand) -> None:
        limit = "descent_speed" if command.p1 > 2.9 else "climb_speed" if command.p1 > 1.9 else "speed"
        setattr(self.flight.setpoint, limit, command.p2)
        if self.auto.running:
            self.auto.speeds[limit] = command.p2

    def look_at(self, command: ReceivedCommand) -> int:
        """A region of interest; with no place, none."""
        self.aim.look_ahead()
        if command.has_place and command.id != mav.MAV_CMD_DO_SET_ROI_NONE:
            self.aim.interest = self.point_of(command)
        return ACCEPTED

    def shoots(self, command: ReceivedCommand) -> bool:
        """Take a photograph, if that is what the command asks and there is a camera."""
        taken = self._has_camera and (command.id != mav.MAV_CMD_DO_DIGICAM_CONTROL or command.p5 == 1)
        self.photos += taken
        return taken

    def set_message_interval(self, command: ReceivedCommand) -> int:
        if command.p1 not in self._streams.makers:
            return DENIED
        self._streams.set_interval(int(command.p1), command.p2)
        return ACCEPTED

    def request_message(self, command: ReceivedCommand) -> int:
        if command.p1 not in self._streams.makers:
            return FAILED
        self._streams.send(self, [int(command.p1)])
        return ACCEPTED

    def _move(self, seconds: float) -> None:
        body = self.body
        if not self.armed:
            body.fall(seconds)
            return
        if self.auto.running:
            self.auto.update()
        self.flight.step(seconds, not self.knows_position)
        self.aim.step(self.flight, seconds)
        self.flown_s += seconds
        if body.on_ground:
            power_w = self._airframe.idle_w
        else:
            power_w = self._airframe.power_w(body.airspeed, body.vz, body.acceleration)
        self.battery.draw(self._drain * power_w, seconds)

    def _watch(self) -> None:
        if self.flight.activity is not Activity.LANDED:
            self.idle_since_s = self.now_s
        idled_out = 0 < self.params[self.IDLE_LIMIT] <= self.now_s - self.idle_since_s
        if self.body.crashed or self.battery.charge <= 0 or idled_out:
            self.disarm()
        else:
            self.supervise()

    def _stored(self, which: int, current: int | None) -> None:
        if which == storage.MISSION:
            self.auto.changed(current)
        elif which == storage.FENCE:
            self.fence = StoredFence(self.storage.lists[which], self._frame)

    def _obey(self, message: Message) -> None:
        self.received.append((self.now_s, message))
        self._commander = message.from_system, message.from_component
        handler = self.COMMANDS.get(message.command)
        ack = self.writer.encode(
            "COMMAND_ACK",
            command=message.command,
            result=handler(self, command_in(message)) if handler else UNSUPPORTED,
            target_system=message.from_system,
            target_component=message.from_component,
        )
        self.outbox.append(ack)

    def _answer_parameter(self, message: Message) -> None:
        """A parameter that it does not have gets no answer at all."""
        name = text_of(message.param_id)
        if name not in self.params:
            return
        if message.NAME == "PARAM_SET" and math.isfinite(
            value := self.parameter_from_wire(name, message.param_value)
        ):
            self.params[name] = value
            self.flight.handling = self.handling()
        value, wire_type = self.parameter_to_wire(name)
        payload = _PARAMETER.layout.pack(value, len(self.params), 65535, name.encode(), wire_type)
        self.outbox.append(self.writer.frame(_PARAMETER, payload))
