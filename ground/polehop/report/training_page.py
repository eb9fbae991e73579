"""The report of a training run."""

import math
from itertools import pairwise
from typing import NamedTuple

from polehop import words
from polehop.report.drawing import Line, route_lines
from polehop.report.figures import convergence, rule_tree
from polehop.report.map_data import flat, map_data
from polehop.report.page import Headline, KeyFigure, render
from polehop.report.training import Outcome, Training
from polehop_runtime.formats.rule import FEATURES
from polehop_runtime.formats.rule_text import format_rule
from polehop_runtime.formats.site import Site


class _Route(NamedTuple):
    towers: int
    length: float
    charges: int
    ends_at: str
    stranded: bool


class _Compared(NamedTuple):
    outcome: Outcome
    bar: float  # its share of the greatest cost in the same conditions
    against_rule: float | None


def training_report(training: Training) -> str:
    site, rule, routes = training.mission.site, training.mission.rule, training.flown.routes
    lines = route_lines(site, routes)
    return render(
        "training.html",
        {"map": map_data(site), "routes": routes, "lines": [flat(site, line) for line in lines]},
        title="Training",
        subtitle="classic mode" if training.classic else "",
        site=site,
        training=training,
        headline=_headline(training),
        tiles=_tiles(training),
        routes=[_route(site, route, line) for route, line in zip(routes, lines, strict=True)],
        formula=format_rule(rule),
        tree=rule_tree(rule),
        features={name: FEATURES[name] for name in rule.features},
        convergence=convergence(training.history),
        comparison=_comparison(training),
    )


def _headline(training: Training) -> Headline:
    site, flown = training.mission.site, training.flown
    own = [outcome for outcome in training.comparison if outcome.name == "rule"]
    if not flown.complete:
        faults = [f"{words.count(flown.unfinished, 'tower')} left"] * bool(flown.unfinished)
        faults += [f"{words.count(flown.stranded, 'UAV')} stranded off a pad"] * bool(flown.stranded)
        return Headline(
            "bad", "Not safe to fly", f"In calm conditions the rule ends with {' and '.join(faults)}."
        )
    if broken := next((outcome for outcome in own if outcome.violations), None):
        found = f"{words.count(broken.violations, 'violation')} in {words.count(broken.draws, 'mission')}"
        return Headline("bad", "Not safe to fly", f"In {broken.conditions} conditions the rule had {found}.")
    when = f"by time {words.time(site, flown.time)}" if site.planar else f"in {words.time(site, flown.time)}"
    text = f"In calm conditions the fleet inspects every tower {when}, and every UAV ends on a pad."
    if site.set_aside:
        text += f" That leaves out {words.count(len(site.set_aside), 'tower')} that the site sets aside."
    if draws := sum(outcome.draws for outcome in own if outcome.conditions == "rough"):
        text += f" No constraint was broken in {words.count(draws, 'rough mission')}."
    if training.classic:
        return Headline("caution", "Feasible, with no guarantee", f"{text} Classic routes have no guard.")
    if site.planar:
        return Headline("good", "Feasible", f"{text} A planar site is for study, and cannot be flown.")
    if site.elevation == "unknown":
        advice = "The site has no elevations: make it again with --terrain, or with --flat if it is flat."
        return Headline("caution", "Ready to replay, not yet to fly", f"{text} {advice}")
    return Headline("good", "Safe in the model: ready to replay", text)


def _tiles(training: Training) -> list[KeyFigure]:
    site, flown = training.mission.site, training.flown
    flying = sum(len(route) > 1 for route in flown.routes)
    aside = f", {len(site.set_aside):,} set aside" if site.set_aside else ""
    tiles = [
        KeyFigure(
            "Towers",
            f"{len(site.towers) - flown.unfinished:,}",
            f"of {len(site.towers):,}{aside}",
            flown.unfinished > 0,
        ),
        KeyFigure("Time", words.time(site, flown.time), "until the last landing"),
        KeyFigure("Distance", words.length(site, flown.length), f"by {words.count(flying, 'UAV')}"),
        KeyFigure("Charges", f"{flown.charges:,}", "arrivals at a pad"),
    ]
    if training.lowest_battery is not None:
        tiles.append(
            KeyFigure("Lowest battery", words.percent(training.lowest_battery), words.reserves(site))
        )
    return [*tiles, KeyFigure("Cost", words.cost(flown.cost(site)), "lower is better")]


def _route(site: Site, route: tuple[int, ...], line: Line) -> _Route:
    towers = sum(node < len(site.towers) for node in route)
    length = sum(math.dist(a, b) for a, b in pairwise(line))
    return _Route(
        towers, length, len(route) - 1 - towers, site.nodes[route[-1]].id, route[-1] < len(site.towers)
    )


def _comparison(training: Training) -> dict[str, list[_Compared]]:
    table = {}
    for conditions in dict.fromkeys(outcome.conditions for outcome in training.comparison):
        outcomes = [outcome for outcome in training.comparison if outcome.conditions == conditions]
        most = max((outcome.mean for outcome in outcomes if math.isfinite(outcome.mean)), default=0.0)
        own = next((outcome.mean for outcome in outcomes if outcome.name == "rule"), 0.0)
        table[conditions] = [
            _Compared(
                outcome,
                min(outcome.mean / most, 1.0) if most else 0.0,
                outcome.mean / own - 1 if own and outcome.name != "rule" else None,
            )
            for outcome in outcomes
        ]
    return table
