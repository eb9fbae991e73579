"""Replaces the autopilot's mission so that, wherever this stops, the autopilot holds one that ends on a pad.

PX4 changes over only when it has a whole mission. ArduCopter flies each item as soon as it is written, so its
mission has two slots: the new items go into the idle one, and one command then changes over.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from enum import Enum, auto
from itertools import accumulate

from polehop_runtime.flight.course import Course
from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.autopilots.common import Autopilot
from polehop_runtime.mavlink.beacon import PARAMETER, BeaconSwitch
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.commands import ATTEMPTS, RETRY_S, Command, Commander
from polehop_runtime.mavlink.items import Item
from polehop_runtime.mavlink.mission_items import Act, Stop, Translation, mission_items
from polehop_runtime.mavlink.telemetry import Telemetry
from polehop_runtime.mavlink.upload import Transfer, Uploader
from polehop_runtime.model.leg import Point

_MAX_SLOT = 350  # a Pixhawk stores 718 items
_ITEMS_FOR_A_SHOT = 5
_LEFT_M = 5.0  # beyond the stop at which the new course was to take over
_CROSSING_S = 1.0  # a report sent just before a change may arrive this long after it
_ASTRAY_S = 1.5  # so two reports in a row


class LoadResult(Enum):
    LOADED = auto()
    REFUSED = auto()  # the autopilot will not have these stops
    FAILED = auto()  # another try may work


Job = Generator[None, None, LoadResult]


def slot_size(site: Site) -> int:
    """Room for the longest tour and two legs. It depends on the site alone, so a new process knows it."""
    tour = max(
        sum(1 if point.shot is None else _ITEMS_FOR_A_SHOT for point in tower.tour) for tower in site.towers
    )
    legs = 140 if site.hilly or site.knows_wires or site.airspace.corners else 40
    return min(legs + max(tour, _ITEMS_FOR_A_SHOT), _MAX_SLOT)


class Loader:
    """It runs beside the scripts, so that no change of phase but a takeover leaves a transfer half done."""

    def __init__(
        self,
        seen: Telemetry,
        commander: Commander,
        uploader: Uploader,
        slot: int,
        beacon: BeaconSwitch | None = None,
    ) -> None:
        """The `beacon` is for a site with docks."""
        self._beacon = beacon
        self._seen, self._commander, self._uploader, self._slot = seen, commander, uploader, slot
        self.course: Course | None = None  # None where it is not known what the autopilot holds
        self.outcome, self.why = LoadResult.LOADED, ""
        self.loaded_s = -math.inf
        self._job: Job | None = None
        self._has_slots, self._from_index = False, 0
        self._count = 0  # of the items that the autopilot should say it has; 0 until that is known
        self._followed_s, self._astray_s = -math.inf, math.inf
        self._unsure_until_s = _CROSSING_S  # of which slot is flown

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def ready(self) -> bool:
        seen = self._seen
        sure = self.course is not None or not seen.armed or seen.item_s > self._unsure_until_s
        return self._job is None and sure and self._uploader.is_free(seen.now)

    @property
    def overruled(self) -> bool:
        """Whether someone else has changed the mission, or the item that is flown."""
        return self._followed_s - self._astray_s >= _ASTRAY_S

    def can_take_on(self, autopilot: Autopilot) -> bool:
        """Whether the mission that is being flown can be replaced safely."""
        return not autopilot.needs_slots or self._seen.mode != autopilot.mission_mode or self._fits()

    def start(self, origin: Point, stops: Sequence[Stop], how: Translation) -> None:
        """Only while it is `ready`."""
        self._job, self._astray_s = self._load(origin, stops, how), math.inf
        self._advance(self._job)

    def forget(self) -> None:
        """The aircraft has landed, or is someone else's: send nothing more."""
        self._uploader.abandon(self._seen.now)
        if self._beacon:
            self._beacon.want(None)
        self._job, self.course, self._astray_s = None, None, math.inf
        self._unsure_until_s = self._seen.now + _CROSSING_S

    def step(self, here: Point) -> None:
        seen, course = self._seen, self.course
        if course and seen.armed:
            if seen.item_s > self._followed_s and seen.item_s >= self.loaded_s + _CROSSING_S:
                self._follow(course, here)
            course.see_position(here, seen.now)
        if self._job:
            self._watch_departure(course, here)
            self._advance(self._job)

    def _follow(self, course: Course, here: Point) -> None:
        seen = self._seen
        self._followed_s, self._count = seen.item_s, self._count or seen.item_count
        ours = seen.item_count in (0, self._count)
        if ours:
            course.see_item(seen.item, here if seen.now - seen.position_s <= _CROSSING_S else None)
        astray = not self.busy and (course.astray or not ours)
        self._astray_s = min(self._astray_s, seen.item_s) if astray else math.inf

    def _watch_departure(self, course: Course | None, here: Point) -> None:
        """A course that comes too late would be joined by a line that nobody has checked."""
        left = self._from_index
        if course and course.index > left and math.dist(here, course.stops[left].point) > _LEFT_M:
            self._uploader.abandon(self._seen.now)

    def _advance(self, job: Job) -> None:
        try:
            next(job)
        except StopIteration as end:
            self._job, self.outcome = None, end.value

    def _fits(self) -> bool:
        """ArduCopter may count its home as an item, or not, or give no count."""
        return self._seen.item_count in (0, 2 * self._slot, 2 * self._slot + 1)

    def _load(self, origin: Point, stops: Sequence[Stop], how: Translation) -> Job:
        seen, autopilot = self._seen, how.autopilot
        self._from_index = self.course.index if self.course else 0
        beacon = self._beacon if autopilot.follows_any_beacon else None
        docks = stops[-1].act is Act.DOCK
        if beacon and not docks and not (yield from self._ignore_beacons(beacon)):
            return self._ending(LoadResult.FAILED, f"the autopilot does not set {PARAMETER}")
        groups = mission_items(stops, how)
        items = [item for group in groups for item in group]
        first = 0
        if autopilot.needs_slots:
            first = 1 + self._slot if seen.armed and self._flies_first_slot() else 1
        course = Course(origin, stops, list(accumulate(map(len, groups), initial=first)), how.offset_m)
        write = self._write_slot(items, course, first, autopilot) if first else self._write_whole(items)
        outcome = yield from write
        if outcome is LoadResult.LOADED:
            self.course, self.loaded_s, self._count = course, seen.now, 0 if first else len(items)
            if beacon and docks:
                beacon.want(True)
            if seen.armed and not (yield from self._engage(autopilot)):
                self.course = None
                return self._ending(LoadResult.FAILED, "the autopilot does not enter its mission mode")
        return outcome

    def _ignore_beacons(self, beacon: BeaconSwitch) -> Generator[None, None, bool]:
        """Whether to go on. In the air a new mission matters more, and the request is repeated meanwhile."""
        beacon.want(False)
        until_s = self._seen.now + (RETRY_S if self._seen.armed else ATTEMPTS * RETRY_S)
        while beacon.pending and self._seen.now < until_s:
            yield
        return self._seen.armed or not beacon.pending

    def _flies_first_slot(self) -> bool:
        return self.course.holds(1) if self.course else self._seen.item <= self._slot

    def _write_whole(self, items: list[Item]) -> Job:
        transfer = self._uploader.start(items)
        outcome = yield from self._wait_for(transfer)
        if outcome is LoadResult.FAILED and transfer.sent == len(items):
            self.course = None  # only the acceptance may have been lost
        return outcome

    def _write_slot(self, items: list[Item], course: Course, first: int, autopilot: Autopilot) -> Job:
        seen = self._seen
        if len(items) > self._slot:
            return self._ending(LoadResult.REFUSED, f"{len(items)} mission items, and room for {self._slot}")
        if (seen.armed and seen.mode == autopilot.mission_mode) or (self._has_slots and self._fits()):
            transfer = self._uploader.start(items, first, partial=True)
        else:  # item 0 stands for home, and the spare ones are never reached
            rows = [items[-1]] * (1 + 2 * self._slot)
            rows[first : first + len(items)] = items
            transfer = self._uploader.start(rows)
        outcome = yield from self._wait_for(transfer)
        self._has_slots = outcome is LoadResult.LOADED
        if outcome is not LoadResult.LOADED:
            return outcome
        request, sent_s = self._commander.send(Command(mav.MAV_CMD_DO_SET_MISSION_CURRENT, first)), seen.now
        while request.result is None and not (seen.item_s > sent_s and course.holds(seen.item)):
            yield
            if seen.now - sent_s > (ATTEMPTS + 1) * RETRY_S:
                break
        self._commander.cancel(request.command.id)
        if request.accepted or (seen.item_s > sent_s and course.holds(seen.item)):
            return outcome
        if not request.refused:
            self.course, self._unsure_until_s = None, seen.now + _CROSSING_S
        return self._ending(LoadResult.FAILED, "the autopilot does not change to the new mission")

    def _wait_for(self, transfer: Transfer) -> Job:
        while transfer.result is None:
            yield
        if transfer.accepted:
            return LoadResult.LOADED
        return self._ending(
            LoadResult.REFUSED if transfer.refused else LoadResult.FAILED,
            f"mission upload: {transfer.answer}",
        )

    def _engage(self, autopilot: Autopilot) -> Generator[None, None, bool]:
        seen = self._seen
        if seen.mode == autopilot.mission_mode:
            return True
        request, until_s = self._commander.send(autopilot.enter_mission_mode), seen.now + ATTEMPTS * RETRY_S
        while seen.mode != autopilot.mission_mode and not request.refused and seen.now < until_s:
            yield
        self._commander.cancel(request.command.id)
        return seen.mode == autopilot.mission_mode

    def _ending(self, outcome: LoadResult, why: str) -> LoadResult:
        self.why = why
        return outcome
