"""A scenario: the conditions of a replay, what goes wrong in it, and what must hold all the same."""

from __future__ import annotations

import random
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

AUTOPILOTS = ("arducopter", "px4")
MOMENTS = ("any", "flying", "on-pad", "uploading")
PILOT_MODES = ("loiter", "rtl", "land")
CAMERAS = ("gimbal", "fixed", "none")
EVERY_UAV = 0
MAX_WIND = 60.0  # m/s

# Every kind of event, and for how many seconds it lasts unless the scenario says; None is for good.
EVENTS: Mapping[str, float | None] = {
    "retire": None,
    "hold": None,
    "resume": None,
    "vanish": None,
    "restart": 10.0,
    "companion-dies": None,
    "dead-pad": None,
    "takeover": 15.0,
    "failsafe": None,
    "reboot": None,
    "gps-loss": 6.0,
    "stale-battery": 30.0,
    "unknown-battery": 30.0,
    "lost-acks": 30.0,
    "garbage": 30.0,
    "link-drop": 8.0,
    "other-heartbeats": 60.0,
    "rc-loss": 60.0,
    "gcs-loss": 60.0,
    "baro-drift": 900.0,
    "power-cycle": 20.0,
    "false-charge": None,
    "dock-silent": 600.0,
}


@dataclass(frozen=True)
class Wind:
    """The peak is `speed` plus `share` of the fleet's `max_wind`; lulls take `gust` of that away."""

    speed: float = 0.0
    share: float = 0.0
    from_deg: float | None = None  # None: the seed decides
    turn_deg_min: float = 0.0
    gust: float = 0.0
    uniform: bool = False  # as strong on the ground as aloft
    from_s: float = 0.0  # calm until this long after power-up
    chance: float = 1.0


@dataclass(frozen=True)
class PackCondition:
    drain: float = 1.0  # energy used, as a multiple of the ratings
    holds: float = 1.0  # the real capacity, as a share of what the autopilot counts on
    chance: float = 1.0
    second: float | None = None  # the charge of another pack on board, which the motors do not draw on


@dataclass(frozen=True)
class Sensors:
    """The most that the autopilot's position is wrong by, in metres."""

    gps_m: float = 0.6
    baro_m: float = 0.5


@dataclass(frozen=True)
class Pads:
    lift: float = 0.0  # of the full voltage, that a charger adds at its greatest current
    miss: float = 0.0  # the share of landings on a dock that miss its contacts
    hot_swap: bool = False  # the aircraft keeps its power while its pack is changed


@dataclass(frozen=True)
class Radio:
    """Shares of the peer packets. Each receiver draws its own luck."""

    loss: float = 0.0
    late: float = 0.0
    delay_s: float = 10.0  # the most that a late or repeated packet is behind
    repeat: float = 0.0
    chance: float = 1.0


@dataclass(frozen=True)
class ScenarioEvent:
    """It happens at the first moment when `at_s`, `after` and `when` are all satisfied."""

    what: str
    uav: int | None = None  # a number, `EVERY_UAV`, or None for the seed's choice
    at_s: float = 0.0  # since power-up
    after: float = 0.0  # the share of the towers that have been photographed
    when: str = "any"
    seconds: float | None = None
    pad: str | None = None  # for "dead-pad" and "dock-silent"; None is the nearest to the UAV
    mode: str = "loiter"  # for "takeover"
    spread: float = 0.0  # the seed adds up to this much to `after`
    chance: float = 1.0
    metres: float = 12.0  # for "baro-drift": how much too high the barometer reads in the end

    @property
    def lasts_s(self) -> float:
        seconds = EVENTS[self.what] if self.seconds is None else self.seconds
        return float("inf") if seconds is None else seconds


@dataclass(frozen=True)
class Expect:
    """What must hold. By default, no violation of any kind."""

    allow: tuple[str, ...] = ()  # kinds of violation that the faults excuse
    require: tuple[str, ...] = ()  # kinds of violation or warning that the verdict must report
    reserve_points: float = 0.0  # how far the true charge may fall below the reserve
    max_duplicates: float | None = None  # as a share of the towers


@dataclass(frozen=True)
class Scenario:
    name: str = "calm"
    autopilot: str = "arducopter"
    wind: Wind = Wind()
    battery: PackCondition = PackCondition()
    radio: Radio = Radio()
    parameters: Mapping[str, float] = field(default_factory=dict)  # set on every autopilot
    events: tuple[ScenarioEvent, ...] = ()
    expect: Expect = Expect()
    ground_m: float = 0.0  # above sea level, where the site has no elevation at all
    sensors: Sensors = Sensors()
    pads: Pads = Pads()
    camera: str = "gimbal"

    def drawn(self, chance: random.Random) -> Scenario:
        """The scenario with every `chance` and `spread` settled."""
        return replace(
            self,
            wind=self.wind if chance.random() < self.wind.chance else Wind(),
            battery=self.battery if chance.random() < self.battery.chance else PackCondition(),
            radio=self.radio if chance.random() < self.radio.chance else Radio(),
            events=tuple(
                replace(event, after=event.after + chance.uniform(0, event.spread), spread=0.0)
                for event in self.events
                if chance.random() < event.chance
            ),
        )
