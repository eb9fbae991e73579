"""Runtimes on embedded vehicles, with the means to watch them and to tamper with either side."""

import math
import socket
from array import array
from dataclasses import replace

import pytest

from polehop_runtime.core import Runtime
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Terrain
from polehop_runtime.mavlink.codec import Reader, Writer, kind, mav
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order
from polehop_sim.aircraft import spot_at
from polehop_sim.lockstep import Lockstep
from polehop_sim.replay import judge
from polehop_sim.scenario import Scenario, ScenarioEvent
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.support import geographic_site

# It hovers for 15 minutes on a battery. Three of these towers take one sortie, and six take two.
SMALL = UavType(count=1, battery_wh=100, inspect_time=20, charge_time=120)
LINE = [(300, 0), (600, 0), (900, 0), (900, 700), (300, 900), (-500, 800)]
ARM, START = mav.MAV_CMD_COMPONENT_ARM_DISARM, mav.MAV_CMD_MISSION_START
OPENINGS = ("MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST")
BOTH = pytest.mark.parametrize("autopilot", ["arducopter", "px4"])


def mission(towers=LINE[:3], pads=((0, 0),), bays=None, plan=None, **ratings):
    return Mission(geographic_site(towers, pads, [replace(SMALL, **ratings)], bays), NEAREST_FIRST, plan)


def on_a_slope(flat, pad_grounds, top_m):
    """The mission with elevations: its towers all reach `top_m`."""
    site = flat.site
    return replace(
        flat,
        site=replace(
            site,
            towers=tuple(replace(tower, ground_m=top_m - 15, height_m=15) for tower in site.towers),
            pads=tuple(replace(pad, ground_m=m) for pad, m in zip(site.pads, pad_grounds, strict=True)),
            elevation="points",
            terrain=Terrain(-5000, -5000, 10_000, 1, 1, array("h", [top_m])),
        ),
    )


class Rig(Lockstep):
    """UAVs are named by number, and the first is the default."""

    def __init__(self, flown=None, start=True, options=None, **scenario):
        super().__init__(flown or mission(), Scenario(**scenario), start=start)
        self.sent = [[] for _ in self.companions]  # every message of each runtime
        self._sent_s = [[] for _ in self.companions]
        self.filters = [None] * len(self.companions)  # may change or drop each message that it gets
        self._extra = [b""] * len(self.companions)
        self._ground = Writer(250, 190)
        for index, companion in enumerate(self.companions):
            companion.exchange = self._tapped(index, companion.exchange)
            if options:
                companion.runtime = Runtime(self.mission, index + 1, replace(options, session=index + 7))

    def _tapped(self, index, exchange):
        incoming, outgoing = Reader(), Reader()

        def tapped(now_s, data):
            if change := self.filters[index]:
                data = b"".join(_frame(kept) for kept in map(change, incoming.feed(data)) if kept)
            data, self._extra[index] = data + self._extra[index], b""
            sent = exchange(now_s, data)
            self.sent[index] += outgoing.feed(sent)
            self._sent_s[index] += [now_s] * (len(self.sent[index]) - len(self._sent_s[index]))
            return sent

        return tapped

    @property
    def vehicle(self):
        return self.vehicles[0]

    def phase(self, uav=1):
        runtime = self.runtimes[uav - 1]
        return runtime and runtime.phase.name

    def until(self, phase, uav=1, then_s=0, limit_s=3000):
        assert self.run_until(lambda: self.phase(uav) == phase, limit_s), (self.phase(uav), self.notices(uav))
        self.run_for(then_s)
        return self

    def fault(self, what, uav=1, **details):
        self.cause(ScenarioEvent(what, uav, **details))

    def inject(self, data, uav=1):
        self._extra[uav - 1] += data

    def order(self, name, uav=1):
        """Give an order once, and return the result."""
        return self.ask(orders.encode(self._ground, Order[name.upper()], uav), uav)

    def ask(self, frame, uav=1):
        before = len(self.sent[uav - 1])
        self.inject(frame, uav)
        self.step()
        acks = [message for message in self.sent[uav - 1][before:] if message.NAME == "COMMAND_ACK"]
        return acks[-1].result if acks else None

    def status(self, uav=1):
        self.order("status", uav)
        replies = [
            message for message in self.sent[uav - 1] if message.NAME == "TUNNEL" and message.target_system
        ]
        return orders.unpack_status(replies[-1].payload)

    def answer(self, command_id, result, uav=1):
        """Make the vehicle give this answer to a command, and not carry it out. None restores it."""
        vehicle = self.vehicles[uav - 1]
        handler = type(vehicle).COMMANDS[command_id] if result is None else lambda *_: result
        vehicle.COMMANDS = {**vehicle.COMMANDS, command_id: handler}

    def commands(self, command_id=None, uav=1, after_s=0):
        received = self.vehicles[uav - 1].received
        return [sent for time_s, sent in received if time_s >= after_s and command_id in (None, sent.command)]

    def steering(self, uav=1, after_s=0):
        """All that the runtime has sent that could move its aircraft: missions, and commands."""
        return [
            sent
            for time_s, sent in zip(self._sent_s[uav - 1], self.sent[uav - 1], strict=True)
            if time_s >= after_s
            and (
                sent.NAME in (*OPENINGS, "MISSION_ITEM_INT")
                or (sent.NAME == "COMMAND_LONG" and sent.command != mav.MAV_CMD_SET_MESSAGE_INTERVAL)
            )
        ]

    def items(self, command_id, uav=1):
        """Those of a kind, in all the missions that it has sent."""
        return [m for m in self.sent[uav - 1] if m.NAME == "MISSION_ITEM_INT" and m.command == command_id]

    def takeoffs(self, uav=1):
        return self.stations[uav - 1].takeoffs

    def is_on_its_spot(self, uav=1):
        vehicle, pads = self.vehicles[uav - 1], range(len(self.site.towers), len(self.site.nodes))
        near = any(math.dist(vehicle.place, spot_at(self.site, uav - 1, pad)) < 2 for pad in pads)
        return near and not (vehicle.armed or vehicle.crashed)

    def records(self, event, uav=1):
        return [record for record in self.companions[uav - 1].records if record["event"] == event]

    def notices(self, uav=1):
        return "\n".join(record["text"] for record in self.records("notice", uav))

    def inspected(self, uav=1):
        return [record["tower"] for record in self.records("inspected", uav)]

    def finish(self):
        flight = self.run()
        assert flight.ended == "done"
        return judge(self.mission, flight, self.scenario.expect)

    def finishes_clean(self):
        verdict = self.finish()
        return verdict.violations == () and verdict.duplicates == 0


def _frame(message):
    return Writer(message.from_system, message.from_component).pack(kind(message.NAME), *message[:-3])


def dropping(*names):
    return lambda message: None if message.NAME in names else message


def changing(names, **fields):
    return lambda message: message._replace(**fields) if message.NAME in names else message


BATTERY = ("SYS_STATUS", "BATTERY_STATUS")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
