"""A planar site as an OR-Tools routing model with the same cost.

The battery is a dimension that optional copies of each pad reset, the latest finish is the span of a time
dimension, and a route's last arc is its landing on the nearest pad. All tables are matrices, so the search
never calls Python. It starts from greedy routes: on larger sites its own construction can miss towers.
"""

import math
from itertools import pairwise

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from polehop_runtime.formats.site import Site

SCALE = 10_000  # whole numbers for each unit
SPARE_COPIES = 2  # of each pad, beyond those that the first routes use


def greedy(site: Site) -> list[list[int]]:
    """The UAV that is free first takes the nearest open tower, or else the pad in reach nearest to it."""
    (uav,), towers = site.fleet, len(site.towers)
    places = np.array([(node.x, node.y) for node in site.nodes])
    length = np.linalg.norm(places[:, None] - places, axis=2)
    home, full = length[:, towers:].min(axis=1), uav.capacity / uav.drain * 0.999
    routes = [[site.start_node(0)] for _ in range(uav.count)]
    clocks, ranges, left = np.zeros(uav.count), np.full(uav.count, full), list(range(towers))
    while left:
        i = int(clocks.argmin())
        ahead = length[routes[i][-1]]
        node = left[ahead[left].argmin()]
        if ahead[node] + home[node] <= ranges[i]:
            left.remove(node)
            ranges[i] -= ahead[node]
            clocks[i] += uav.inspect_time
        else:
            pads = towers + np.flatnonzero(ahead[towers:] <= ranges[i] + 1e-9)
            node, ranges[i] = int(pads[length[node, pads].argmin()]), full
        clocks[i] += ahead[node] / uav.speed
        routes[i].append(node)
    return [route[1:] for route in routes]


def solve(site: Site, seconds: float) -> float:
    """The cost of the best routes after guided local search."""
    (uav,) = site.fleet
    towers, weights = len(site.towers), site.weights
    nodes, first = list(range(towers)), greedy(site)
    for route in first:
        for i, node in enumerate(route):
            if node >= towers:
                route[i] = len(nodes)
                nodes.append(node)
    nodes += [*list(range(towers, len(site.nodes))) * SPARE_COPIES, site.start_node(0)]
    start, end = len(nodes) - 1, len(nodes)
    places = np.array([(site.nodes[node].x, site.nodes[node].y) for node in nodes])
    length = np.zeros((end + 1, end + 1))
    length[:end, :end] = np.linalg.norm(places[:, None] - places, axis=2)
    length[:towers, end] = length[:towers, towers:end].min(axis=1)
    landings, inspections = np.zeros_like(length), np.zeros_like(length)
    landings[:, towers:start] = landings[:towers, end] = 1
    inspections[:, :towers] = uav.inspect_time
    time = length / uav.speed + inspections
    battery = math.floor(uav.capacity * SCALE)
    energy = np.ceil(length * uav.drain * SCALE)
    energy[towers:start] -= battery  # the slack tops a copy's energy used up to `battery`, so this leaves 0

    index = pywrapcp.RoutingIndexManager(end + 1, uav.count, [start] * uav.count, [end] * uav.count)
    model = pywrapcp.RoutingModel(index)

    def matrix(values: np.ndarray) -> int:
        return model.RegisterTransitMatrix(np.rint(values).astype(int).tolist())

    model.SetArcCostEvaluatorOfAllVehicles(
        matrix((weights.distance * length + weights.charges * landings) * SCALE)
    )
    model.AddDimension(matrix(energy), battery, battery, True, "energy")
    model.AddDimension(matrix(weights.time * time * SCALE), 0, 2**40, True, "time")
    model.GetDimensionOrDie("time").SetGlobalSpanCostCoefficient(1)
    for node in range(towers, start):
        model.AddDisjunction([index.NodeToIndex(node)], 0)
        model.GetDimensionOrDie("energy").CumulVar(index.NodeToIndex(node)).SetValue(battery)

    search = pywrapcp.DefaultRoutingSearchParameters()
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(round(1000 * seconds))
    model.CloseModelWithParameters(search)
    assignment = model.ReadAssignmentFromRoutes(
        [list(map(index.NodeToIndex, route)) for route in first], True
    )
    solution = assignment and model.SolveFromAssignmentWithParameters(assignment, search)
    if solution is None:
        return math.inf

    routes = []
    for vehicle in range(uav.count):
        route = [model.Start(vehicle)]
        while not model.IsEnd(route[-1]):
            route.append(solution.Value(model.NextVar(route[-1])))
        routes.append([index.IndexToNode(stop) for stop in route])
    lengths, charges, times = (
        [sum(table[arc] for arc in pairwise(route)) for route in routes] for table in (length, landings, time)
    )
    return float(site.cost(sum(lengths), sum(charges), max(times)))
