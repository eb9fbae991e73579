"""All that the flight logic knows and can act on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator

from polehop_runtime.decision.build_ground import flat_ground_m
from polehop_runtime.decision.navigator import Candidate, Navigator
from polehop_runtime.energy.gauge import Gauge
from polehop_runtime.energy.weather import MeasuredWeather
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.autopilots.common import Autopilot
from polehop_runtime.mavlink.commands import Commander, Request
from polehop_runtime.mavlink.telemetry import Telemetry
from polehop_runtime.model import guard
from polehop_runtime.model.leg import Point
from polehop_runtime.model.pads import ON_PAD_M
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.parameters.check import SetupCheck
from polehop_runtime.peers.team import Team
from polehop_runtime.states import Event, Intent, Phase
from polehop_runtime.stored.decision_log import DecisionLog, Severity

# A script yields whenever it has to wait for the next step, and returns the event that ends its phase.
Script = Generator[None, None, Event]
Waiting = Generator[None, None, None]

_TRIES_FOR_A_TOWER = 3


class FlightContext:
    """Heights are the model's unless they are called altitudes, which are the autopilot's."""

    def __init__(
        self, navigator: Navigator, team: Team, seen: Telemetry, commander: Commander, log: DecisionLog
    ) -> None:
        self.navigator, self.team, self.seen, self.commander, self.log = navigator, team, seen, commander, log
        self.site = navigator.mission.site
        self.model, self.rated = navigator.model, self.site.rated(navigator.uav)
        self.battery = Gauge(self.rated)
        self.setup = SetupCheck(self.site, navigator.uav, seen, log)
        self.conditions = MeasuredWeather(self.model, navigator.air)
        self.altitude_offset_m = 0.0 if self.site.hilly else math.nan  # measured at the first take-off

        self.phase, self.intent = Phase.STARTING, Intent.NONE
        self.started = False  # since the autopilot was powered up
        self.resumed_phase = Phase.STARTING  # that of the last process, if it can be carried on
        self.resumed_mode = -1
        self.cause = ""  # of the event that is ending the phase
        self.asked_back_until_s = -math.inf  # until then it may ask a yielded autopilot for telemetry
        self.trouble = ""  # what keeps it from working, for the operator
        self.deadline_s = math.inf  # by when it is to be on a pad, on the clock of `seen.now`

        # On a pad.
        self.awaits_release = False  # someone may have their hands on it, until `polehop fleet release`
        self.staying = False  # it has chosen to
        self.idle = False  # and nobody else is working
        self.blocked_s = math.inf  # since when it has wanted to take off and could not
        self.charged_wh = math.inf  # the most that the last charge could give, if that was less than full

        # The leg under way.
        self.target = self.site.start_node(navigator.uav)
        self.path: list[Point] = []
        self.at_target = False
        self.chosen_under = self.intent
        self.claim_s = 0
        self.busy_until_s = self.setting_off_s = 0.0
        self.giving_way = False
        self.worst_power = 0.0  # that the fleet file's limits allow on this leg, in Wh a second
        self.next_watch_s = 0.0

        # This sortie.
        self.speed_request: Request | None = None
        self.battery_failed = False
        self.pads_given_up: set[int] = set()
        self.land_asked = self.land_seen = self.landing_undetected = False

        self.triggers = self.failed_triggers = 0
        self._tries: Counter[int] = Counter()

    @property
    def autopilot(self) -> Autopilot:
        """Only once a heartbeat has named a known one."""
        return BY_FIRMWARE[self.seen.firmware]

    @property
    def energy_wh(self) -> float:
        return self.battery.energy_wh

    @property
    def targets_tower(self) -> bool:
        return self.target < self.team.towers

    def here(self) -> Point:
        seen = self.seen
        if math.isnan(self.altitude_offset_m):
            return Point(seen.x, seen.y, flat_ground_m(self.site), False)
        return Point(seen.x, seen.y, seen.altitude_m - self.altitude_offset_m, False)

    def nearest_pad(self) -> tuple[int, float]:
        """The node, and the distance to it."""
        place = (self.seen.x, self.seen.y)
        metres, pad = min((math.dist(place, (pad.x, pad.y)), i) for i, pad in enumerate(self.site.pads))
        return self.team.towers + pad, metres

    def pad_beneath(self) -> int:
        pad, metres = self.nearest_pad()
        return pad if metres <= ON_PAD_M else NONE

    def set_out(self, at: Point, node: int) -> None:
        """Make a node the target, which claims it if it is a tower."""
        navigator = self.navigator
        worst = navigator.leg(at, node, self.conditions.limits)
        self.worst_power = worst.energy / worst.time if 0 < worst.time < math.inf else 0.0
        if node != self.target:
            self.claim_s = int(min(worst.time, 0xFFFF))
        self.target, self.path, self.at_target = node, navigator.path(at, node), False
        busy_s = navigator.busy_s(at, node, self.energy_wh)
        self.busy_until_s = self.seen.now + (busy_s if math.isfinite(busy_s) else 0.0)
        self.chosen_under, self.staying = self.intent, False

    def refuge(self, at: Point) -> Candidate | None:
        """The pad to make for. It returns to none that it has given up, or a gale would keep it aloft."""
        navigator = self.navigator
        navigator.set_dead_pads(self.team.dead_pads())
        best = navigator.refuge(at, self.energy_wh)
        if best is None or best.node not in self.pads_given_up or guard.allows(best.slack):
            return best
        slack = -math.inf if self.targets_tower else navigator.slack(at, self.target, self.energy_wh)
        return None if slack == -math.inf else Candidate(self.target, slack)

    def note_failed_try(self, why: str) -> None:
        """Leave a tower to the others after a few, so that it cannot keep the UAV flying for ever."""
        self._tries[self.target] += 1
        if self._tries[self.target] >= _TRIES_FOR_A_TOWER:
            self.team.given_up.add(self.target)
            self.log.say(f"Gave up {self.log.name(self.target)}: {why}", Severity.WARNING)

    def stand_down(self, why: str) -> None:
        """Release the towers, land on the best pad, and wait there for the operator."""
        if self.intent != Intent.RECALL:
            self.intent, self.trouble = Intent.RECALL, why
            self.log.say(f"Standing down: {why}", Severity.CRITICAL)

    def start_afresh(self) -> None:
        """The operator has looked into whatever went wrong, so everything gets another try."""
        self._tries.clear()
        self.failed_triggers = 0
        self.team.given_up.clear()
        self.team.own_dead_pads.clear()
        self.team.started_s = self.seen.now
        self.conditions.forget()
        self.trouble, self.blocked_s = "", math.inf

    def because(self, event: Event, cause: str) -> Event:
        self.cause = cause
        return event

    def pause(self, seconds: float) -> Waiting:
        until_s = self.seen.now + seconds
        while self.seen.now < until_s:
            yield
