"""A hop is a straight move within a pad, lower than the wires: onto a dock, or to a UAV's own spot."""

from __future__ import annotations

from polehop_runtime.model.corridor import Ground
from polehop_runtime.model.wires import MapLine, next_near, overlap


def is_clear_of_wires(ground: Ground, course: MapLine, margin_m: float) -> bool:
    """Whether a course keeps a margin from every span and tower on the map, and so at any height."""
    wires = ground.wires
    node = next_near(wires, course, margin_m, 0)
    while node < wires.node_count:
        first, last, _, _ = overlap(wires, wires.held[node], course, margin_m)
        if first <= last:
            return False
        node = next_near(wires, course, margin_m, node + 1)
    return True
