"""The clock of a replay: it steps every part in a fixed order, and knows when to stop."""

from __future__ import annotations

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.files import write_whole
from polehop_runtime.formats.mission import Mission
from polehop_runtime.progress import Progress
from polehop_sim.aircraft import Aircraft, Berth, berths
from polehop_sim.harness import faults
from polehop_sim.harness.chargers import SimulatedChargers
from polehop_sim.harness.companion import Companion
from polehop_sim.harness.crew import Crew
from polehop_sim.harness.dock import Dock
from polehop_sim.harness.dock_program import DockProgram
from polehop_sim.harness.live import Live
from polehop_sim.harness.operator import Operator
from polehop_sim.harness.radio import RadioChannel
from polehop_sim.harness.station import Station, Truth
from polehop_sim.scenario import Scenario, ScenarioEvent
from polehop_sim.world import World

SETTLED_S = 15.0  # long enough for a late packet to wake a parked UAV
STALLED_S = 1500.0  # with nothing flying or charging; longer than any timeout of the runtime
_SAME_PLACE_M = 4.0


@dataclass(frozen=True)
class ReplayRecord:
    """A whole replay as the harness saw it."""

    duration_s: float
    ended: str  # "done", "stalled" or "time limit"
    uavs: tuple[Truth, ...]
    happened: tuple[tuple[float, str], ...]
    never_happened: tuple[ScenarioEvent, ...]
    logs: tuple[bytearray, ...]


class Harness(ABC):
    """Every random choice comes from the seed. Each part has its own stream, so none disturbs another."""

    step_s = 1.0

    def __init__(
        self, mission: Mission, scenario: Scenario, folder: Path | None, seed: int, world: World | None = None
    ) -> None:
        """The world is as the site describes it, unless another is given."""
        self.mission, self.site, self._folder, self._seed = mission, mission.site, folder, seed
        if self.site.planar:
            raise InputError(
                f"{self.site.name}: a planar site has no place on Earth, so it cannot be replayed. "
                "Use `polehop evaluate`, or make a site from real towers with `polehop site`."
            )
        faults.check_fits(scenario, self.site)
        self.scenario = scenario.drawn(self._chance("scenario"))
        self._berths = berths(self.site, self.scenario, self._chance("wind"), world)
        self.world, self._weather = self._berths[0].world, self._berths[0].weather
        self.stations: list[Station] = []
        self.operator = Operator(len(self._berths))
        self.radio = RadioChannel(self.scenario.radio, len(self._berths), self._chance("radio"))
        self.chargers = SimulatedChargers(self.site, scenario.pads.lift)
        self.docks = {  # by pad, as are the crews
            index: Dock(self.site, index, self.chargers, scenario.pads, self._chance(f"dock {index}"))
            for index, pad in enumerate(self.site.pads)
            if pad.is_dock
        }
        self.dock_programs: dict[int, DockProgram] = {}
        self.crews = {
            index: Crew(self.site, index, self.operator, scenario.pads.hot_swap)
            for index, pad in enumerate(self.site.pads)
            if pad.service == "crew"
        }
        self.later: dict[tuple[str, int], tuple[float, Callable[[], None]]] = {}  # the sequels of events
        self.now_s = self.progress = 0.0
        self._events = [e for e in self.scenario.events if e.chance == 1 or faults.can_happen(e, self.site)]
        self._picks = self._chance("events")
        self._shots = sum(
            sum(stop.shot is not None for stop in tower.tour) or 1 for tower in self.site.towers
        )
        self._happened: list[tuple[float, str]] = []
        self._photographed: set[tuple[int, int]] = set()
        self._progress_s = self._active_s = self._unsettled_s = 0.0
        # No tower is further away than a charge and a flight for each pad, behind a queue of the whole fleet.
        cycle_s = max(
            max(b.rated.charge_time, b.rated.swap_time) + 3600 * b.rated.battery_wh / b.rated.hover_power
            for b in self._berths
        )
        self._patience_s = STALLED_S + cycle_s * (len(self.site.pads) + 2) * (len(self._berths) + 1)

    def _chance(self, purpose: str) -> random.Random:
        return random.Random(f"{self._seed} {purpose}")

    @abstractmethod
    def _equip(self, berth: Berth) -> tuple[Aircraft, Companion]: ...

    def power_up(self, start: bool = True, key: bytes | None = None) -> None:
        self.dock_programs = {
            pad: DockProgram(dock, self.site.pads[pad], key) for pad, dock in self.docks.items()
        }
        for berth in self._berths:
            link = self._chance(f"link {berth.number}")
            self.stations.append(Station(berth.number, *self._equip(berth), link))
            self.stations[-1].in_mid_upload = self._fire_events
            self.stations[-1].boot(self.now_s)
        if start:
            self.operator.order("start")

    def cause(self, event: ScenarioEvent) -> None:
        """Add an event. It happens at once if it is due."""
        self._events.append(event)
        self._fire_events()

    def step(self) -> None:
        if self._events:
            self._fire_events()
        for key in [key for key, (due_s, _) in self.later.items() if due_s <= self.now_s]:
            self.later.pop(key)[1]()
        self.now_s = now_s = self.now_s + self.step_s
        self._weather.advance(now_s)
        self.chargers.step(now_s, self.step_s)
        for station in self.stations:
            if not station.silent:
                station.step(now_s, self.step_s, self.radio, self.operator)
                self._follow(station)
        if self.chargers.busy:
            self._active_s = now_s
        if self.docks:
            self._step_docks()
        for pad, crew in self.crews.items():
            crew.step(now_s, working=now_s >= self.chargers.dead_until_s.get(pad, 0.0))
        if any(dock.busy for dock in self.docks.values()) or any(crew.busy for crew in self.crews.values()):
            self._active_s = self._unsettled_s = now_s

    def _step_docks(self) -> None:
        asked, told = b"".join(station.to_docks for station in self.stations), b""
        for pad, dock in self.docks.items():
            dock.step(self.now_s, self.step_s, self.stations)
            told += self.dock_programs[pad].step(self.now_s, asked)
            if self.now_s - SETTLED_S < dock.silent_until_s < math.inf and self.progress < 1:
                self._active_s = self._unsettled_s = self.now_s  # UAVs that have given it up will try again
        for station in self.stations:
            station.to_docks, station.from_docks = b"", told

    def run_until(self, condition: Callable[[], object], limit_s: float = 3600.0) -> bool:
        """Whether the condition came true within so many more seconds."""
        end_s = self.now_s + limit_s
        while not condition():
            if self.now_s >= end_s:
                return False
            self.step()
        return True

    def run_for(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)

    def run(self, progress: Progress | None = None, live: Live | None = None) -> ReplayRecord:
        """Step to the end, and write the logs."""
        shown = -1.0
        if live:
            live.attach(self.stations)
        while not (ended := self._ending()):
            self.step()
            if live:
                live.step(self.now_s)
            if progress and self.progress > shown:
                shown = self.progress
                progress(shown, f"{self.now_s / 3600:.1f} h flown")
        self._finish()
        truths = tuple(station.truth() for station in self.stations)
        logs = tuple(station.log for station in self.stations)
        return ReplayRecord(self.now_s, ended, truths, tuple(self._happened), tuple(self._events), logs)

    def _finish(self) -> None:
        if self._folder:
            for station in self.stations:
                write_whole(self._folder / f"uav{station.number}.tlog", bytes(station.log))
                write_whole(
                    self._folder / f"uav{station.number}.decisions.jsonl", station.companion.decisions()
                )

    def _fire_events(self) -> None:
        for event in list(self._events):
            struck = faults.victims(self, event, self._picks)
            if struck:
                self._events.remove(event)
                self._active_s = self._unsettled_s = self.now_s
            for station in struck:
                faults.strike(self, event, station)
                self._happened.append((self.now_s, f"UAV {station.number}: {event.what}"))

    def _follow(self, station: Station) -> None:
        aircraft = station.aircraft
        if station.calls_crew and (called := self.chargers.pad_under(aircraft)) in self.crews:
            self.crews[called].receive(station)
        station.calls_crew = False
        if not (aircraft.armed or station.armed or station.airborne):
            return
        station.takeoffs += aircraft.airborne and not station.airborne
        if station.armed and not aircraft.armed:
            station.landed_s = self.now_s
            if (pad := self.chargers.pad_under(aircraft)) is not None:
                station.charges += 1
                station.conduct.deceived = False
                if pad in self.crews:
                    self.crews[pad].receive(station)
                elif pad not in self.docks:
                    self.chargers.join(station.number - 1, aircraft, pad)
        station.armed, station.airborne = aircraft.armed, aircraft.airborne
        self._unsettled_s = self.now_s
        if station.airborne:
            self._active_s = self.now_s
        if aircraft.photos > station.photos:
            station.photos = aircraft.photos
            self._note_photograph(*aircraft.place)

    def _note_photograph(self, x: float, y: float) -> None:
        place = round(x / _SAME_PLACE_M), round(y / _SAME_PLACE_M)
        if place not in self._photographed:
            self._photographed.add(place)
            self._progress_s = self.now_s
            self.progress = min(len(self._photographed) / self._shots, 1.0)

    def _ending(self) -> str | None:
        now_s = self.now_s
        if now_s - self._progress_s > self._patience_s:
            return "time limit"
        if self._unsettled_s == now_s:
            return None
        if self.later or any(now_s < event.at_s and self.progress < 1 for event in self._events):
            self._active_s = self._unsettled_s = now_s
        elif not all(map(self._is_settled, self.stations)):
            self._unsettled_s = now_s
        if now_s - self._unsettled_s >= SETTLED_S:
            return "done"
        return "stalled" if now_s - self._active_s > STALLED_S else None

    def _is_settled(self, station: Station) -> bool:
        if not station.running:
            return True
        settled = station.companion.settled
        return station.number not in self.operator.pending and (
            self.progress >= 1 if settled is None else settled
        )
