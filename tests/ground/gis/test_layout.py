"""Whole sites, held to their true ground and wires by geometry that shares nothing with the model."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from polehop.gis.build import make_site
from polehop.gis.records import Report, Source
from polehop_runtime.decision.build_tables import build_tables, model_of, spots_of
from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.formats.site import Airspace
from polehop_runtime.model.leg import leg_path
from polehop_runtime.model.site_tables import point_of
from tests.ground.gis.made import box, fleet_file, geojson, geotiff, polygon, refusal, table
from tests.support import FRAME

LINE = [(-600, 0), (-300, 0), (0, 0), (250, 200), (500, 400)]
OWN_SHOTS = """
[[inspection.shot]]
name = "under the wire"
bearing = 0
distance = 30
height = -10
[[inspection.shot]]
name = "foot"
bearing = 90
distance = 25
height = -200
aim = 0
"""


def made(
    folder, towers=LINE, pads=((-300, -150),), ground=None, more="", zones=(), pad_columns=None, **columns
):
    report = Report()
    site = make_site(
        table(folder / "t.csv", towers, **columns),
        table(folder / "p.csv", pads, "p", **(pad_columns or {})),
        fleet=fleet_file(folder / "f.toml", {"count": 4}, more=more),
        terrain=ground and geotiff(folder / "g.tif", ground, reach_m=1100),
        flat=ground is None,
        zones=geojson(folder / "z.geojson", *zones) if zones else None,
        report=report,
    )
    return site, report


def pattern(name):
    return f'[inspection]\npattern = "{name}"\n'


def dense(points):
    """Every two metres along some straight lines."""
    lines = itertools.pairwise(np.array([point[:3] for point in points], dtype=float))
    return np.vstack([np.linspace(a, b, int(math.dist(a, b) / 2) + 2) for a, b in lines])


def from_wires(site, points):
    """The least distance to a tower, or to the air under a span, where its conductors may hang."""
    towers, least = {tower.id: tower for tower in site.standing}, math.inf
    for ends in [*site.spans, *((name, name) for name in towers)]:
        a, b = (np.array([t.x, t.y, (t.ground_m or 0) + (t.height_m or 40)]) for t in map(towers.get, ends))
        wire = np.linspace(a, b, int(math.dist(a, b) / 3) + 2)
        offsets = points[:, None] - wire
        offsets[..., 2] = offsets[..., 2].clip(min=0)
        least = min(least, np.linalg.norm(offsets, axis=2).min())
    return least


def above(site, ground, points):
    shift = FRAME.to_plane(*site.frame.to_geo(0, 0))
    return points[:, 2] - (ground(*(points[:, :2] + shift).T) if ground else 0)


def tour_of(tower):
    points = [(tower.x + at.east, tower.y + at.north, at.altitude_m) for at in tower.tour]
    return dense([*points, points[0]])


@st.composite
def landscapes(draw):
    size, height, turn = draw(st.floats(200, 600)), draw(st.floats(0, 0.5)), draw(st.floats(0, math.tau))
    return lambda x, y: 800 + size * height * np.sin((x * math.cos(turn) + y * math.sin(turn)) / size)


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.none() | landscapes(),
    st.sampled_from(["overhead", "corners", "sides"]),
    st.lists(st.integers(15, 60), min_size=5, max_size=5),
    st.integers(-550, 450),
    st.integers(0, 3),
)
def test_every_leg_and_tour_keeps_clear_of_the_wires_and_between_ground_and_ceiling(
    tmp_path, ground, views, heights, crossing, uav
):
    poles = [(crossing, y) for y in (-215, -95, 45, 165)]
    site, _ = made(
        tmp_path, LINE + poles, [(-800, -20), (700, -300)], ground, pattern(views),
        height=[*heights, 12, 12, 12, 12], line=["A"] * 5 + ["B"] * 4,
    )  # fmt: skip
    assert len(site.towers) >= 7
    for tower in site.towers:
        points = tour_of(tower)
        assert from_wires(site, points) >= 11.9
        assert 11.9 <= above(site, ground, points).min() <= above(site, ground, points).max() <= 115.5
    tables, model = build_tables(site), model_of(site, uav)
    ends = [point_of(tables, model, node) for node in range(len(site.nodes))]
    paths = [[a, *leg_path(tables.ground, model, a, b)] for a, b in itertools.permutations(ends, 2)]
    assert sum(len(path) > 1 for path in paths) > 0.8 * len(paths)
    for path in (path for path in paths if len(path) > 1):
        assert len(path) <= 16
        assert from_wires(site, dense(path)[::3]) >= 11.9
        aloft = dense([point for point in path if not point.landed])
        assert 11.9 <= above(site, ground, aloft).min() <= above(site, ground, aloft).max() <= 115.5


def test_corners_stand_round_the_line_and_turn_with_it_at_an_angle_tower(tmp_path):
    site, report = made(tmp_path, more=pattern("corners"), line=["A"] * 5)

    def bearings(tower):
        return sorted(math.degrees(math.atan2(at.east, at.north)) % 360 for at in tower.tour if at.shot)

    assert bearings(site.towers[1]) == pytest.approx([45, 135, 225, 315], abs=0.5)
    turn = math.degrees(math.atan2(200, 250)) / 2
    assert bearings(site.towers[2]) == pytest.approx([b - turn for b in (45, 135, 225, 315)], abs=0.5)
    assert not any("shot" in warning for warning in report.warnings)


@pytest.mark.parametrize("views", ["corners", "sides"])
@pytest.mark.parametrize(
    "towers", [[(0, 0)], [(0, 0), (300, 0), (-300, 0), (0, 300)]], ids=["lone pole", "junction"]
)
def test_every_shot_is_taken_at_a_lone_pole_a_junction_and_the_ends_of_lines(tmp_path, towers, views):
    site, _ = made(tmp_path, towers, more=pattern(views))
    for tower in site.towers:
        assert sum(at.shot is not None for at in tower.tour) == {"corners": 4, "sides": 2}[views]
        assert from_wires(site, tour_of(tower)) >= 11.9


def test_a_shot_in_a_zone_is_dropped_by_name_and_the_others_stay(tmp_path):
    zone = polygon(box(-400, 12, -200, 200))
    site, report = made(tmp_path, more=pattern("sides"), zones=[zone], line=["A"] * 5)
    (shot,) = site.towers[1].tour
    assert shot.north < 0
    assert any(w.startswith("1 shot dropped") and "t2 (" in w for w in report.warnings)


@pytest.mark.parametrize(("views", "kept"), [("sides", 1), ("corners", 2)])
@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_shots_stay_on_the_towers_side_of_a_railway_that_there_is_no_way_round(tmp_path, views, kept, side):
    railway = polygon(box(-1000, 8 * side, 1000, 10 * side))
    fence = polygon(box(-900, -400, 900, 400), kind="fence")
    pads = [(-300, -150 * side)]
    site, _ = made(tmp_path, LINE[:3], pads, more=pattern(views), zones=[railway, fence], line="AAA")
    assert len(site.towers) == 3
    assert all(at.north * side < 0 for tower in site.towers for at in tower.tour)
    assert all(len(tower.tour) >= kept for tower in site.towers)


def test_a_list_that_begins_overhead_is_still_entered_beside_the_line(tmp_path):
    shots = "".join(
        f'[[inspection.shot]]\nname = "{name}"\nbearing = {bearing}\ndistance = {out}\nheight = 17\n'
        for name, bearing, out in [("top", 0, 0), ("ahead", 0, 30), ("left", 270, 20), ("right", 90, 20)]
    )
    site, _ = made(tmp_path, LINE[:3], more=shots, line="AAA")
    assert [at.shot for at in site.towers[1].tour] == ["left", "right", "top", "ahead"]


def test_an_own_shot_under_a_wire_is_moved_and_one_under_the_ground_is_dropped(tmp_path):
    site, report = made(tmp_path, more=OWN_SHOTS, line=["A"] * 5)
    assert [at.shot for at in site.towers[1].tour] == ["under the wire"]
    assert from_wires(site, tour_of(site.towers[1])) >= 12
    assert any("moved" in w and "t2 (under the wire)" in w for w in report.warnings)
    assert any("dropped" in w and "t2 (foot)" in w for w in report.warnings)


def test_the_spots_of_a_pad_beside_a_span_move_out_from_under_it(tmp_path):
    site, _ = made(tmp_path, pads=[(-150, -12)], line=["A"] * 5)
    spots = spots_of(site, site.pads[0])
    assert from_wires(site, np.array([(*spot, 0) for spot in spots])) >= 12
    assert min(itertools.starmap(math.dist, itertools.combinations(spots, 2))) >= 6


def test_no_own_spot_lies_on_a_dock_and_no_dock_under_a_span(tmp_path):
    site, _ = made(tmp_path, pad_columns={"service": ["dock"]})
    (pad,) = site.pads
    assert min(math.dist(spot, (pad.x, pad.y)) for spot in spots_of(site, pad)) >= 8
    message = refusal(made, tmp_path, pads=[(-150, -5)], pad_columns={"service": ["dock"]})
    assert "pad p1 is needed, but its dock is within 13 m of a tower or a span" in message


def test_no_hop_between_a_dock_and_a_spot_crosses_a_span(tmp_path):
    low = "[heights]\nclearance = 5\n"
    site, _ = made(tmp_path, pads=[(-150, -6)], more=low, pad_columns={"service": ["dock"]}, line=["A"] * 5)
    (pad,) = site.pads
    for spot in spots_of(site, pad):
        assert from_wires(site, dense([(pad.x, pad.y, 10), (*spot, 10)])) >= 4


def right_views(site):
    """Of each tower, in degrees from north."""
    return [
        round(math.degrees(math.atan2(at.east, at.north)) % 360)
        for tower in site.towers
        for at in tower.tour
        if at.shot == "right"
    ]


@pytest.mark.parametrize("columns", [{"line": "AAAABBBB"}, {}], ids=["named", "guessed"])
@pytest.mark.parametrize("shift", [0, 40])
def test_a_parallel_line_turns_no_shot_at_a_line_end_and_swaps_no_sides(tmp_path, columns, shift):
    towers = [(x + ahead, y) for ahead, y in ((0, 0), (shift, 100)) for x in (-600, -300, 0, 300)]
    site, _ = made(tmp_path, towers, more=pattern("sides"), **columns)
    assert right_views(site) == pytest.approx([180] * 8, abs=1)


def test_left_and_right_stay_when_only_a_part_of_the_line_is_flown(tmp_path):
    towers = table(tmp_path / "t.csv", LINE[:3], line="AAA", day=[1, 2, 2])
    fleet = fleet_file(tmp_path / "f.toml", {}, more=pattern("sides"))
    pads = table(tmp_path / "p.csv", [(-300, -150)], "p")
    site = make_site(Source(towers, where=["day=2"]), pads, fleet=fleet, flat=True)
    assert right_views(site) == [180, 180]


def test_a_shot_that_looks_up_more_than_a_gimbal_does_is_named(tmp_path):
    shot = '[[inspection.shot]]\nname = "arm"\nbearing = 90\ndistance = 15\nheight = -20\n'
    _, report = made(tmp_path, more=shot, line=["A"] * 5)
    assert any("more than 20° up" in w and "t1 (arm)" in w for w in report.warnings)


def gorge(x, y):
    return 600 - 200 * np.exp(-((x / 250) ** 2)) + 0 * y


def across_a_gorge(folder):
    """One span far above the ceiling, and a line of poles that passes under it."""
    poles = [(30, y) for y in (-185, -115, -45, 25, 95, 165)]
    towers, lines = [(-500, 0), (500, 0), *poles], ["A"] * 2 + ["B"] * 6
    return made(folder, towers, [(-200, -300)], gorge, height=[40, 40, *[12] * 6], line=lines)[0]


def test_legs_go_round_a_span_that_is_too_high_even_between_poles_on_either_side_of_it(tmp_path):
    site = across_a_gorge(tmp_path)
    tables, model = build_tables(site), model_of(site, 0)
    assert not site.set_aside
    for a, b in itertools.permutations(range(len(site.nodes)), 2):
        start = point_of(tables, model, a)
        path = leg_path(tables.ground, model, start, point_of(tables, model, b))
        assert path
        assert from_wires(site, dense([start, *path])[::3]) >= 11.9


def test_a_plan_is_made_where_some_legs_cannot_be_flown(tmp_path):
    from polehop_trainer import planner

    site = across_a_gorge(tmp_path)
    site = replace(site, airspace=Airspace(), pads=(*site.pads, replace(site.pads[0], id="p2", y=400)))
    lost = {tower for tower, _ in unreachable(site)}
    assert planner.plan(site, effort=0.05).unfinished == len(lost) < len(site.towers)


@pytest.mark.parametrize(("slope", "warned"), [(0.1, False), (0.7, True)])
def test_a_pad_on_a_steep_slope_is_named(tmp_path, slope, warned):
    _, report = made(tmp_path, ground=lambda x, y: 900 + slope * y + 0 * x, line=["A"] * 5)
    assert any("not level at p1" in warning for warning in report.warnings) == warned
