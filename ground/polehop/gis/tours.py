"""Places each tower's shots where they can be taken safely, and finds the way from one to the next."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import shapely

from polehop.gis.airspace import FreeAir
from polehop.gis.barriers import is_barred
from polehop_runtime.decision.build_ground import build_ground, ground_m, height_m, top_m
from polehop_runtime.formats.shots import OVERHEAD, Shot
from polehop_runtime.formats.site import Site, TourPoint, Tower
from polehop_runtime.model.corridor import CLOSE_SHARE, column, is_lawful
from polehop_runtime.model.path import WORK_MARGIN_M
from polehop_runtime.model.terrain import ground_at
from polehop_runtime.model.wires import course_between

MOVED_M = 5.0  # a shot that is this far from where it was wanted is reported
HIGHEST_PITCH_DEG = 20.0  # ArduCopter's default MNT1_PITCH_MAX
_MARGIN_M = 0.5  # on top of the distance that shots must keep
_NEAREST_M, _FARTHEST_M = 12.0, 50.0  # from the tower, for the shots of a pattern
_BESIDE_M = 11.0  # from the line: a UAV that is nearer counts as over it
_ACROSS_ZONE_M = 100.0  # what it costs a shot to have a zone between it and its tower
_SHIFTS_M = (4.0, 8.0, 13.0, 19.0, 25.0, 32.0)
_DIRECTIONS = 12
_HIGHEST_RAISE_M, _HIGHEST_OVERHEAD_M = 30.0, 60.0
_CLIMB_STEP_M = 2.0
_ROUGH_M = 30.0  # ground that may stray this far from the grid is the reason that nothing fits
_CORNERS = {"front right": 45.0, "back right": 135.0, "back left": 225.0, "front left": 315.0}
_SIDES = {"right": 90.0, "left": 270.0}


class Toured(NamedTuple):
    site: Site
    impossible: dict[str, str]  # the towers with no shot at all, and why
    moved: dict[str, list[str]]  # the names of shots, by tower
    dropped: dict[str, list[str]]
    upward: dict[str, list[str]]


def with_tours(site: Site, air: FreeAir, bearings: Mapping[str, float]) -> Toured:
    planner, towers, found = _Planner(site, air), [], Toured(site, {}, {}, {}, {})
    for tower in site.towers:
        shots = wanted_shots(site, tower)
        placed = [planner.place(tower, shot, bearings[tower.id]) for shot in shots]
        tour = planner.join(tower, [point for point, _ in placed if point is not None])
        tour = _from_the_side(tour, bearings[tower.id])
        taken = {point.shot for point in tour}
        if not tour:
            found.impossible[tower.id] = planner.why_not(tower)
        elif names := [shot.name for shot in shots if shot.name not in taken]:
            found.dropped[tower.id] = names
        if names := [
            s.name for s, (_, off) in zip(shots, placed, strict=True) if off > MOVED_M and s.name in taken
        ]:
            found.moved[tower.id] = names
        if names := [point.shot for point in tour if point.shot and _pitch_deg(point) > HIGHEST_PITCH_DEG]:
            found.upward[tower.id] = names
        towers.append(replace(tower, tour=tour))
    return found._replace(site=replace(site, towers=tuple(towers)))


def _from_the_side(tour: tuple[TourPoint, ...], line_bearing: float) -> tuple[TourPoint, ...]:
    """The same round from its first shot beside the line. Legs end where a tour begins."""
    for index, at in enumerate(tour):
        aside_m = abs(at.east * math.cos(line_bearing) - at.north * math.sin(line_bearing))
        if at.shot is not None and aside_m >= _BESIDE_M:
            return tour[index:] + tour[:index]
    return tour


def _pitch_deg(point: TourPoint) -> float:
    rise_m = 0.0 if point.aim_m is None else point.aim_m - point.altitude_m
    return math.degrees(math.atan2(rise_m, math.hypot(point.east, point.north)))


def wanted_shots(site: Site, tower: Tower) -> tuple[Shot, ...]:
    """A pattern's shots stand farther from a taller tower, and leave a leg's clearance beside its wires."""
    height, clearance = height_m(site, tower), site.heights.clearance
    beside = clearance + WORK_MARGIN_M
    if site.views.pattern == OVERHEAD:
        return (Shot(OVERHEAD, 0.0, 0.0, beside, 1.0),)
    if site.views.pattern == "corners":
        distance = min(max(0.75 * height, beside * math.sqrt(2)), _FARTHEST_M - 5)
        above = CLOSE_SHARE * clearance + WORK_MARGIN_M  # so that it can cross the line with no climb
        return tuple(Shot(name, bearing, distance, above, 0.75) for name, bearing in _CORNERS.items())
    if site.views.pattern == "sides":
        distance = min(max(0.75 * height, beside + 3), _FARTHEST_M - 5)
        return tuple(Shot(name, bearing, distance, -0.15 * height, 0.85) for name, bearing in _SIDES.items())
    return site.views.shots


class _Planner:
    def __init__(self, site: Site, air: FreeAir) -> None:
        self._site, self._air, self._ground = site, air, build_ground(site)
        self._close_m = CLOSE_SHARE * site.heights.clearance

    def place(self, tower: Tower, shot: Shot, line_bearing: float) -> tuple[TourPoint | None, float]:
        """The lawful place nearest to where a shot is wanted, and how far from there it is."""
        site, bearing = self._site, line_bearing + math.radians(shot.bearing)
        wanted_z, from_above = top_m(site, tower) + shot.height, shot.distance == 0
        aim_m = round(ground_m(site, tower) + shot.aim * height_m(site, tower), 2)
        best, least, off = None, math.inf, 0.0
        for shift, east, north in self._places(shot, bearing):
            if shift >= least:
                break
            z = self._height(tower.x + east, tower.y + north, wanted_z)
            if z is None or abs(z - wanted_z) > (_HIGHEST_OVERHEAD_M if from_above else _HIGHEST_RAISE_M):
                continue
            if from_above and z < top_m(site, tower):
                continue
            if (east or north) and not self._air.has_room(tower.x + east, tower.y + north):
                continue
            cost = shift + abs(z - wanted_z) * (
                0.1 if from_above else 0.6
            )  # a higher view is the lesser loss
            cost += _ACROSS_ZONE_M * self._is_across_zone(tower, east, north)
            if cost < least:
                best, least, off = (
                    TourPoint(east, north, z, shot.name, aim_m),
                    cost,
                    math.hypot(shift, z - wanted_z),
                )
        return best, off

    def _is_across_zone(self, tower: Tower, east: float, north: float) -> bool:
        """A railway's zone may be narrower than a shot is far, and have no way round it."""
        if not (self._air.drawn.no_fly or self._air.drawn.fence) or not (east or north):
            return False
        sight = shapely.LineString([(tower.x, tower.y), (tower.x + east, tower.y + north)])
        return not self._air.area.covers(sight)

    def _places(self, shot: Shot, bearing: float) -> Iterator[tuple[float, float, float]]:
        """How far each is from the wanted one, in that order, and how far east and north of the tower."""
        east, north = shot.distance * math.sin(bearing), shot.distance * math.cos(bearing)
        yield 0.0, round(east, 2), round(north, 2)
        for shift in _SHIFTS_M:
            if shot.distance and shift > max(0.75 * shot.distance, _SHIFTS_M[2]):
                return
            for turn in range(_DIRECTIONS):
                angle = bearing + math.tau * turn / _DIRECTIONS
                x, y = east + shift * math.sin(angle), north + shift * math.cos(angle)
                if not shot.distance or _NEAREST_M <= math.hypot(x, y) <= max(_FARTHEST_M, shot.distance):
                    yield shift, round(x, 2), round(y, 2)

    def _height(self, x: float, y: float, wanted_z: float) -> float | None:
        """A leg must be able to start here too: the guard may cut a tour short at any shot."""
        leg_floor, ceiling = column(self._ground, x, y, self._site.heights.clearance)
        if leg_floor + _MARGIN_M > ceiling or is_barred(self._ground, x, y, self._site.heights.clearance):
            return None
        floor = column(self._ground, x, y, self._close_m + _MARGIN_M)[0]
        if self._site.views.pattern == OVERHEAD:
            floor = leg_floor + WORK_MARGIN_M
        return round(min(max(wanted_z, floor), ceiling - _MARGIN_M / 2), 2)

    def join(self, tower: Tower, shots: list[TourPoint]) -> tuple[TourPoint, ...]:
        """A round through the shots, less those that there is no way to or from."""
        while len(shots) > 1:
            ways = [self._way(tower, a, b) for a, b in zip(shots, [*shots[1:], shots[0]], strict=True)]
            if None not in ways:
                return tuple(
                    point for shot, way in zip(shots, ways, strict=True) for point in (shot, *(way or ()))
                )
            # The one that goes is cut off: by a zone from its tower, or else from both of its neighbours.
            cut_off = [
                (self._is_across_zone(tower, shot.east, shot.north), blocked, index)
                for index, shot in enumerate(shots)
                if (blocked := (ways[index - 1], ways[index]).count(None))
            ]
            del shots[max(cut_off)[-1]]
        return tuple(shots)

    def _way(self, tower: Tower, start: TourPoint, end: TourPoint) -> tuple[TourPoint, ...] | None:
        """The points between two shots: none if it can go straight, or else up, across and down."""
        ends = (tower.x + start.east, tower.y + start.north, tower.x + end.east, tower.y + end.north)
        if not self._air.has_way(*ends):
            return None
        course = course_between(*ends)

        def lawful(start_z: float, end_z: float) -> bool:
            return is_lawful(self._ground, course, start_z, end_z, self._close_m)

        if lawful(start.altitude_m, end.altitude_m):
            return ()
        z = min(start.altitude_m, end.altitude_m)
        while z < top_m(self._site, tower) + self._site.heights.ceiling:
            z += _CLIMB_STEP_M
            heights = [round(max(z, point.altitude_m), 2) for point in (start, end)]
            if lawful(*heights):
                lifted = zip((start, end), heights, strict=True)
                return tuple(TourPoint(at.east, at.north, up) for at, up in lifted if up > at.altitude_m)
        return None

    def why_not(self, tower: Tower) -> str:
        site = self._site
        floor, ceiling = column(self._ground, tower.x, tower.y, site.heights.clearance)
        if floor + WORK_MARGIN_M <= ceiling:
            return (
                "none of its shots can be taken clear of the zones, the ground and the wires. Try other shots"
            )
        needed = math.ceil(site.heights.ceiling + floor + WORK_MARGIN_M - ceiling)
        if needed > 2000:
            return "the terrain does not cover the ground around it. Give a tile that does"
        if ground_at(self._ground.surface, tower.x, tower.y)[1] > _ROUGH_M:
            return "the ground around it is too steep or too poorly known to fly over. Give finer terrain"
        own = top_m(site, tower) + site.heights.clearance + WORK_MARGIN_M > ceiling
        cause = "it is too tall" if own else "a wire above it is too high"
        return (
            f"{cause} to fly over under the ceiling of {site.heights.ceiling:g} m. A 'ceiling' of {needed} "
            "would do"
        )
