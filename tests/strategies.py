"""Hypothesis strategies for rules and sites."""

from dataclasses import replace

from hypothesis import strategies as st

from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.rule import FEATURE_NAMES, OPERATORS, Rule
from polehop_runtime.formats.rule_text import parse_rule
from tests.support import geographic_site, planar_site

INFINITE = "1e300 * 1e300"
HOSTILE = [
    parse_rule(text)
    for text in (
        "DFH",
        "0 - TN",
        "0",
        "STAY",
        "0 - SLACK",
        "0 - HINT",
        "RELIEF - TN - STAY",
        "0 - RELIEF - TN - STAY",
        "DFP - 50 * TN",
        f"{INFINITE} * DFH",
        f"0 - {INFINITE}",
        f"{INFINITE} - {INFINITE}",
        f"{INFINITE} * (1 - TN)",  # NaN for towers, infinity for pads
    )
]

AWKWARD = (0.0, 1.0, -1.0, 0.1, 3.0, 1e16, 1e308, -1e308, 5e-324)


def rules_over(features, leaves=12):
    """Their constants invite division by zero, rounding, infinity and NaN."""
    terminals = st.one_of(st.sampled_from(features), st.sampled_from(features + AWKWARD))
    formulas = st.recursive(
        terminals.map(lambda symbol: [symbol]),
        lambda terms: st.tuples(terms, terms, st.sampled_from(OPERATORS)).map(lambda t: [*t[0], *t[1], t[2]]),
        max_leaves=leaves,
    )
    return formulas.map(Rule.from_postfix)


rules = rules_over(FEATURE_NAMES, 14) | st.sampled_from(HOSTILE)


@st.composite
def sites(draw):
    """Towers around a winding chain of pads, all in reach. Places repeat, so that distances tie."""
    planar = draw(st.booleans())
    unit = 1.0 if planar else 400.0
    pads = [(0, 0)]
    for dx, dy in draw(st.lists(st.tuples(st.integers(-9, 9), st.integers(-9, 9)), max_size=7)):
        pads.append((pads[-1][0] + dx, pads[-1][1] + dy))
    near_a_pad = st.tuples(st.sampled_from(pads), st.integers(-5, 5), st.integers(-5, 5))
    towers = [(x + dx, y + dy) for (x, y), dx, dy in draw(st.lists(near_a_pad, min_size=1, max_size=30))]
    towers, pads = ([(x * unit, y * unit) for x, y in places] for places in (towers, pads))
    bays, uavs = draw(st.sampled_from([None, 1, 2])), draw(st.integers(1, 4))
    if planar:
        return planar_site(towers, pads, uavs, bays=bays)
    fleet = [UavType(count=uavs)]
    if draw(st.booleans()):
        start = f"c{draw(st.integers(1, len(pads)))}"
        fleet.append(UavType("large", 1, start, battery_wh=330, cruise_speed=10, inspect_time=200))
    site = geographic_site(towers, pads, fleet, bays)
    lost = {tower for tower, _ in unreachable(site)}
    return replace(site, towers=tuple(tower for i, tower in enumerate(site.towers) if i not in lost))


@st.composite
def plans(draw, site):
    """No plan, or any routes at all that a mission file may hold: a bad plan must cost only time."""
    if draw(st.booleans()):
        return None
    pads = st.integers(len(site.towers), len(site.nodes) - 1)
    routes = [[site.start_node(uav)] for uav in range(len(site.uavs))]
    for tower in draw(st.permutations(range(len(site.towers)))):
        if (uav := draw(st.integers(-1, len(routes) - 1))) >= 0:
            routes[uav] += [*draw(st.lists(pads, max_size=3)), tower]
    return tuple(map(tuple, routes))
