"""One running SITL. It is paused between the harness's steps, so that a whole fleet keeps one clock."""

import math
import signal
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.codec import Message, Reader, Writer, kind, mav, text_of
from polehop_sim.aircraft import Berth
from polehop_sim.harness.child import Child
from polehop_sim.harness.frames import message_id
from polehop_sim.vehicle.body import HARD_LANDING

SILENCE_S = 60.0  # on the wall
TRUTH_INTERVAL_S = 0.25
_CLOCK_INTERVAL_S = 0.125
_OWN_ID = 254, mav.MAV_COMP_ID_USER1
_PILOT_ID = 255, mav.MAV_COMP_ID_MISSIONPLANNER
_PARAMETERS_KNOWN_S = 30.0

# A mission goes up item by item. Its answers are waited for, or each item would take a step of the harness.
_UPLOADING = {kind(name).id for name in ("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_ITEM_INT")}
_UPLOAD_ANSWERS = ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK")
_IN_ORDER = (*_UPLOAD_ANSWERS, "MISSION_CURRENT")  # no answer overtakes a report of the old mission
_ANSWER_S = 0.5
_AHEAD_S = 0.5  # of the harness; beyond this the transfer waits for the rest of the fleet


@dataclass(frozen=True)
class Launch:
    binary: Path
    folder: Path  # its own
    site: Site
    speedup: float = 20.0
    logging: bool = False  # whether the autopilot writes its own log


class Sitl(ABC):
    """The harness also plays the pilot's transmitter and a ground station, so their failsafes stay on."""

    NAME: ClassVar[str]
    TRUTH: ClassVar[str]  # the message in which the simulator tells where the aircraft really is
    PHOTO: ClassVar[str]
    LOGS: ClassVar[str]  # a pattern for its own logs, within its folder

    def __init__(self, launch: Launch, berth: Berth, child: Child, command: Sequence[str]) -> None:
        self._launch, self._berth, self._child = launch, berth, child
        self._writer, self._pilot, self._reader = Writer(*_OWN_ID), Writer(*_PILOT_ID), Reader()
        self._waiting: deque[tuple[float, Message]] = deque()  # sent after the harness's present time
        self._clock_s = self._now_s = self._no_rc_until_s = self._no_station_until_s = 0.0
        self._no_gps_until_s = math.inf
        self._wind = 0.0, 0.0
        self._baro_error_m, self._drift_rate, self._drift_left_s = 0.0, 0.0, 0
        self._unconfirmed = set(berth.scenario.parameters)
        self.place = berth.x, berth.y
        self.altitude_m = self._start_m = berth.world.ground_m(berth.x, berth.y)
        self.armed = self.airborne = self.failsafe_fired = False
        self.struck: str | None = None
        self.photos = 0
        try:
            child.start(command)
            self._run_to(0.0)
        except BaseException:
            self.close()
            raise

    def advance(self, now_s: float) -> list[bytes]:
        if int(now_s) != int(self._now_s):
            self._each_second(now_s)
        if now_s >= self._no_rc_until_s:
            self._child.send(self._sticks())
        self._now_s = now_s
        self._run_to(now_s)
        frames = []
        while self._waiting and self._waiting[0][0] <= now_s:
            message = self._waiting.popleft()[1]
            self._observe(message)
            if not self._is_private(message):
                frames.append(self._passed_on(message))
        return frames

    def receive(self, data: bytes) -> list[bytes]:
        self._child.send(data)
        if message_id(data) not in _UPLOADING or self._clock_s > self._now_s + _AHEAD_S:
            return []
        answers = []
        if self._run_to(self._clock_s + _ANSWER_S, _UPLOAD_ANSWERS):
            answers = [heard.raw for _, heard in self._waiting if heard.NAME in _IN_ORDER]
            self._waiting = deque(each for each in self._waiting if each[1].NAME not in _IN_ORDER)
        return answers

    def lose_gps(self, seconds: float) -> None:
        self._no_gps_until_s = self._now_s + seconds
        self._switch_gps(False)

    def lose_rc(self, seconds: float) -> None:
        self._no_rc_until_s = self._now_s + seconds

    def lose_ground_station(self, seconds: float) -> None:
        self._no_station_until_s = self._now_s + seconds

    def drift_baro(self, metres: float, seconds: float) -> None:
        self._drift_left_s = max(round(seconds), 1)
        self._drift_rate = metres / self._drift_left_s

    @property
    def crashed(self) -> bool:
        return self.struck is not None

    def show_beacon(self, place: tuple[float, float] | None) -> None:  # noqa: B027
        """The real autopilot's simulator has its own beacon."""

    def power_off(self) -> None:
        self.reboot()

    def reboot(self) -> None:
        raise NotImplementedError("`check_flyable` refuses a scenario that asks for this")

    def logs(self) -> list[Path]:
        """The autopilot's own, the oldest first."""
        return sorted(self._launch.folder.glob(self.LOGS))

    def close(self) -> None:
        self._child.close()

    @abstractmethod
    def _sticks(self) -> bytes:
        """At rest, as a pilot leaves them during a mission."""

    @abstractmethod
    def _blow(self, speed: float, from_deg: float) -> None: ...

    @abstractmethod
    def _switch_gps(self, on: bool) -> None: ...

    @abstractmethod
    def _offset_baro(self, metres: float) -> None: ...

    @abstractmethod
    def _locate(self, truth: Message) -> None: ...

    def _run_to(self, now_s: float, or_until: Sequence[str] = ()) -> bool:
        """Whether it sent a message of one of those kinds first."""
        if self._clock_s > now_s:
            return False
        self._child.signal(signal.SIGCONT)
        deadline, answered = time.monotonic() + SILENCE_S, False
        while self._clock_s <= now_s and not answered:
            data = self._child.read(0.2)
            if not data and (self._child.status is not None or time.monotonic() > deadline):
                raise self._child.failure("fell silent")
            for message in self._reader.feed(data):
                answered |= message.NAME in or_until
                self._hear(message)
        self._child.signal(signal.SIGSTOP)
        return answered

    def _hear(self, message: Message) -> None:
        if message.NAME == "SYSTEM_TIME":
            self._clock_s = message.time_boot_ms / 1000
            return
        self._waiting.append((self._clock_s, message))
        if message.NAME == "HEARTBEAT" and not self._clock_s:
            self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind(self.TRUTH).id, TRUTH_INTERVAL_S * 1e6)
            self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind("SYSTEM_TIME").id, _CLOCK_INTERVAL_S * 1e6)

    def _each_second(self, now_s: float) -> None:
        weather = self._berth.weather
        if (wind := (weather.speed, weather.from_deg)) != self._wind:
            self._wind = wind
            self._blow(*wind)
        if now_s >= self._no_station_until_s:
            identity = {
                "type": mav.MAV_TYPE_GCS,
                "autopilot": mav.MAV_AUTOPILOT_INVALID,
                "mavlink_version": 3,
            }
            self._child.send(self._pilot.encode("HEARTBEAT", **identity))
        if self._drift_left_s:
            self._drift_left_s -= 1
            self._baro_error_m += self._drift_rate
            self._offset_baro(self._baro_error_m)
        if now_s >= self._no_gps_until_s:
            self._no_gps_until_s = math.inf
            self._switch_gps(True)
        for name in sorted(self._unconfirmed):  # both pass over a parameter that they do not know
            if now_s > _PARAMETERS_KNOWN_S:
                place = f"scenario {self._berth.scenario.name}, parameters"
                raise InputError(f"{place}: this {self.NAME} has no {name}. Check the name for its version.")
            self._send("PARAM_REQUEST_READ", param_id=name.encode(), param_index=-1)

    def _observe(self, message: Message) -> None:
        if message.NAME == self.TRUTH:
            self._locate(message)
        elif message.NAME == "HEARTBEAT" and message.from_component == mav.MAV_COMP_ID_AUTOPILOT1:
            self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            self.failsafe_fired |= self.armed and message.system_status == mav.MAV_STATE_CRITICAL
        elif message.NAME == self.PHOTO:
            self.photos += 1
        elif message.NAME == "PARAM_VALUE":
            self._unconfirmed.discard(text_of(message.param_id))

    def _move(self, lat: int, lon: int, altitude_m: float) -> None:
        """Its simulator has no towers or wires, so it flies on after it has met the world's."""
        start = *self.place, self.altitude_m
        self.place, self.altitude_m = self._berth.frame.to_plane(lat / 1e7, lon / 1e7), altitude_m
        if self.airborne and not self.struck:
            self.struck = self._berth.world.struck(start, (*self.place, altitude_m))

    def _touch_down(self, sink_speed: float) -> None:
        if self.airborne and sink_speed > HARD_LANDING:
            self.struck = self.struck or "the ground"
        self.airborne = False

    def _is_private(self, message: Message) -> bool:
        if message.NAME == "COMMAND_ACK":
            return (message.target_system, message.target_component) == _OWN_ID
        if message.NAME == "PARAM_VALUE":
            return message.param_id[:4] in (b"SIM_", b"SIH_")
        return bool(message.NAME == self.TRUTH)

    def _passed_on(self, message: Message) -> bytes:
        return bytes(message.raw)

    def _send(self, name: str, **fields: object) -> None:
        self._child.send(
            self._writer.encode(name, target_system=self._berth.number, target_component=1, **fields)
        )

    def _command(self, command: int, *values: float) -> None:
        self._send("COMMAND_LONG", command=command, **{f"param{i}": x for i, x in enumerate(values, 1)})

    def _set(self, name: str, value: float, of_type: int = mav.MAV_PARAM_TYPE_REAL32) -> None:
        self._send("PARAM_SET", param_id=name.encode(), param_value=value, param_type=of_type)
