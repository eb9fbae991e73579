"""The air that a UAV may use: above the floor that ground, towers and wires set, and under the ceiling."""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats
from polehop_runtime.model.terrain import Relief, Surface, ground_at
from polehop_runtime.model.wires import LENGTH, LIFT, MapLine, Wires, course_between, next_near, overlap
from polehop_runtime.model.zones import Zones

STEP_M = 25.0  # the ground is read this often along a line; `Surface.rough` allows for what lies between
CLOSE_SHARE = 0.8  # of the clearance: what shots, the ways between them and landing columns keep


class Ground(NamedTuple):
    """All that is fixed on a site. One of version 1 knows no wires, and has only `relief` and `zones`."""

    knows_wires: bool
    ceiling: float  # above the ground: the fleet file's, less a margin for errors of height
    cruise: float  # the lowest band, above the ground
    is_open: bool  # the site is flat, and every band is clear of all that stands on it
    surface: Surface
    wires: Wires
    relief: Relief
    zones: Zones


def over_wires(ground: Ground, x: float, y: float, margin: float, clearance: float) -> float:
    """The height that keeps `clearance` above all the wires within `margin` of a place; -inf if none."""
    wires, place, floor = ground.wires, course_between(x, y, x, y), -math.inf
    node = next_near(wires, place, margin, 0)
    while node < wires.node_count:
        first, last, z, _ = overlap(wires, wires.held[node], place, margin)
        if first <= last:
            floor = max(floor, z + clearance * wires.numbers[wires.held[node] + LIFT])
        node = next_near(wires, place, margin, node + 1)
    return floor


def column(ground: Ground, x: float, y: float, clearance: float) -> tuple[float, float]:
    """The floor and the ceiling at a place."""
    bare, rough = ground_at(ground.surface, x, y)
    floor = max(bare + rough + clearance, over_wires(ground, x, y, clearance, clearance))
    return floor, bare - rough + ground.ceiling


def steps_along(course: MapLine) -> int:
    return max(math.ceil(course.length / STEP_M), 1)


def is_lawful(ground: Ground, course: MapLine, start_z: float, end_z: float, clearance: float) -> bool:
    """Whether one straight move keeps a clearance from the ground and the wires, and under the ceiling."""
    steps = 1 if ground.surface.columns == 0 else steps_along(course)
    for i in range(steps + 1):
        along, z = course.length * i / steps, start_z + (end_z - start_z) * i / steps
        x, y = course.x + along * course.east, course.y + along * course.north
        bare, rough = ground_at(ground.surface, x, y)
        if not bare + rough + clearance <= z <= bare - rough + ground.ceiling:
            return False
    wires, slope = ground.wires, 0.0
    if course.length > 0:
        slope = (end_z - start_z) / course.length
    else:
        start_z = min(start_z, end_z)
    node = next_near(wires, course, clearance, 0)
    while node < wires.node_count:
        first, last, first_z, last_z = overlap(wires, wires.held[node], course, clearance)
        above = min(start_z + slope * first - first_z, start_z + slope * last - last_z)
        if first <= last and above < clearance * wires.numbers[wires.held[node] + LIFT]:
            return False
        node = next_near(wires, course, clearance, node + 1)
    return True


def passes_tower(ground: Ground, course: MapLine, margin: float) -> bool:
    """Whether a course goes over a tower that stands at neither of its ends."""
    wires = ground.wires
    node = next_near(wires, course, margin, 0)
    while node < wires.node_count:
        if wires.numbers[wires.held[node] + LENGTH] == 0:
            first, last, _, _ = overlap(wires, wires.held[node], course, margin)
            if 0 < first <= last < course.length:
                return True
        node = next_near(wires, course, margin, node + 1)
    return False


def fill_corridor(ground: Ground, course: MapLine, clearance: float, floor: Floats, ceiling: Floats) -> None:
    """Both at each step. A line that keeps between them at the steps does so all along."""
    steps, wires = steps_along(course), ground.wires
    step = course.length / steps
    for i in range(steps + 1):
        x, y = course.x + i * step * course.east, course.y + i * step * course.north
        bare, rough = ground_at(ground.surface, x, y)
        floor[i], ceiling[i] = bare + rough + clearance, bare - rough + ground.ceiling
    step = max(step, 1e-9)
    node = next_near(wires, course, clearance, 0)
    while node < wires.node_count:
        first, last, first_z, last_z = overlap(wires, wires.held[node], course, clearance)
        if first <= last:
            lift = clearance * wires.numbers[wires.held[node] + LIFT]
            slope = (last_z - first_z) / (last - first) if last > first else 0.0
            start, end = int(first / step), min(math.ceil(last / step), steps)
            for i in range(start, end + 1):
                z = first_z + slope * (min(max(i * step, first), last) - first)
                if i <= start + 1 and slope < 0:  # the step that holds the wire's high end is level with it
                    z = first_z
                if i >= end - 1 and slope > 0:
                    z = last_z
                floor[i] = max(floor[i], z + lift)
        node = next_near(wires, course, clearance, node + 1)
