"""What the harness needs of an aircraft, be it the embedded vehicle or a real autopilot's SITL."""

import random
from dataclasses import dataclass
from typing import Protocol

from polehop_runtime.decision.build_tables import spots_of
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Site
from polehop_runtime.parameters.table import ParameterTable
from polehop_sim.scenario import Scenario
from polehop_sim.weather import Weather
from polehop_sim.world import World, world_of


@dataclass(frozen=True)
class Berth:
    """One UAV on its start pad, and the world around it."""

    number: int
    rated: UavType
    x: float
    y: float
    frame: Frame
    world: World
    weather: Weather
    scenario: Scenario
    parameters: dict[str, float]  # those of the exported file, and those that suit its hardware
    chance: random.Random  # its own


def berths(site: Site, scenario: Scenario, chance: random.Random, world: World | None = None) -> list[Berth]:
    """The whole fleet, under one sky. `max_wind` is that of the UAV that takes the least."""
    assert site.frame is not None
    uavs = range(len(site.uavs))
    world = world or world_of(site, scenario.ground_m)
    weather = Weather(scenario.wind, min(site.rated(uav).max_wind for uav in uavs), chance)
    fleet = []
    for uav in uavs:
        x, y = spot_at(site, uav, site.start_node(uav))
        table, own = ParameterTable(site, uav, scenario.autopilot), random.Random(chance.random())
        parameters = table.hardware() | table.exported()
        fleet.append(
            Berth(uav + 1, site.rated(uav), x, y, site.frame, world, weather, scenario, parameters, own)
        )
    return fleet


def spot_at(site: Site, uav: int, pad: int) -> tuple[float, float]:
    return spots_of(site, site.pads[pad - len(site.towers)])[uav]


class TrueBattery(Protocol):
    """The truth about a battery. Charges are shares of what it really holds."""

    charge: float
    lowest_charge: float
    drawn_wh: float

    def set_charge(self, charge: float, lift_v: float = 0.0) -> None: ...


class Aircraft(Protocol):
    """Its attributes are the truth, which the telemetry need not tell."""

    armed: bool
    photos: int
    failsafe_fired: bool

    @property
    def battery(self) -> TrueBattery: ...

    @property
    def place(self) -> tuple[float, float]: ...

    @property
    def airborne(self) -> bool: ...

    @property
    def crashed(self) -> bool: ...

    @property
    def struck(self) -> str | None:
        """What it crashed into, in words."""

    def advance(self, now_s: float) -> list[bytes]:
        """Run up to this time. Returns the frames that it sent."""

    def receive(self, data: bytes) -> list[bytes]:
        """Returns the frames of any answer that comes at once."""

    def take_over(self, mode: str) -> None:
        """A pilot selects one of `scenario.PILOT_MODES`."""

    def fly_to_land(self, x: float, y: float, ground_m: float, altitude_m: float) -> None:
        """The pilot flies it there, no lower than `altitude_m`, and lands."""

    def trip_failsafe(self) -> None: ...

    def lose_gps(self, seconds: float) -> None: ...

    def lose_rc(self, seconds: float) -> None: ...

    def lose_ground_station(self, seconds: float) -> None: ...

    def drift_baro(self, metres: float, seconds: float) -> None:
        """Over so many seconds, the barometer comes to read so much higher."""

    def show_beacon(self, place: tuple[float, float] | None) -> None:
        """A dock's beacon shines there, for a precision landing."""

    def power_off(self) -> None:
        """Until `reboot`."""

    def reboot(self) -> None: ...

    def close(self) -> None: ...
