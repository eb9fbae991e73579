"""Which shots were taken, and so which towers were inspected."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from polehop_runtime.formats.shots import OVERHEAD
from polehop_sim.audit.aim import LoggedAim, aims
from polehop_sim.audit.camera import Trigger, triggers
from polehop_sim.audit.heights import start_offset_m
from polehop_sim.audit.places import Places
from polehop_sim.audit.track import Track
from polehop_sim.audit.verdict import Finding, Inspection, Photo
from polehop_sim.audit.visits import RADIUS_M, StayAtMark, Target, served, visits, why_missed
from polehop_sim.logs.log import Reals

HOLD_SHARE = 0.25  # of a shot's share of `inspect_time`
MAX_AIM_ERROR_DEG = 10.0  # the aim point is still well inside an ordinary lens's picture
GOOD_AIM_DEG = 5.0
_BETTER_AIM_DEG = 3.0  # a picture that fits another shot by this much better is of that one
_OVERHEAD_M = 3.0  # a shot this near the tower's axis looks down, whatever the yaw
_ONE_STAY_S = 120.0


class Mark(NamedTuple):
    """A shot that the site asks for."""

    tower: int
    name: str
    east: float  # from the tower
    north: float
    altitude_m: float
    aim_m: float

    @property
    def overhead(self) -> bool:
        return math.hypot(self.east, self.north) < _OVERHEAD_M


def marks_of(places: Places) -> list[Mark]:
    """Each shot is taken where the site puts it. Its aim comes from the tower and the user's own list."""
    shares = {shot.name: shot.aim for shot in places.site.views.shots}
    marks = []
    for index, tower in enumerate(places.site.towers):
        foot_m, top_m = places.foot_m(tower), places.top_m(tower)
        for east, north, altitude_m, name, aim_m in tower.tour:
            if name is not None:
                if name in shares:
                    aim_m = foot_m + shares[name] * (top_m - foot_m)
                aim_m = top_m if aim_m is None else min(max(aim_m, foot_m), top_m)
                marks.append(Mark(index, name, east, north, altitude_m, aim_m))
    return marks


class Coverage:
    """The fleet's pictures. Without `marks` it is the test of version 1: one hold above each tower."""

    def __init__(self, places: Places, marks: Sequence[Mark]) -> None:
        self.places, self.aimed = places, bool(marks)
        tops = enumerate(places.tower_tops_m.tolist())
        self.marks = marks or [Mark(tower, OVERHEAD, 0.0, 0.0, math.nan, top_m) for tower, top_m in tops]
        towers = np.array([mark.tower for mark in self.marks])
        self._xy = places.tower_xy[towers] + [(mark.east, mark.north) for mark in self.marks]
        self._altitudes_m = np.array([mark.altitude_m for mark in self.marks])
        self._shares = HOLD_SHARE / np.bincount(towers)[towers]
        self._visits: dict[int, list[StayAtMark]] = {}
        self._photos: dict[tuple[int, int, float], Photo] = {}
        self.warnings: list[Finding] = []

    def add(self, track: Track, inspect_time: float, levels: tuple[Reals, Reals] | None = None) -> None:
        """`levels` are the lowest and the highest hold over each tower, for the test of version 1."""
        fired, z = triggers(track.autopilot), track.xyz[:, 2]
        if fired and not any(trigger.confirmed for trigger in fired):
            message = (
                f"UAV {track.uav}'s triggers were accepted, but no camera confirmed one. Check its pictures."
            )
            self.warnings.append(Finding("camera", message, track.uav))
        low_m, high_m = levels or (self._altitudes_m, self._altitudes_m)
        target = Target(self._xy, low_m, high_m, inspect_time * self._shares)
        # Version 1 knew nothing of drift, so there a hold also counts at the altitude as it was reported.
        heights = [z] if self.aimed else [z, track.reported_m - start_offset_m(track, self.places)]
        times = [trigger.time_s for trigger in fired]
        pointing = dict(
            zip(times, zip(fired, aims(track.autopilot, np.array(times)), strict=True), strict=True)
        )
        takes: dict[float, list[tuple[StayAtMark, Photo]]] = {}
        for visit in visits(track, heights, times, target):
            self._visits.setdefault(visit.mark, []).append(visit)
            for time_s in visit.shots:
                photo = self._photo(self.marks[visit.mark], track, *pointing[time_s])
                self._photos[visit.mark, track.uav, time_s] = photo
                takes.setdefault(time_s, []).append((visit, photo))
        for time_s, rivals in takes.items() if self.aimed else ():
            best_deg = min(p.aim_error_deg or 0.0 for _, p in rivals)
            for visit, photo in rivals:
                visit.shots[time_s] += (photo.aim_error_deg or 0.0) * RADIUS_M / MAX_AIM_ERROR_DEG
                if flaw := _flaw(photo, self.marks[visit.mark], pointing[time_s][0], best_deg):
                    visit.flaw = flaw
                    del visit.shots[time_s]

    def results(self) -> tuple[list[Inspection], list[Photo]]:
        """A tower is inspected when its last shot is taken, by any UAV. Each further set is a repeat."""
        takes: dict[int, list[tuple[float, StayAtMark]]] = {mark: [] for mark in range(len(self.marks))}
        photos = []
        for time_s, visit in served(visit for found in self._visits.values() for visit in found):
            photos.append(
                self._photos[visit.mark, visit.uav, time_s]._replace(repeat=bool(takes[visit.mark]))
            )
            takes[visit.mark].append((time_s, visit))
        self._taken = {mark for mark, taken in takes.items() if taken}
        done = []
        for tower, marks in groupby(takes, lambda mark: self.marks[mark].tower):
            for number, whole in enumerate(zip(*(takes[mark] for mark in marks), strict=False)):
                (time_s, last), *earlier = sorted(whole, key=lambda take: -take[0])
                start_s = last.start_s
                for _, visit in earlier:
                    if visit.uav == last.uav and start_s - visit.end_s < _ONE_STAY_S:
                        start_s = min(start_s, visit.start_s)
                done.append(Inspection(tower, last.uav, time_s, start_s, last.end_s, number > 0))
        return sorted(done, key=lambda inspection: inspection.time_s), photos

    def why_missed(self, tower: int) -> str:
        """After `results`."""
        own = [index for index, mark in enumerate(self.marks) if mark.tower == tower]
        lacking = [index for index in own if index not in self._taken]
        if len(own) == 1 or not any(index in self._visits for index in own):
            return why_missed(self._visits.get(own[0], []))
        first = f"'{self.marks[lacking[0]].name}': {why_missed(self._visits.get(lacking[0], []))}"
        return f"{len(own) - len(lacking)} of {len(own)} shots; {first}"

    def _photo(self, mark: Mark, track: Track, trigger: Trigger, aim: LoggedAim) -> Photo:
        at = track.index_at(trigger.time_s)
        around = slice(at, at + 2)
        x, y, z = (
            float(np.interp(trigger.time_s, track.time_s[around], axis)) for axis in track.xyz[around].T
        )
        frame, (tower_x, tower_y) = self.places.frame, self.places.tower_xy[mark.tower].tolist()
        lat, lon = frame.to_geo(x, y)
        error = None
        if self.aimed:
            # Away from the site's middle, true north is not quite the frame's.
            skew = math.remainder(lon - frame.lon, 360) * math.sin(math.radians(lat))
            turned = aim if aim.yaw is None else aim._replace(yaw=aim.yaw - skew)
            # An autopilot aims either from where it is, or as it would from the shot's own place.
            ways = (
                (tower_x - x, tower_y - y, mark.aim_m - z),
                (-mark.east, -mark.north, mark.aim_m - mark.altitude_m),
            )
            errors = [turned.error_deg(east, north, up, mark.overhead) for east, north, up in ways]
            error = min((error for error in errors if error is not None), default=None)
            if mark.overhead and aim.pitch is None:
                error = None
        return Photo(
            mark.tower, mark.name, track.uav, trigger.time_s, lat, lon, z, *aim, error, trigger.index
        )


def _flaw(photo: Photo, mark: Mark, trigger: Trigger, best_deg: float) -> str | None:
    """`best_deg` is the least error of aim among all the shots that are taken from this place."""
    if not trigger.confirmed:
        return "the camera did not confirm it"
    if photo.aim_error_deg is None:
        return None if mark.overhead else "no heading in the log"
    is_anothers = photo.aim_error_deg > best_deg + _BETTER_AIM_DEG
    if is_anothers or photo.aim_error_deg > MAX_AIM_ERROR_DEG:
        return f"aimed {photo.aim_error_deg:.0f}° off"
    return None


def poor_aim(photos: Sequence[Photo]) -> Iterator[Finding]:
    for uav in sorted({photo.uav for photo in photos}):
        off = [(p.aim_error_deg or 0, p.time_s) for p in photos if p.uav == uav]
        if poor := [entry for entry in off if entry[0] > GOOD_AIM_DEG]:
            message = (
                f"UAV {uav} aimed {len(poor):,} of its {len(off):,} shots more than {GOOD_AIM_DEG:g}° off, "
                f"the worst by {max(poor)[0]:.0f}°. Check its compass and gimbal."
            )
            yield Finding("aim", message, uav, max(poor)[1])
