"""One aircraft on a bench, flown by hand over MAVLink. pymavlink's own parser reads what it sends."""

import math
import os
import random
from pathlib import Path

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import mav
from polehop_sim.aircraft import berths
from polehop_sim.logs.tlog import record
from polehop_sim.scenario import Scenario
from polehop_sim.sitl import Launch, start
from polehop_sim.vehicle import embedded
from tests.support import FRAME, geographic_site

GROUND_M = 488.0
STEP_S = 0.25
GUIDED, RTL, LAND = 4, 6, 9


def sitl_binary(autopilot):
    if not os.environ.get(autopilot.upper()):
        pytest.skip(f"needs {autopilot.upper()}, the path of that autopilot's SITL binary")
    return Path(os.environ[autopilot.upper()])


def item(name, *parameters, at=None, p5=0):
    """A mission item. `at` is in metres east, north and above the ground."""
    fields = dict(zip(("param1", "param2", "param3", "param4"), (*parameters, 0, 0, 0, 0), strict=False))
    fields |= {
        "command": getattr(mav, f"MAV_CMD_{name}"),
        "frame": mav.MAV_FRAME_MISSION,
        "x": p5,
        "y": 0,
        "z": 0,
    }
    if at:
        lat, lon = (round(degrees * 1e7) for degrees in FRAME.to_geo(*at[:2]))
        fields |= {"frame": mav.MAV_FRAME_GLOBAL, "x": lat, "y": lon, "z": GROUND_M + at[2]}
    return fields


class Bench:
    def __init__(self, rated=None, sitl_folder=None, site=None, binary=None, **conditions):
        site = site or geographic_site([(-100, -100)], fleet=[rated or UavType(count=1)])
        self.berth = berths(site, Scenario(ground_m=GROUND_M, **conditions), random.Random(0))[0]
        self.site = site
        if sitl_folder:
            binary = Path(binary or sitl_binary(self.berth.scenario.autopilot))
            self.model = start(Launch(binary, sitl_folder, site, 40), self.berth)
        else:
            self.model = embedded(self.berth)
        self.link = mav.MAVLink(None, 1, 191)
        self.now_s, self.heard, self.last, self.tlog = 0.0, [], {}, bytearray()

    def _hear(self, frames):
        self.tlog += b"".join(record(self.now_s, frame) for frame in frames)
        for message in self.link.parse_buffer(b"".join(frames)) or ():
            self.heard.append(message)
            self.last[message.get_type()] = message

    def until(self, condition, limit_s=200):
        """How long it took; infinity if it never came true."""
        began_s = self.now_s
        while not condition():
            if self.now_s - began_s >= limit_s:
                return math.inf
            self.now_s += STEP_S
            self.berth.weather.advance(self.now_s)
            self._hear(self.model.advance(self.now_s))
        return self.now_s - began_s

    def wait(self, seconds):
        self.until(lambda: False, seconds)

    def ask(self, message, answer):
        self.last.pop(answer, None)
        self._hear(self.model.receive(message.pack(self.link)))
        self.until(lambda: answer in self.last, 5)
        return self.last.get(answer)

    def command(self, name, *parameters):
        values = (*parameters, *[0] * (7 - len(parameters)))
        message = self.link.command_long_encode(1, 1, getattr(mav, f"MAV_CMD_{name}"), 0, *values)
        return self.ask(message, "COMMAND_ACK").result

    def goto(self, x, y, z, speed=-1, flags=0, frame=0):
        lat, lon = (round(degrees * 1e7) for degrees in FRAME.to_geo(x, y))
        fields = mav.MAV_CMD_DO_REPOSITION, 0, 0, speed, flags, 0, math.nan, lat, lon, z
        return self.ask(self.link.command_int_encode(1, 1, frame, *fields), "COMMAND_ACK").result

    def all(self, name):
        return [message for message in self.heard if message.get_type() == name]

    def upload(self, items, kind=0, start=None, current=None, stop_after=None):
        """The result, or None if it stopped first. With a `start`, only that part is written."""
        first, answers = start or 0, ("MISSION_ACK", "MISSION_REQUEST", "MISSION_REQUEST_INT")
        message = self.link.mission_count_encode(1, 1, len(items), kind)
        if start is not None:
            message = self.link.mission_write_partial_list_encode(1, 1, start, start + len(items) - 1, kind)
        while True:
            for name in answers:
                self.last.pop(name, None)
            self._hear(self.model.receive(message.pack(self.link)))
            self.until(lambda: self.last.keys() & answers, 5)
            if "MISSION_ACK" in self.last:
                return self.last["MISSION_ACK"].type
            seq = (self.last.get(answers[1]) or self.last[answers[2]]).seq
            if seq - first == stop_after:
                return None
            message = self.link.mission_item_int_encode(
                1, 1, seq, current=seq == current, autocontinue=1, mission_type=kind, **items[seq - first]
            )

    def download(self, kind=0):
        count = self.ask(self.link.mission_request_list_encode(1, 1, kind), "MISSION_COUNT").count
        requests = (self.link.mission_request_int_encode(1, 1, seq, kind) for seq in range(count))
        items = [self.ask(request, "MISSION_ITEM_INT") for request in requests]
        self.model.receive(self.link.mission_ack_encode(1, 1, 0, kind).pack(self.link))
        return items

    def start_mission(self):
        is_px4 = self.berth.scenario.autopilot == "px4"
        self.wait(2)
        self.command("DO_SET_MODE", *((1, 4, 4) if is_px4 else (1, GUIDED)))
        self.wait(2)
        assert self.until(lambda: self.arm() == 0, 60) < math.inf, self.last.get("STATUSTEXT")
        assert is_px4 or self.command("MISSION_START") == 0
        self.until(lambda: self.armed, 5)

    def parameter(self, name):
        self._hear(
            self.model.receive(self.link.param_request_read_encode(1, 1, name.encode(), -1).pack(self.link))
        )
        self.wait(2)
        return next((heard for heard in reversed(self.heard) if getattr(heard, "param_id", "") == name), None)

    def ready(self):
        """Ask for telemetry, and wait until the estimator has a position."""
        self.wait(8)
        for name in ("GLOBAL_POSITION_INT", "EXTENDED_SYS_STATE", "BATTERY_STATUS", "GPS_RAW_INT"):
            assert self.command("SET_MESSAGE_INTERVAL", getattr(mav, f"MAVLINK_MSG_ID_{name}"), 250_000) == 0
        self.wait(48 - self.now_s)
        return self

    def arm(self):
        return self.command("COMPONENT_ARM_DISARM", 1)

    def take_off(self, height_m):
        """As ArduCopter does it. Returns how long the climb took."""
        assert (self.command("DO_SET_MODE", 1, GUIDED), self.arm()) == (0, 0)
        assert self.command("NAV_TAKEOFF", 0, 0, 0, 0, 0, 0, height_m) == 0
        return self.until(lambda: self.height_m > height_m - 1)

    def near(self, x, y):
        position = self.last["GLOBAL_POSITION_INT"]
        return math.dist(FRAME.to_plane(position.lat / 1e7, position.lon / 1e7), (x, y)) < 1.5

    @property
    def height_m(self):
        return self.last["GLOBAL_POSITION_INT"].alt / 1000 - GROUND_M

    @property
    def speed(self):
        return math.hypot(self.last["GLOBAL_POSITION_INT"].vx, self.last["GLOBAL_POSITION_INT"].vy) / 100

    @property
    def armed(self):
        return bool(self.last["HEARTBEAT"].base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def mode(self):
        return self.last["HEARTBEAT"].custom_mode

    @property
    def percent(self):
        return self.last["BATTERY_STATUS"].battery_remaining

    @property
    def watts(self):
        status = self.last["BATTERY_STATUS"]
        return status.voltages[0] * status.current_battery / 1e5
