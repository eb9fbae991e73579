"""Towers and spans, and which of them lie beside a straight line.

Conductors sag, so all the air beneath a span is forbidden: a UAV passes over a wire or beside it, never
under. A tower is a wire of no length.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints

# A wire's numbers: one end, the direction and level length to the other, and its rise for each metre.
# To be 1 m from a sloping wire, a UAV must be LIFT m above it.
X, Y, Z, EAST, NORTH, LENGTH, SLOPE, LIFT = range(8)
WIRE_WIDTH = 8


class Wires(NamedTuple):
    """The wires, and a tree of circles around them in which each node comes just before its children."""

    numbers: Floats
    node_count: int
    circles: Floats  # x, y and radius for each node
    after: Ints  # the first node that is not beneath this one
    held: Ints  # where a leaf's wire starts in `numbers`; -1 for the other nodes


class MapLine(NamedTuple):
    """A straight line on the map."""

    x: float
    y: float
    east: float  # with `north`, of length 1
    north: float
    length: float


def course_between(ax: float, ay: float, bx: float, by: float) -> MapLine:
    length = math.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
    if length == 0:
        return MapLine(ax, ay, 1.0, 0.0, 0.0)
    return MapLine(ax, ay, (bx - ax) / length, (by - ay) / length, length)


def next_near(wires: Wires, course: MapLine, margin: float, node: int) -> int:
    """The first leaf from `node` on whose wire may be within `margin` of the course; or `node_count`."""
    circles, count = wires.circles, wires.node_count
    x, y, east, north, length = course
    while node < count:
        dx, dy, radius = circles[3 * node] - x, circles[3 * node + 1] - y, circles[3 * node + 2] + margin
        along = min(max(dx * east + dy * north, 0.0), length)
        dx, dy = dx - along * east, dy - along * north
        if dx * dx + dy * dy > radius * radius:
            node = wires.after[node]
        elif wires.held[node] >= 0:
            break
        else:
            node += 1
    return node


def _within(first: float, last: float, value: float, rate: float, reach: float) -> tuple[float, float]:
    """The part from `first` to `last` where value + rate·s lies between -reach and reach."""
    if abs(rate) < 1e-9:
        return (first, last) if abs(value) <= reach else (1.0, 0.0)
    a, b = (-reach - value) / rate, (reach - value) / rate
    return max(first, min(a, b)), min(last, max(a, b))


def overlap(wires: Wires, wire: int, course: MapLine, margin: float) -> tuple[float, float, float, float]:
    """From where to where a course is within `margin` of a wire on the map, and the wire's height at both.

    It misses the wire if the first is greater than the second.
    """
    numbers = wires.numbers
    dx, dy, z = course.x - numbers[wire + X], course.y - numbers[wire + Y], numbers[wire + Z]
    half = numbers[wire + LENGTH] / 2
    if half == 0:
        aside = dx * course.north - dy * course.east
        if abs(aside) > margin:
            return 1.0, 0.0, z, z
        ahead = dx * course.east + dy * course.north
        first, last = _within(0.0, course.length, ahead, 1.0, math.sqrt(margin * margin - aside * aside))
        return first, last, z, z
    east, north, slope = numbers[wire + EAST], numbers[wire + NORTH], numbers[wire + SLOPE]
    along, rate = dx * east + dy * north, course.east * east + course.north * north
    first, last = _within(0.0, course.length, along - half, rate, half)
    across = course.east * north - course.north * east
    first, last = _within(first, last, dx * north - dy * east, across, margin)
    return first, last, z + slope * (along + rate * first), z + slope * (along + rate * last)
