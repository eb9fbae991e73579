"""The points that a leg goes through.

A UAV climbs straight up, flies straight lines at its own band, and comes straight down. Each band is counted
from the ground and from what stands on it, so that bands stay apart on slopes. The profile is a string pulled
between that band and the ceiling, with as few turns as it can have. To a near tower it flies one straight
line, a beeline, where that is lawful.

A path is x, y and z of each point in a workspace, the start included. A count of 0 means that there is none.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import WORKSPACE, Floats, workspace
from polehop_runtime.model.corridor import (
    CLOSE_SHARE,
    STEP_M,
    Ground,
    fill_corridor,
    is_lawful,
    over_wires,
    passes_tower,
    steps_along,
)
from polehop_runtime.model.terrain import highest_under
from polehop_runtime.model.uav import UavModel
from polehop_runtime.model.wires import MapLine, course_between
from polehop_runtime.model.zones import DIRECT, distance, next_corner

MAX_POINTS = WORKSPACE // 3
LONGEST_STRETCH_M = STEP_M * (WORKSPACE - 2)  # a longer line is traced in parts
LEVEL_TOLERANCE_M = 2.0  # a UAV this far from a height or a place still counts as there
LANDING_TOLERANCE_M = 4.0  # and this far from the column over its spot
WORK_MARGIN_M = 2.0  # gates are this far above the floor, so that a beeline between two stays lawful
BEELINE_M = 600.0  # the longest
SHORT_M = 60.0  # a move this short stays at one tower, and may come as close as its shots do
OVERSHOOT_M = 12.0  # a turn may lie this far above the band, if that saves further turns
UNDER_SHARE = 0.5  # of the clearance: a UAV lower than a wire and this near it may not climb


class Point(NamedTuple):
    x: float
    y: float
    z: float  # above mean sea level
    landed: bool


def level_above(model: UavModel, z: float) -> float:
    """On a site of version 1: the UAV's lowest level at or above z."""
    return model.level + model.level_period * math.ceil((z - model.level) / model.level_period - 1e-9)


def _add(path: Floats, count: int, x: float, y: float, z: float) -> int:
    if count == 0 or count == MAX_POINTS:
        return 0
    i = 3 * count
    if path[i - 3] == x and path[i - 2] == y and path[i - 1] == z:
        return count
    path[i], path[i + 1], path[i + 2] = x, y, z
    return count + 1


def _lift_to_band(ground: Ground, model: UavModel, steps: int, floor: Floats, ceiling: Floats) -> bool:
    """Raise the floor to the UAV's band. Where the air is too thin for all the bands, they close up."""
    layer = model.level_period / model.bands
    spare = 0.0 if ground.surface.columns == 0 else OVERSHOOT_M
    for i in range(steps + 1):
        if floor[i] > ceiling[i]:
            return False
        base = max(floor[i] + WORK_MARGIN_M + layer, ceiling[i] - ground.ceiling + ground.cruise)
        room = ceiling[i] - spare - base
        if room < 0:
            floor[i] = max(floor[i], min(base, (floor[i] + ceiling[i]) / 2))
        else:
            floor[i] = base + model.band * min(layer, room / max(model.bands - 1, 1.0))
    return True


def _next_turn(floor: Floats, ceiling: Floats, steps: int, here: int, z: float) -> tuple[int, float]:
    """The farthest step that a straight line from height z at step `here` can end at, and its height."""
    lowest, highest = -math.inf, math.inf  # slopes
    turn, turn_z = here + 1, floor[here + 1]
    for i in range(here + 1, steps + 1):
        lowest = max(lowest, (floor[i] - z) / (i - here))
        highest = min(highest, (ceiling[i] - z) / (i - here))
        if lowest > highest:
            break
        if z + lowest * (i - here) <= floor[i] + OVERSHOOT_M:
            turn, turn_z = i, z + lowest * (i - here)
    return turn, turn_z


def _stretch(ground: Ground, model: UavModel, path: Floats, count: int, x: float, y: float) -> int:
    """Go on from the path's last point to over (x, y)."""
    if count == 0:
        return 0
    course = course_between(path[3 * count - 3], path[3 * count - 2], x, y)
    floor, ceiling, steps = workspace(), workspace(), steps_along(course)
    fill_corridor(ground, course, model.clearance, floor, ceiling)
    lawful = floor[0]
    if not _lift_to_band(ground, model, steps, floor, ceiling):
        return 0
    here, z = 0, path[3 * count - 1]
    if not max(lawful, floor[0] - LEVEL_TOLERANCE_M) <= z <= ceiling[0]:
        z = min(max(z, floor[0]), ceiling[0])
        count = _add(path, count, course.x, course.y, z)
    while True:
        here, z = _next_turn(floor, ceiling, steps, here, z)
        if here == steps:
            return _add(path, count, x, y, z)
        along = course.length * here / steps
        count = _add(path, count, course.x + along * course.east, course.y + along * course.north, z)


def _follow(ground: Ground, model: UavModel, path: Floats, count: int, x: float, y: float) -> int:
    if count == 0:
        return 0
    from_x, from_y = path[3 * count - 3], path[3 * count - 2]
    parts = math.ceil(distance(from_x, from_y, x, y) / LONGEST_STRETCH_M)
    for part in range(1, parts):
        to_x, to_y = from_x + (x - from_x) * part / parts, from_y + (y - from_y) * part / parts
        count = _stretch(ground, model, path, count, to_x, to_y)
    return _stretch(ground, model, path, count, x, y)


def _level(ground: Ground, model: UavModel, start: Point, end: Point, first: int, last: int) -> float:
    """The one altitude of a leg over open ground, or on a site of version 1."""
    if ground.relief.columns == 0:
        return model.level
    zones, x, y, corner, top = ground.zones, start.x, start.y, first, -math.inf
    while corner != DIRECT:
        to_x, to_y = zones.corners[6 * corner], zones.corners[6 * corner + 1]
        top = max(top, highest_under(ground.relief, x, y, to_x, to_y))
        x, y, corner = to_x, to_y, next_corner(zones, corner, last)
    top = max(top, highest_under(ground.relief, x, y, end.x, end.y))
    level_below = level_above(model, start.z + LEVEL_TOLERANCE_M) - model.level_period
    return max(level_above(model, max(top + model.clearance, end.z)), level_below)


def _has_beeline(ground: Ground, model: UavModel, course: MapLine, start: Point, end: Point) -> bool:
    if start.landed or end.landed or course.length > BEELINE_M:
        return False
    if course.length <= SHORT_M:
        return is_lawful(ground, course, start.z, end.z, CLOSE_SHARE * model.clearance)
    return is_lawful(ground, course, start.z, end.z, model.clearance) and not passes_tower(
        ground, course, UNDER_SHARE * model.clearance
    )


def trace(
    ground: Ground, model: UavModel, path: Floats, start: Point, end: Point, first: int, last: int
) -> int:
    """Fill `path`, by way of the corners from `first` to `last`, and return how many points it has."""
    path[0], path[1], path[2] = start.x, start.y, start.z
    count, course = 1, course_between(start.x, start.y, end.x, end.y)
    if not start.landed and course.length < (LANDING_TOLERANCE_M if end.landed else LEVEL_TOLERANCE_M):
        return _add(path, _add(path, 1, end.x, end.y, max(start.z, end.z)), end.x, end.y, end.z)
    if ground.knows_wires:
        if first == DIRECT and _has_beeline(ground, model, course, start, end):
            return _add(path, 1, end.x, end.y, end.z)
        if start.z < over_wires(ground, start.x, start.y, UNDER_SHARE * model.clearance, 0.0):
            return 0
    level, altitude = ground.is_open or not ground.knows_wires, 0.0
    if level:
        altitude = _level(ground, model, start, end, first, last)
        if start.landed or abs(start.z - altitude) > LEVEL_TOLERANCE_M:
            count = _add(path, count, start.x, start.y, altitude)
    corner = first
    while True:
        x = end.x if corner == DIRECT else ground.zones.corners[6 * corner]
        y = end.y if corner == DIRECT else ground.zones.corners[6 * corner + 1]
        count = _add(path, count, x, y, altitude) if level else _follow(ground, model, path, count, x, y)
        if corner == DIRECT:
            return _add(path, count, end.x, end.y, end.z)
        corner = next_corner(ground.zones, corner, last)
