"""Scripted flights as telemetry logs, with no runtime and no simulator behind them."""

import math
from dataclasses import replace
from typing import NamedTuple

from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site import Pad, TourPoint
from polehop_runtime.mavlink.codec import Writer, mav
from polehop_sim.audit import audit
from polehop_sim.logs.tlog import parse_tlog, record

GUIDED, LOITER, RTL = 4, 5, 6
EPOCH_S = 1_800_000_000.0


def mission_of(site):
    return Mission(site, parse_rule("TN - DFH"))


CORNERS = {"north-east": (20, 20), "south-east": (20, -20), "south-west": (-20, -20), "north-west": (-20, 20)}


def wired(site, spans=(), corners=False, **fields):
    """As a site of version 2, whose shots stand 20 m above the 40 m towers."""

    def toured(tower):
        foot_m, places = tower.ground_m or 0, CORNERS if corners else {"overhead": (0, 0)}
        aim_m = foot_m + (30 if corners else 40)
        return replace(
            tower, tour=tuple(TourPoint(*xy, foot_m + 60, name, aim_m) for name, xy in places.items())
        )

    return replace(site, towers=tuple(map(toured, site.towers)), spans=tuple(spans), **fields)


class Place(NamedTuple):
    x: float
    y: float
    z: float


class Flight:
    """One UAV, a second at a time. Change an attribute and the telemetry follows."""

    def __init__(self, site, uav=1, system=None, offset_m=None):
        self.site, self.system = site, system or uav
        self.uav = uav
        self.level_m = 55 + 5 * ((uav - 1) % 14)  # towers are 40 m tall, and 14 levels fit under the ceiling
        self.offset_m = (0.0 if site.hilly else 450.0) if offset_m is None else offset_m
        self.place = self.home = self.spot(site.nodes[site.start_node(uav - 1)])
        self.now_s, self.records, self.writers = EPOCH_S, [], {}
        self.armed, self.mode, self.status, self.firmware = False, GUIDED, mav.MAV_STATE_ACTIVE, 3
        self.charge, self.drain_each_s, self.percent, self.volts = 1.0, 1 / 2400, None, None
        self.fix, self.silent, self.shots = 3, False, 0
        self.yaw, self.pitch, self.drift_m, self.receiver = 0.0, None, 0.0, True
        self.wait(2)

    def spot(self, pad):
        count = len(self.site.uavs)
        radius, angle = min(6 * (count - 1), 22), math.tau * (self.uav - 1) / count
        return Place(pad.x + radius * math.sin(angle), pad.y + radius * math.cos(angle), pad.ground_m or 0)

    def send(self, name, component=1, system=None, **fields):
        sender = (system or self.system, component)
        frame = self.writers.setdefault(sender, Writer(*sender)).encode(name, **fields)
        if not self.silent:
            self.records.append((self.now_s, frame))
        return self

    def wait(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self.charge -= self.drain_each_s * self.armed
            lat, lon = self.site.frame.to_geo(self.place.x, self.place.y)
            self.send(
                "HEARTBEAT",
                type=mav.MAV_TYPE_QUADROTOR,
                autopilot=self.firmware,
                base_mode=1 + 128 * self.armed,
                custom_mode=self.mode,
                system_status=self.status,
            )
            altitude_m = self.place.z + self.offset_m
            self.send("GPS_RAW_INT", fix_type=self.fix, alt=round(altitude_m * 1000) * self.receiver)
            if self.pitch is not None:
                half = math.radians(self.pitch) / 2
                self.send("GIMBAL_DEVICE_ATTITUDE_STATUS", q=[math.cos(half), 0, math.sin(half), 0], flags=32)
            self.send(
                "GLOBAL_POSITION_INT",
                time_boot_ms=round((self.now_s - EPOCH_S) * 1000),
                lat=round(lat * 1e7),
                lon=round(lon * 1e7),
                alt=round((altitude_m + self.drift_m) * 1000),
                hdg=65535 if self.yaw is None else round(self.yaw % 360 * 100),
                relative_alt=round((self.place.z - self.home.z) * 1000),
            )
            percent = int(100 * self.charge) if self.percent is None else self.percent
            volts = 19.8 + 5.4 * self.charge if self.volts is None else self.volts
            self.send("SYS_STATUS", battery_remaining=percent, voltage_battery=round(volts * 1000))
        return self

    def arm(self):
        self.armed, self.home = True, self.place
        return self.wait(1)

    def disarm(self):
        self.armed = False
        return self.wait(2)

    def move(self, sink=3, **to):
        start, end = self.place, self.place._replace(**to)
        steps = math.ceil(max(math.dist(start[:2], end[:2]) / 12, abs(end.z - start.z) / sink))
        for step in range(1, steps + 1):
            x, y, z = (a + (b - a) * step / steps for a, b in zip(start[:3], end[:3], strict=True))
            self.place = end._replace(x=x, y=y, z=z)
            self.wait(1)
        self.place = end
        return self

    def go(self, name, over_m=0):
        """Climb to its level, or `over_m` if that is higher, and fly straight to a tower or a pad."""
        if not self.armed:
            self.arm()
        node = self.site.nodes[self.site.node_of[name]]
        level_m = (node.ground_m or 0) + self.level_m
        end = self.spot(node) if isinstance(node, Pad) else Place(node.x, node.y, level_m)
        return self.move(z=max(level_m, self.place.z, over_m)).move(x=end.x, y=end.y).move(z=end.z)

    def acknowledge(self, command=mav.MAV_CMD_DO_DIGICAM_CONTROL, **fields):
        return self.send("COMMAND_ACK", command=command, **fields)

    def shoot(self):
        self.shots += 1
        return self.acknowledge().send("CAMERA_FEEDBACK", img_idx=self.shots)

    def take(self, tower, *shots, gimbal=True, off=(0, 0), trigger=None):
        """Fly a tower's tour, and take the shots named, or all. `off` is added to yaw and pitch."""
        node = self.site.nodes[self.site.node_of[tower]]
        if not self.armed:
            self.arm()
        self.move(z=max(self.place.z, node.tour[0].altitude_m))
        for east, north, z, name, aim_m in node.tour:
            self.move(x=node.x + east, y=node.y + north).move(z=z)
            if name in (shots or [name]):
                self.yaw = math.degrees(math.atan2(-east, -north)) + off[0]
                pitch = math.degrees(math.atan2(aim_m - z, math.hypot(east, north))) + off[1]
                self.pitch = pitch if gimbal else None
                (trigger or Flight.shoot)(self.wait(max(16 // len(node.tour), 4) + 1)).wait(1)
        return self

    def recharge(self, seconds=30):
        gain = (1 - self.charge) / seconds
        for _ in range(seconds):
            self.charge += gain
            self.wait(1)
        return self

    def fly(self, *names, hold_s=20):
        """Inspect each tower, and land on each pad."""
        for name in names:
            self.go(name)
            if self.site.node_of[name] < len(self.site.towers):
                self.wait(hold_s).shoot()
            else:
                self.wait(1).disarm()
        return self

    def data(self):
        return b"".join(record(*entry) for entry in self.records)

    def log(self):
        return parse_tlog(self.data(), f"uav{self.system}.tlog")


def only(verdict, kind):
    assert verdict.kinds == {kind}
    assert not verdict.passed
    (finding,) = verdict.violations
    return finding


def verdict_of(*flights):
    return audit(mission_of(flights[0].site), [flight.log() for flight in flights])
