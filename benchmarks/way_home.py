"""Kills one companion at moment after moment of whole missions, and sees where its aircraft comes down.

    python -m benchmarks.way_home [--sites 6] [--every 20] [--restart] [--quick]

Each site is flown by two UAVs on both embedded autopilots, at max_wind and max_drain. The replay is forked at
each moment, so it needs a system with `fork`. With --restart the runtime comes back, and has to take over.
"""

import argparse
import math
import os
import pickle
import sys
import traceback
from collections import Counter
from random import Random
from typing import NamedTuple, NoReturn

from polehop_runtime.formats.mission import Mission
from polehop_runtime.states import Phase
from polehop_sim.aircraft import spot_at
from polehop_sim.audit import audit
from polehop_sim.lockstep import Lockstep
from polehop_sim.logs.tlog import parse_tlog
from polehop_sim.scenario import AUTOPILOTS, PackCondition, Scenario, ScenarioEvent, Wind
from polehop_sim.world import World
from polehop_trainer.stock_rules import NEAREST_FIRST

UPLOAD = "in an upload"
_ON_SPOT_M = 2.0
_LONGEST_S = 3000.0
_DOWN_S = (2.0, 5.0, 12.0, 40.0)
_NOT_PROMISED = ("towers-missed", "separation")


class Death(NamedTuple):
    time_s: float
    moment: str  # the runtime's phase, or `UPLOAD`
    charge: float  # the true one, at its lowest
    faults: list[str]


class Sweep(Lockstep):
    """The first UAV's companion dies every so many seconds, and more often in the frames of an upload."""

    def __init__(
        self,
        mission: Mission,
        scenario: Scenario,
        every: int,
        restart: bool = False,
        seed: int = 0,
        world: World | None = None,
    ) -> None:
        super().__init__(mission, scenario, seed=seed, world=world)
        self._every, self._restart = every, restart
        self._turns: Counter[str] = Counter()
        self._deaths: list[Death] = []
        self._died: tuple[float, str, int] | None = None  # in a fork: when, at what moment, and whom to tell
        self._exchange = self.companions[0].exchange
        self.companions[0].exchange = self._exchange_or_die  # type: ignore[method-assign]

    def deaths(self) -> list[Death]:
        try:
            self.run_until(lambda: self._died or self._ending(), math.inf)
            if self._died:
                self._report(*self._come_down())
        except BaseException:
            if self._died:
                self._report(0.0, [traceback.format_exc()])
            raise
        return self._deaths

    def _exchange_or_die(self, now_s: float, data: bytes) -> bytes:
        vehicle, runtime = self.vehicles[0], self.runtimes[0]
        if self._died is None and runtime and (vehicle.armed or runtime.phase == Phase.ARMING):
            # A turn that is not at a whole second answers the autopilot: an item, or a change of slot.
            moment = UPLOAD if vehicle.armed and (vehicle.storage.upload or now_s % 1) else runtime.phase.name
            self._turns[moment] += 1
            stride = self._every // 10 * 2 + 1 if moment == UPLOAD else self._every
            if (self._turns[moment] - 1) % stride == 0 and self._is_the_fork(now_s, moment):
                down_s = _DOWN_S[len(self._deaths) % len(_DOWN_S)]
                self.cause(ScenarioEvent("restart" if self._restart else "companion-dies", 1, seconds=down_s))
                return b""
        return self._exchange(now_s, data)

    def _is_the_fork(self, now_s: float, moment: str) -> bool:
        hear, tell = os.pipe()
        if (child := os.fork()) == 0:
            self._died = now_s, moment, tell
            return True
        os.close(tell)
        with os.fdopen(hear, "rb") as pipe:
            self._deaths.append(pickle.load(pipe))
        os.waitpid(child, 0)
        return False

    def _come_down(self) -> tuple[float, list[str]]:
        vehicle, station, site = self.vehicles[0], self.stations[0], self.site
        self.run_until(lambda: not vehicle.armed and (station.running or not self._restart), _LONGEST_S)
        self.run_for(10 if self._restart else 3)
        if self._restart and vehicle.armed:
            self.run_until(lambda: not vehicle.armed, _LONGEST_S)
            self.run_for(1)
        places = [spot_at(site, 0, pad) for pad in range(len(site.towers), len(site.nodes))]
        places += [(pad.x, pad.y) for pad in site.pads if pad.is_dock]
        charge, runtime = vehicle.battery.lowest_charge, self.runtimes[0]
        verdict = audit(self.mission, [parse_tlog(station.log, "uav1.tlog")])
        faults = [one.message for one in verdict.violations if one.uav == 1 and one.kind not in _NOT_PROMISED]
        checks = {
            "it is not on its spot": min(math.dist(vehicle.place, at) for at in places) > _ON_SPOT_M,
            "it is under its reserve": charge < site.rated(0).reserve,
            "it crashed": vehicle.crashed,
            "a failsafe flew it": vehicle.failsafe_fired,
            "the runtime did not take it back": runtime is not None and runtime.phase == Phase.YIELDED,
        }
        return charge, faults + [text for text, failed in checks.items() if failed]

    def _report(self, charge: float, faults: list[str]) -> NoReturn:
        assert self._died
        time_s, moment, tell = self._died
        with os.fdopen(tell, "wb") as pipe:
            pickle.dump(Death(time_s, moment, charge, faults), pipe)
        os._exit(0)


def worst_day(mission: Mission, autopilot: str) -> Scenario:
    return Scenario("worst", autopilot, Wind(share=1.0), PackCondition(drain=mission.site.rated(0).max_drain))


def sweep_site(number: int, autopilot: str, every: int, restart: bool) -> list[Death]:
    from benchmarks.landscapes import KINDS, fleet_file, landscape, site_of, world_on

    chance = Random(number)
    land = landscape(KINDS[number % len(KINDS)], 10, chance)
    pattern = ("corners", "overhead", "sides", "corners")[number % 4]
    site = site_of(land, fleet_file(2, len(land.pads), pattern, chance), chance, ["plug"])
    assert site.frame
    mission, world = Mission(site, NEAREST_FIRST), world_on(land, site.frame)[0]
    return Sweep(mission, worst_day(mission, autopilot), every, restart, number, world).deaths()


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--sites", type=int, default=6)
    parser.add_argument("--every", type=int, default=20, help="seconds of flight between two deaths")
    parser.add_argument("--restart", action="store_true", help=f"after {_DOWN_S} s, in turn")
    parser.add_argument("--quick", action="store_true", help="one site, and few moments")
    options = parser.parse_args()
    sites, every = (1, 300) if options.quick else (options.sites, options.every)
    rows, failed = [], False
    for autopilot in AUTOPILOTS:
        deaths = []
        for number in range(options.first, options.first + sites):
            for death in sweep_site(number, autopilot, every, options.restart):
                deaths.append(death)
                if death.faults:
                    where = f"site {number}, {autopilot}, {death.time_s:.2f} s, {death.moment}"
                    print(f"{where}: {'; '.join(death.faults)}", flush=True)
        home, uploads = sum(not d.faults for d in deaths), sum(d.moment == UPLOAD for d in deaths)
        lowest = min(death.charge for death in deaths)
        rows.append(f"| {autopilot} | {len(deaths):,} | {uploads:,} | {home:,} | {lowest:.1%} |")
        failed |= home < len(deaths)
    print("| autopilot | deaths | in an upload | clean landings on its spot | lowest true charge |")
    print("|---|---|---|---|---|", *rows, sep="\n")
    return failed


if __name__ == "__main__":
    sys.exit(main())
