"""The C core must make the Python runtime's decisions, with the same slacks and scores to the last bit."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from benchmarks.firmware import EVERY_FEATURE
from benchmarks.landscapes import KINDS
from polehop.gis.build import make_site
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.shots import PATTERNS
from polehop_trainer.stock_rules import FOLLOWER
from tests.firmware_export.firmware.host import SANITIZED, Core
from tests.firmware_export.firmware.rough_day import (
    RoughDay,
    hills,
    hilly_lines,
    random_charges,
    random_plan,
    random_rule,
    wired_site,
)
from tests.firmware_export.runs import SLOW, with_terrain, with_zone
from tests.strategies import HOSTILE
from tests.support import ROOT, data_file, geographic_site

EVENTS = (
    "stays",
    "removed",
    "unknown energy",
    "dead pads",
    "other air",
    "mid-leg",
    "nothing allowed",
    "ferry hops",
)
SHARING = ("shares made", "shares taken")


def lattice():
    """Distances tie, the far towers take ferrying, one is out of reach and one is inside the zone."""
    towers = [(x, y) for x in (0, 400, 800, 19_600, 20_000, 20_400) for y in (-800, -400, 400, 800, 800)]
    pads = [(x, y) for x in range(0, 20_001, 5000) for y in (0, 3000)]
    site = geographic_site([*towers, (60_000, 0), (2500, 0)], pads, [UavType(count=4)], bays=2)
    snapped = (replace(tower, x=float(round(tower.x)), y=float(round(tower.y))) for tower in site.towers)
    return with_zone(replace(site, towers=tuple(snapped)), 2500, 0, 700)


def compare(core, mission, rules, chance, most_decisions):
    seen = Counter()
    for rule in rules:
        core.change_rule(rule)
        day = RoughDay(replace(mission, rule=rule), chance).fly(most_decisions)
        core.check(day.record)
        seen += day.seen
    return seen


@pytest.mark.parametrize(
    ("make_site", "planned", "flags"),
    [(hilly_lines, True, []), (lattice, False, [])],
)
def test_c_and_python_decide_alike_on_made_up_sites(tmp_path, make_site, planned, flags):
    site, chance = make_site(), Random(planned)
    mission = Mission(site, EVERY_FEATURE, random_plan(site, chance) if planned else None)
    rules = [*[EVERY_FEATURE] * 3, FOLLOWER, *HOSTILE[-2:], *(random_rule(chance) for _ in range(6))]
    seen = compare(Core(mission, tmp_path, flags), mission, rules, chance, 200)
    assert seen["decisions"] > 700
    assert all(seen[event] for event in (*EVENTS, "NaN scores", *SHARING * planned)), seen


def flat_example(height_m):
    """Legs are level over low towers, and rise over one that is taller than the lowest band."""
    site = make_site(ROOT / "examples" / "towers.csv", ROOT / "examples" / "pads.csv", flat=True)
    tall = replace(site.towers[7], id="tall", x=site.towers[7].x + 60, height_m=height_m, tour=())
    return replace(site, obstacles=(tall,))


def with_random_plan(site, chance, planned=True):
    routes = random_plan(site, chance) if planned else None
    return Mission(site, EVERY_FEATURE, routes, random_charges(site, routes, chance))


@pytest.mark.parametrize(
    ("make", "flags"),
    [
        (lambda: wired_site("zones", "corners"), SANITIZED),
        (lambda: wired_site("gorge", "overhead", 3), []),
        pytest.param(lambda: flat_example(20.0), [], marks=pytest.mark.slow),
        pytest.param(lambda: flat_example(90.0), [], marks=pytest.mark.slow),
    ],
    ids=["zones and shots", "gorge", "open ground", "one tall tower"],
)
def test_c_and_python_decide_alike_among_wires_with_partial_charges_and_deadlines(tmp_path, make, flags):
    chance = Random(0)
    mission = with_random_plan(make(), chance)
    rules = [*[EVERY_FEATURE] * 3, *[FOLLOWER] * 3, random_rule(chance)]
    seen = compare(Core(mission, tmp_path, flags), mission, rules, chance, 120)
    assert all(
        seen[event] for event in ("charging on", "deadlines", "no way", "mid-leg", "removed", *SHARING)
    ), seen


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_c_and_python_decide_alike_on_every_kind_of_landscape(tmp_path, seed):
    chance = Random(seed)
    site = wired_site(KINDS[seed % len(KINDS)], chance.choice(PATTERNS), seed, 40)
    mission = with_random_plan(site, chance, seed % 5 != 4)
    rules = [*[EVERY_FEATURE] * 3, *[FOLLOWER] * 3, *(random_rule(chance) for _ in range(3))]
    assert compare(Core(mission, tmp_path, SANITIZED), mission, rules, chance, 300)["decisions"] > 400


def real_sites():
    def network(name):
        return make_site(data_file(f"towers/{name}_power.osm"), data_file(f"pads/{name}.csv"), flat=True)

    def mixed(site):
        pads = tuple(replace(pad, bays=1) for pad in site.pads)
        return replace(site, pads=pads, fleet=(*site.fleet, replace(SLOW, start=pads[-1].id)))

    atlas = data_file("towers/atlas_converted.csv")
    yield mixed(make_site(atlas, atlas, zones=data_file("towers/atlas_zones_converted.geojson"), flat=True))
    yield with_terrain(mixed(network("liechtenstein")), hills, 400.0)
    yield mixed(network("bayreuth"))
    yield network("andorra")


@pytest.mark.slow
def test_c_and_python_decide_alike_on_100_000_states_from_real_networks(tmp_path):
    from polehop_trainer.field.planning import make_plan

    chance, seen = Random(0), Counter()
    for site in real_sites():
        for plan in None, make_plan(site, False, 0, 0.05).routes:
            mission = Mission(site, EVERY_FEATURE, plan)
            core = Core(mission, tmp_path, ["-O1", *SANITIZED])
            enough = seen["decisions"] + 12_500
            seen += compare(core, mission, [EVERY_FEATURE, FOLLOWER, chance.choice(HOSTILE)], chance, 1500)
            while seen["decisions"] < enough:
                days = max(1, 600 // len(site.towers))  # building a rule costs more than a short mission
                seen += compare(core, mission, [random_rule(chance)] * days, chance, 1500)
    print(seen)
    assert all(seen[event] > 20 for event in (*EVENTS, *SHARING, "NaN scores")), seen
