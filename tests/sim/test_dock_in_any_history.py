"""Two aircraft are never on or over one dock: the whole runtime, on a bad link, through any restarts.

The dock's protocol has a quicker test of its own. This one adds the flight logic, the autopilots and the lid.
"""

import heapq
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polehop_sim.harness.frames import Cutter
from polehop_sim.scenario import Pads, Radio, ScenarioEvent
from tests.sim.test_docks_and_crews import fleet, said

OVER_M, BELOW_M = 3.0, 25.0  # legs cross higher than this


class BadLink:
    """One way, to one listener. A repeat may come minutes late."""

    def __init__(self, loss, chance):
        self.loss, self.chance, self.queue = loss, chance, []

    def carry(self, now_s, data):
        draw = self.chance.random
        for frame in Cutter().feed(data):
            for delay_s, odds in ((0 if draw() < 0.7 else 10 * draw(), 1 - self.loss), (400 * draw(), 0.3)):
                if draw() < odds:
                    heapq.heappush(self.queue, (now_s + delay_s, frame))
        arrived = b""
        while self.queue and self.queue[0][0] <= now_s:
            arrived += heapq.heappop(self.queue)[1]
        return arrived


class History:
    def __init__(self, service, autopilot, peers_hear, loss, seed):
        radio = Radio(loss=0 if peers_hear else 1)
        self.world = fleet(
            service, uavs=3, towers=18, seed=seed, autopilot=autopilot, radio=radio, pads=Pads(miss=0.2)
        )
        chance = random.Random(seed)
        self.links = [(BadLink(loss, chance), BadLink(loss, chance)) for _ in self.world.stations]
        self.seated = set()
        for station, links in zip(self.world.stations, self.links, strict=True):
            station.step = self._through(station, station.step, *links)

    @staticmethod
    def _through(station, step, up, down):
        def spoiled(now_s, *others):
            station.from_docks = down.carry(now_s, station.from_docks)
            step(now_s, *others)
            station.to_docks = up.carry(now_s, station.to_docks)

        return spoiled

    def check(self):
        world = self.world
        there = [
            vehicle
            for vehicle in world.vehicles
            if math.hypot(*vehicle.place) <= OVER_M and vehicle.body.height_m < BELOW_M
        ]
        assert len(there) <= 1, said(world)
        self.seated |= {station.number for station in [world.docks[0].seated] if station}

    def suffer(self, what, number, seconds):
        if what == "dock-restart":
            self.world.dock_programs[0].restart()
        elif what in ("start", "hold", "recall"):
            self.world.operator.order(what, number)
        else:
            self.world.cause(ScenarioEvent(what, number, seconds=seconds))


MISHAPS = ("dock-restart", "dock-silent", "restart", "restart", "link-drop", "power-cycle", "hold", "recall")
MISHAP = st.tuples(st.sampled_from(MISHAPS), st.integers(1, 3), st.integers(1, 200), st.integers(1, 90))
HISTORIES = (
    st.sampled_from(["dock", "swap"]),
    st.sampled_from(["arducopter", "px4"]),
    st.booleans(),
    st.sampled_from([0.3, 0.0, 0.6]),
    st.integers(0, 999),
    st.lists(MISHAP, min_size=12, max_size=20),
)


def holds(service, autopilot, peers_hear, loss, seed, mishaps):
    history = History(service, autopilot, peers_hear, loss, seed)
    world = history.world
    assert world.run_until(lambda: world.dock_programs[0].keeper.holder)
    for what, number, seconds, calm_s in mishaps:
        history.suffer(what, number, seconds)
        world.run_until(history.check, calm_s)
        if what in ("hold", "recall"):
            history.suffer("start", number, 0)
    world.run_until(history.check, 400)
    assert history.seated, said(world)
    for truth in (station.truth() for station in world.stations):
        assert (truth.mishaps, truth.crashed) == ((), False), said(world)
        assert truth.lowest_charge >= 0.2, said(world)


@settings(max_examples=2)
@given(*HISTORIES)
def test_a_fleet_shares_a_dock_whatever_is_lost(service, autopilot, peers_hear, loss, seed, mishaps):
    holds(service, autopilot, peers_hear, loss, seed, mishaps)


@pytest.mark.slow
@settings(max_examples=60)
@given(*HISTORIES)
def test_and_in_many_more_histories(service, autopilot, peers_hear, loss, seed, mishaps):
    holds(service, autopilot, peers_hear, loss, seed, mishaps)
