"""Two aircraft are never on or over one dock, whatever is lost, late, repeated or restarted.

The dock's keeper and each UAV's client are the real ones. Every frame that was ever sent may arrive at any
time, any number of times. The aircraft do what the flight logic does with the answers.
"""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polehop_runtime.docks.client import DockClient
from polehop_runtime.docks.keeper import DockJob, DockSettings, Keeper, Result
from polehop_runtime.docks.ledger import Ledger, unpack_ledger
from polehop_runtime.docks.messages import Answer, Wish
from polehop_runtime.mavlink.codec import Reader, Writer
from polehop_runtime.peers.gossip import TUNNEL_TYPE

PAD = 7


class Aircraft:
    def __init__(self, number):
        self.number, self.boots = number, 0
        self.place = "away"  # or "over" the dock, or "on" it
        self.boot()

    def boot(self):
        """It remembers nothing."""
        self.boots += 1
        self.client = DockClient(Writer(self.number, 191), self.boots, TUNNEL_TYPE, {PAD: "c1"})

    def act(self, now, eager):
        client, wish, answer = self.client, self.client.wish(PAD), self.client.answer(PAD, now)
        if self.place == "away":
            if wish is Wish.LAND and answer is Answer.OPEN and eager:
                self.place = "over"
            else:
                client.want(PAD, Wish.LAND if eager and wish is not Wish.LEAVE else Wish.CLEAR)
        elif self.place == "over":
            self.place = "on" if eager and wish is not Wish.LEAVE else "away"
        elif wish is Wish.LEAVE and answer is Answer.OPEN and eager:
            self.place = "over"
        elif not eager:
            client.want(PAD, Wish.STAY if wish is None else Wish.LEAVE)
        elif wish is not Wish.LEAVE:
            client.want(PAD, Wish.SERVE if wish is not Wish.SERVE or answer is Answer.WAIT else Wish.LEAVE)


class Yard:
    def __init__(self, swaps, sensor):
        self.settings, self.sensor = DockSettings(swaps=swaps), sensor
        self.stored = Ledger(2**32 - 3)
        self.keeper = Keeper("c1", self.settings, self.stored)
        self.fleet = [Aircraft(number) for number in (1, 2, 3)]
        self.requests, self.reports = [b""], [b""]
        self.now, self.job, self.is_open, self.whole = 0.0, None, False, True
        self.landings = Counter()

    def dock(self, data=b"", result=None, crash=False):
        output = self.keeper.step(self.now, data, result)
        if crash:  # before anything is stored
            self.restart_dock()
            return
        self.stored = unpack_ledger(output.ledger, "the ledger") if output.ledger else self.stored
        self.reports += [output.frames] * bool(output.frames)
        if output.job:
            assert self.job is None
            self.job = output.job
            self.is_open &= output.job is not DockJob.CLOSE
            self.whole &= output.job is not DockJob.SERVE

    def restart_dock(self):
        self.keeper, self.job = Keeper("c1", self.settings, self.stored), None

    def finish(self, works=True, crash=False):
        job, self.job = self.job, None
        result = Result.DONE if works else Result.FAILED
        if works and job is DockJob.SEATED:
            there = any(each.place == "on" for each in self.fleet) if self.sensor else self.keeper.promised
            result = Result.DONE if there else Result.NO
        self.is_open |= works and job is DockJob.OPEN
        self.whole |= works and job is DockJob.SERVE
        self.dock(result=result if job else None, crash=crash)

    def act(self, aircraft, eager):
        before = aircraft.place
        aircraft.act(self.now, eager)
        self.landings[aircraft.number] += before != aircraft.place == "on"
        if frames := aircraft.client.frames(self.now):
            self.requests.append(frames)

    def tell(self, aircraft, frames):
        for message in Reader(["TUNNEL"]).feed(frames):
            aircraft.client.hear(message, self.now)

    def go_well(self, aircraft):
        self.now += 1
        self.act(aircraft, True)
        self.check()
        self.dock(self.requests[-1])
        self.finish()
        self.tell(aircraft, self.reports[-1])

    def check(self):
        places = [aircraft.place for aircraft in self.fleet]
        assert places.count("away") >= len(places) - 1, "two aircraft at the dock"
        assert "over" not in places or (self.is_open and self.whole), "flying at a dock that is not ready"

    def suffer(self, what, who, which, flag):
        aircraft = self.fleet[who]
        if what == "well":
            for _ in range(1 + which % 8):
                self.go_well(aircraft)
        elif what == "act":
            self.now += 1
            self.act(aircraft, flag)
            self.dock(self.requests[-1] if which % 2 else b"")
        elif what == "old request":
            self.dock(self.requests[-1 - which % len(self.requests)], crash=which % 5 == 4)
        elif what == "old report":
            self.tell(aircraft, self.reports[-1 - which % len(self.reports)])
            self.act(aircraft, True)
        elif what == "job":
            self.finish(flag, crash=which % 3 == 2)
        elif what == "silence":
            self.now += 3.0**which % 5000
            self.dock()
        elif flag:
            aircraft.boot()
        else:
            self.restart_dock()


KINDS = ("well", "well", "act", "act", "old request", "old report", "job", "silence", "restart")
MISHAP = st.tuples(st.sampled_from(KINDS), st.integers(0, 2), st.integers(0, 30), st.booleans())


def holds(swaps, sensor, mishaps):
    yard = Yard(swaps, sensor)
    for mishap in mishaps:
        yard.suffer(*mishap)
        yard.check()
    before = Counter(yard.landings)
    yard.now += 60
    for _ in range(70):  # and once all is well again, each of them gets its turn
        for aircraft in yard.fleet:
            yard.go_well(aircraft)
            yard.check()
        if len(yard.landings - before) == len(yard.fleet):
            return
    pytest.fail("the dock is never given again")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.booleans(), st.booleans(), st.lists(MISHAP, min_size=30, max_size=90))
def test_two_aircraft_are_never_on_or_over_one_dock(swaps, sensor, mishaps):
    holds(swaps, sensor, mishaps)


@pytest.mark.slow
@settings(max_examples=3000, derandomize=True, deadline=None)
@given(st.booleans(), st.booleans(), st.lists(MISHAP, min_size=60, max_size=200))
def test_nor_in_many_more_and_longer_histories(swaps, sensor, mishaps):
    holds(swaps, sensor, mishaps)
