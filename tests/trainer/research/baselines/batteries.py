import math
from itertools import pairwise


def battery_holds(site, uav, route):
    """Whether a UAV on a planar site can fly this route."""
    kind, used = site.uavs[uav], 0.0
    for start, end in pairwise(site.nodes[node] for node in route):
        used += kind.drain * math.hypot(end.x - start.x, end.y - start.y)
        if used >= kind.capacity:
            return False
        used *= end.id.startswith("t")
    return True
