"""What the embedded autopilots have in common. Each one's own ways are in its module."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import Message, Reader, Writer, mav, text_of
from polehop_sim.aircraft import Berth
from polehop_sim.vehicle import streams
from polehop_sim.vehicle.airframe import Airframe
from polehop_sim.vehicle.battery import Battery
from polehop_sim.vehicle.body import Body
from polehop_sim.vehicle.flight import Activity, Controller, Handling, Home

STEP_S, STEADY_STEP_S = 0.5, 1.0
GPS_FIX_S, EKF_READY_S = 10.0, 42.0  # after boot
DEAD_RECKONING_S = 10.0  # how long the position estimate outlives the GPS
FORCE = 21196  # with this second parameter, arming and disarming skip their checks

ACCEPTED: int = mav.MAV_RESULT_ACCEPTED
REJECTED: int = mav.MAV_RESULT_TEMPORARILY_REJECTED
DENIED: int = mav.MAV_RESULT_DENIED
UNSUPPORTED: int = mav.MAV_RESULT_UNSUPPORTED
FAILED: int = mav.MAV_RESULT_FAILED


class ReceivedCommand(NamedTuple):
    """COMMAND_LONG and COMMAND_INT as one. `frame` is None for the first, and p5 and p6 are then as sent."""

    p1: float
    p2: float
    p3: float
    p4: float
    p5: float
    p6: float
    p7: float
    frame: int | None


def _command(message: Message) -> ReceivedCommand:
    if message.NAME == "COMMAND_LONG":
        return ReceivedCommand._make((*message[:7], None))
    lat, lon = (math.nan if value == 2**31 - 1 else value / 1e7 for value in (message.x, message.y))
    return ReceivedCommand._make((*message[:4], lat, lon, message.z, message.frame))


class Vehicle(ABC):
    """Bytes and the time go in, frames come out."""

    AUTOPILOT: ClassVar[int]
    BOOT_MODE: ClassVar[int]
    IDLE_LIMIT: ClassVar[str]  # the parameter that says how long it stays armed on the ground
    LACKING: ClassVar[tuple[str, ...]] = ()  # messages that this autopilot does not have
    STOCK: ClassVar[Mapping[str, float]]  # the parameters that it has, as they come; whole numbers are `int`
    COMMANDS: ClassVar[Mapping[int, Callable[[Any, ReceivedCommand], int]]]

    def __init__(self, berth: Berth) -> None:
        self.number, self.rated, self._frame = berth.number, berth.rated, berth.frame
        self.params = {**self.STOCK, **self.setup(berth.rated), **berth.scenario.parameters}
        self.body = Body(berth.x, berth.y, berth.rated.max_airspeed, berth.surface, berth.weather)
        self.battery = Battery(berth.rated, berth.scenario.battery.holds)
        self._airframe, self._drain = Airframe(berth.rated), berth.scenario.battery.drain
        self.flight = Controller(self.body, self.handling())
        self.writer = Writer(berth.number, mav.MAV_COMP_ID_AUTOPILOT1)
        self._reader = Reader(("COMMAND_LONG", "COMMAND_INT", "PARAM_REQUEST_READ", "PARAM_SET"))
        self.outbox: list[bytes] = []
        self.received: list[tuple[float, Message]] = []  # every command, and when
        self.texts: list[str] = []
        self.photos = 0
        self.now_s = 0.0
        self.failsafe_fired = False
        self._last_place = math.nan, math.nan, (0, 0)
        self._no_fix_from_s = self._no_fix_until_s = -math.inf
        self.reboot()

    @staticmethod
    @abstractmethod
    def setup(rated: UavType) -> dict[str, float]:
        """The parameters that a careful owner of this UAV would have set."""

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
        self.home = Home(self.body.x, self.body.y, self.body.z)
        self.flight.activity = Activity.LANDED
        self.has_fix = self.knows_position = False
        self.uncounted_mah, self.uncounted_wh = self.battery.drawn_mah, self.battery.drawn_wh
        self._streams = streams.Streams(self.LACKING)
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

    def lose_gps(self, seconds: float) -> None:
        self._no_fix_from_s, self._no_fix_until_s = self.now_s, self.now_s + seconds

    def fly_to_land(self, x: float, y: float, ground_m: float, altitude_m: float) -> None:
        self.home = Home(x, y, ground_m)
        self.take_over("rtl")
        self.flight.setpoint.z = max(self.flight.setpoint.z, altitude_m)

    def advance(self, now_s: float) -> list[bytes]:
        elapsed_s, self.now_s = now_s - self.now_s, now_s
        up_s, lost = now_s - self._booted_s, now_s < self._no_fix_until_s
        self.boot_ms = round(up_s * 1000) & 0xFFFFFFFF
        self.has_fix = up_s >= GPS_FIX_S and not lost
        self.knows_position = up_s >= EKF_READY_S and not (
            lost and now_s > self._no_fix_from_s + DEAD_RECKONING_S
        )
        if self.armed or not self.body.on_ground:
            steps = math.ceil(elapsed_s / (STEADY_STEP_S if self.flight.is_steady() else STEP_S))
            for _ in range(steps):
                self._move(elapsed_s / steps)
        if self.armed:
            self._watch()
        self._streams.send_due(self)
        frames, self.outbox = self.outbox, []
        return frames

    def receive(self, data: bytes) -> list[bytes]:
        for message in self._reader.feed(data):
            if message.target_system in (0, self.number) and message.target_component in (0, 1):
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
        if not abs(x - self.body.x) + abs(y - self.body.y) < 0.005:
            place = self.to_e7(self.body.x, self.body.y)
            self._last_place = self.body.x, self.body.y, place
        return place

    def steer_to(self, lat: float, lon: float) -> None:
        self.flight.setpoint.x, self.flight.setpoint.y = self._frame.to_plane(lat, lon)

    def say(self, text: str, severity: int = mav.MAV_SEVERITY_CRITICAL) -> None:
        self.texts.append(text)
        self.outbox.append(self.writer.encode("STATUSTEXT", severity=severity, text=text.encode()))

    def arm(self) -> None:
        if not self.armed:
            self.armed, self.idle_since_s = True, self.now_s
            self.home = Home(self.body.x, self.body.y, self.body.z)

    def disarm(self) -> None:
        self.armed, self.flight.activity = False, Activity.LANDED
        self.battery.set_charge(self.battery.charge)

    def change_speed(self, command: ReceivedCommand) -> None:
        limit = "descent_speed" if command.p1 > 2.9 else "climb_speed" if command.p1 > 1.9 else "speed"
        setattr(self.flight.setpoint, limit, command.p2)

    def set_message_interval(self, command: ReceivedCommand) -> int:
        if command.p1 not in self._streams.makers:
            return DENIED
        self._streams.set_interval(int(command.p1), command.p2)
        return ACCEPTED

    def request_message(self, command: ReceivedCommand) -> int:
        if command.p1 not in self._streams.makers:
            return FAILED
        self.outbox.append(self._streams.makers[int(command.p1)](self))
        return ACCEPTED

    def _move(self, seconds: float) -> None:
        body = self.body
        if not self.armed:
            body.fall(seconds)
            return
        self.flight.step(seconds, not self.knows_position)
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

    def _obey(self, message: Message) -> None:
        self.received.append((self.now_s, message))
        handler = self.COMMANDS.get(message.command)
        ack = self.writer.encode(
            "COMMAND_ACK",
            command=message.command,
            result=handler(self, _command(message)) if handler else UNSUPPORTED,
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
        self.outbox.append(
            self.writer.encode(
                "PARAM_VALUE",
                param_id=name.encode(),
                param_value=value,
                param_type=wire_type,
                param_count=len(self.params),
                param_index=65535,
            )
        )
