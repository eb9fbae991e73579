"""All that the flight logic knows and can act on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator, Sequence

from polehop_runtime.decision.build_ground import flat_ground_m
from polehop_runtime.decision.navigator import Candidate, Navigator
from polehop_runtime.docks.client import DockClient
from polehop_runtime.energy.gauge import Gauge
from polehop_runtime.energy.pack import PackCurves
from polehop_runtime.energy.weather import MeasuredWeather
from polehop_runtime.flight import itinerary
from polehop_runtime.flight.altitude import Drift
from polehop_runtime.flight.camera import Camera
from polehop_runtime.flight.course import Course
from polehop_runtime.flight.loader import Loader
from polehop_runtime.flight.visit import Visit
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.autopilots.common import Autopilot
from polehop_runtime.mavlink.commands import Commander
from polehop_runtime.mavlink.mission_items import Act, Stop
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

_TRIES_FOR_A_TOWER = 3  # in a row that gain no shot
_DRIFTED_SORTIES = 3  # in a row that finish no tower
_TOUCHING_DOWN_M = 3.0
_SHIFT_M = 2.0  # of the datum, that is worth a notice


class FlightContext:
    """Heights are the model's unless they are called altitudes, which are the autopilot's."""

    def __init__(
        self,
        navigator: Navigator,
        team: Team,
        seen: Telemetry,
        commander: Commander,
        loader: Loader,
        log: DecisionLog,
        docks: DockClient,
    ) -> None:
        self.navigator, self.team, self.seen, self.commander, self.log = navigator, team, seen, commander, log
        self.site, self.loader, self.docks = navigator.mission.site, loader, docks
        assert self.site.frame
        self.frame, self.camera = self.site.frame, Camera(self.site.frame)
        self.model, self.rated = navigator.model, self.site.rated(navigator.uav)
        self.battery = Gauge(self.rated, PackCurves(self.rated, navigator.tables.chargers, self.model))
        self.setup = SetupCheck(self.site, navigator.uav, seen, log)
        self.conditions = MeasuredWeather(self.model, navigator.air)
        self.altitude_offset_m = 0.0 if self.site.hilly else math.nan  # measured before each take-off
        self.drift = Drift(self.model.clearance)

        self.phase, self.intent = Phase.STARTING, Intent.NONE
        self.held_from = Intent.WORK  # what a hold has interrupted
        self.started = False  # since the autopilot was powered up
        self.ordered_s = -math.inf  # when the operator last told it to work
        self.resumed_phase = Phase.STARTING  # that of the last process, if it can be carried on
        self.resumed_mode = -1
        self.cause = ""  # of the event that is ending the phase
        self.asked_back_until_s = -math.inf  # until then it may ask a yielded autopilot for telemetry
        self.trouble = ""  # what keeps it from working, for the operator
        self.next_round = team.round  # that an order to start begins, if it is a later one
        self.deadline_s = math.inf  # by when it is to be on a pad, on the clock of `seen.now`

        # On a pad.
        self.awaits_release = False  # someone may have their hands on it, until `polehop fleet release`
        self.staying = False  # it has chosen to
        self.idle = False  # and nobody else is working
        self.blocked_s = math.inf  # since when it has wanted to take off and could not
        self.charged_wh = math.inf  # the most that the last charge could give, if that was less than full
        self.stalled_wh = math.inf  # what was proven then
        self.charge_goal_wh = 0.0  # of the next charge, if one is wanted
        self.wanted_wh = 0.0  # and what it will probably have charged to when it leaves
        self.count_is_stuck = False  # the autopilot has ignored a reset
        self.trial_due = False  # its next flight is only to test a doubtful charge under load
        self.visit = Visit()

        # The leg under way.
        self.target = self.site.start_node(navigator.uav)
        self.departure = navigator.point(self.target)
        self.stops: list[Stop] = []  # as decided; the autopilot has them once they are the loader's course
        self.shots: frozenset[str] = frozenset()  # all of the target's
        self.path: list[Point] = []  # as far as the next place where it stays, for peers
        self.loaded_for = NONE  # the node that is to blame if the autopilot refuses the last mission
        self.change_of_plan = ""  # set a reason to make it decide again
        self.at_target = False
        self.chosen_under = self.intent
        self.claim_s = 0
        self.busy_until_s = self.setting_off_s = 0.0
        self.giving_way = self.pressing_on = False
        self.worst_power = 0.0  # that the fleet file's limits allow on this leg, in Wh a second
        self.next_watch_s = 0.0

        # This sortie.
        self.must_return = ""  # why it has to land before it works or holds again
        self.may_hover = False  # whether the hover mode is the runtime's own doing
        self.pads_given_up: set[int] = set()
        self.lands_away = self.land_asked = self.land_seen = self.landing_undetected = False

        self.refusals = self.drifted_sorties = 0
        self._tries: Counter[int] = Counter()
        self._announced: object = None

    @property
    def autopilot(self) -> Autopilot:
        """Only once a heartbeat has named a known one."""
        return BY_FIRMWARE[self.seen.firmware]

    @property
    def energy_wh(self) -> float:
        return self.battery.energy_wh

    @property
    def may_arm(self) -> bool:
        """As far as its orders go."""
        return self.intent in (Intent.WORK, self.visit.leaving_under)

    @property
    def targets_tower(self) -> bool:
        return self.target < self.team.towers

    @property
    def course(self) -> Course:
        """Only where the loader is known to have one."""
        assert self.loader.course
        return self.loader.course

    @property
    def shots_taken(self) -> set[str]:
        return self.camera.taken[self.target]

    @property
    def has_all_shots(self) -> bool:
        return self.targets_tower and bool(self.shots) and self.shots <= self.shots_taken

    @property
    def height_m(self) -> float:
        """Above the pad beneath; infinite if there is none."""
        pad = self.pad_beneath()
        return math.inf if pad == NONE else self.here().z - self.navigator.point(pad).z

    @property
    def is_touching_down(self) -> bool:
        """Or lifting off: too low for a new mission, which would drag it sideways."""
        return self.height_m < _TOUCHING_DOWN_M

    def standing_point(self) -> Point:
        """Where it stands on its pad, which need not be its own spot."""
        return self.navigator.point(self.pad_beneath())._replace(x=self.seen.x, y=self.seen.y)

    def measure_datum(self) -> None:
        """On a pad, whose height is known."""
        offset_m = self.seen.altitude_m - self.navigator.point(self.nearest_pad()[0]).z
        if abs(shift_m := offset_m - self.altitude_offset_m) > _SHIFT_M:
            self.log.say(f"Altitude reads {shift_m:+.0f} m on the pad: corrected")
        self.altitude_offset_m = offset_m
        self.drift.start()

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

    def set_out(self, at: Point, node: int, stops: list[Stop] | None = None) -> list[Stop]:
        """Make a node the target, which claims it if it is a tower, and return the stops for it."""
        navigator = self.navigator
        worst = navigator.leg(at, node, self.conditions.limits)
        self.worst_power = worst.energy / worst.time if 0 < worst.time < math.inf else 0.0
        if node != self.target:
            self.claim_s = int(min(worst.time, 0xFFFF))
        self.target, self.departure, self.at_target = node, at, False
        if self.targets_tower:
            self.shots = frozenset(stop.shot for stop in navigator.tour(node) if stop.shot is not None)
            self.stops = itinerary.to_tower(navigator, at, node, self.shots_taken)
        else:
            self.stops = stops or itinerary.leg_stops(navigator, at, node)
        if at.landed:
            self._announce(self.stops)
        busy_s = navigator.busy_s(at, node, self.energy_wh)
        self.busy_until_s = self.seen.now + (busy_s if math.isfinite(busy_s) else 0.0)
        self.chosen_under, self.staying = self.intent, False
        return self.stops

    def follow_course(self, course: Course, here: Point) -> None:
        """Take in what the autopilot and the camera have done. Call it at every step in the air."""
        if self.targets_tower and (stop := self.camera.new_shot(self.seen, course, here, self.target)):
            self._tries[self.target], self._announced = 0, None
            self.log.record("shot", tower=self.site.towers[self.target].id, shot=stop.shot)
            if warning := self.camera.tilt_warning(self.seen, stop):
                self.log.say(warning, Severity.WARNING)
        if course.stop is not self._announced:
            self._announced, self.giving_way = course.stop, course.stop.act is Act.PAUSE
            self._announce(course.ahead[self.giving_way :])
            self.refusals *= course.index == 0

    def _announce(self, stops: Sequence[Stop]) -> None:
        self.path = []
        for stop in stops:
            self.path.append(stop.point)
            if stop.act is Act.WAIT or (stop.act is Act.SHOT and stop.shot not in self.shots_taken):
                break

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

    def note_refusal(self, why: str) -> None:
        """The autopilot will not have the last mission, and would not the next time."""
        node, self.refusals = self.loaded_for, self.refusals + 1
        if node == NONE or node in self.team.given_up or node in self.team.own_dead_pads:
            return
        if node < self.team.towers:
            self.team.given_up.add(node)
        else:
            self.team.own_dead_pads.append(node)
        self.log.say(f"Gave up {self.log.name(node)}: the autopilot refuses ({why})", Severity.WARNING)

    def note_other_pack(self) -> None:
        """Whoever changed it may still be beside the aircraft. One that is not under orders waits anyway."""
        self.charged_wh, self.count_is_stuck, self.trial_due = math.inf, False, False
        by_a_dock = self.visit.expects_pack and self.pad_beneath() in self.docks.pads
        if self.intent in (Intent.WORK, Intent.HOLD) and not (by_a_dock or self.awaits_release):
            self.awaits_release = True
            self.log.say("Pack changed? Check it, then `fleet release`", Severity.WARNING)

    def note_inspected(self) -> None:
        team, tower = self.team, self.target
        del self.camera.taken[tower]
        self.drifted_sorties = 0
        team.inspected(tower)
        self.log.record("inspected", tower=self.site.towers[tower].id)
        self.log.say(f"Inspected {self.log.name(tower)}, {team.done_count}/{team.towers}")

    def end_sortie_early(self, why: str) -> None:
        if not self.must_return:
            self.must_return = why
            self.log.say(f"{why}: making for a pad", Severity.WARNING)

    def end_sortie(self) -> None:
        self.conditions.end_sortie()
        self.pads_given_up.clear()
        self.stalled_wh, self.charge_goal_wh, self.trial_due, self.count_is_stuck = (
            math.inf,
            0.0,
            False,
            False,
        )
        self.charged_wh, self.must_return, self.change_of_plan = math.inf, "", ""
        self.landing_undetected = self.at_target = self.lands_away = self.pressing_on = False
        if self.intent == Intent.HOLD and self.held_from != Intent.WORK:
            self.intent = self.held_from
        self.drifted_sorties += self.drift.excessive
        if self.drifted_sorties >= _DRIFTED_SORTIES:
            self.stand_down("barometer and GPS keep disagreeing")

    def stand_down(self, why: str) -> None:
        """Release the towers, land on the best pad, and wait there for the operator."""
        if self.intent != Intent.RECALL and not (self.intent == Intent.HOLD and why == self.trouble):
            self.intent, self.trouble = Intent.RECALL, why
            self.log.say(f"Standing down: {why}", Severity.CRITICAL)

    def land_away(self, why: str) -> Event:
        """The last resort: come down on the nearest bare ground."""
        self.lands_away, self.intent, self.trouble = True, Intent.RECALL, f"{why}, landing in place"
        self.log.say(f"Standing down: {self.trouble}", Severity.CRITICAL)
        return self.because(Event.LAND, why)

    def carry_on(self, news: str) -> None:
        """With the work that a dock or a crew has interrupted by cutting the power."""
        if self.visit.carries_on and self.intent == Intent.NONE:
            self.intent, self.started, self.next_round = Intent.WORK, True, self.team.round
            self.log.say(news)
        self.visit.carries_on = False

    def start_afresh(self) -> None:
        """The operator has looked into whatever went wrong, so everything gets another try."""
        self.team.join_round(self.next_round)
        self.visit.carries_on = False
        self._tries.clear()
        self.camera.taken.clear()
        self.camera.silent_tours = self.refusals = self.drifted_sorties = 0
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
