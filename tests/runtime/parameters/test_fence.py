"""The autopilot's stored polygons and circles, against the air that a mission may use."""

from dataclasses import replace

import pytest

from polehop_runtime.parameters.needs import hull_of
from tests.firmware_export.runs import with_zone
from tests.runtime.bench import Bench
from tests.runtime.rig import mission
from tests.support import FRAME, geographic_site

BENT = mission([(1000, 0), (1000, 1000)])
CORRIDOR = [(-50, -50), (1050, -50), (1050, 1050), (950, 1050), (950, 50), (-50, 50)]


def polygon(vertices, inside):
    return [(5001 if inside else 5002, len(vertices), *vertex) for vertex in vertices]


def box(west, south, east, north, inside):
    return polygon([(west, south), (east, south), (east, north), (west, north)], inside)


def notes(fence, flown=BENT, release="px4 1.15", **changes):
    bench = Bench(flown, release, **changes)
    bench.fence = fence
    said = bench.run_for(20).notes()
    assert bench.order("start") == (2 if said else 0)
    return [note.split(": ")[1] for note in said]


@pytest.mark.parametrize(
    ("fence", "said"),
    [
        ([*box(-100, -100, 1100, 1100, True), (5000, 0, 0, 0), (5004, 100, 100, 800)], []),
        ([(5003, 800, 500, 500)], []),
        (box(-100, -100, 1100, 900, True), ["fence polygon 1 bars t2"]),
        ([(5003, 1200, 0, 0)], ["fence circle 1 bars t2"]),
        ([(5004, 30, 500, 0)], ["a leg may cross fence circle 1"]),
        ([(5004, 5, 800, 300)], ["a leg may cross fence circle 1"]),
        (polygon(CORRIDOR, True), ["a leg may cross fence polygon 1"]),
        (box(-9, -9, 9, 9, False) + box(500, -5000, 502, 5000, False), 2),
    ],
)
def test_no_outline_may_bar_a_tower_or_lie_across_a_leg(fence, said):
    found = notes(fence)
    assert found == said or len(found) == said


def test_what_the_site_already_avoids_is_no_fault():
    zoned = replace(BENT, site=with_zone(BENT.site, 700, 300, 100))
    assert notes([*box(600, 200, 800, 400, False), (5004, 90, 700, 300)], zoned) == []
    assert notes([(5004, 130, 700, 300)], zoned) == ["a leg may cross fence circle 1"]
    airspace = replace(BENT.site.airspace, fence=tuple(FRAME.to_geo(*vertex) for vertex in CORRIDOR))
    assert (
        notes(polygon(CORRIDOR[::-1], True), replace(BENT, site=replace(BENT.site, airspace=airspace))) == []
    )


def test_arducopter_obeys_its_shapes_only_when_told_to():
    fence, on = [(5004, 30, 500, 0)], {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}
    assert notes(fence, release="arducopter 4.6") == []
    assert notes(fence, release="arducopter 4.6", **on) == ["a leg may cross fence circle 1"]


def test_a_fence_that_is_half_read_delays_a_start_and_one_that_changes_is_read_again():
    bench = Bench(BENT, "px4 1.18")
    bench.fence = box(-100, -100, 1100, 1100, True)
    bench.is_lost = lambda message: message.NAME == "MISSION_REQUEST_INT" and message.seq == 2
    assert bench.run_for(30).order("start") == 1
    bench.is_lost = lambda message: False
    assert bench.run_for(20).notes() == [] and bench.notices[-1] == "Ready to start"
    bench.fence = [(5003, 300, 0, 0)]
    assert bench.run_for(40).order("start") == 2
    bench.fence = []
    assert bench.run_for(15).order("start") == 0


def test_the_air_that_a_fence_must_leave_free_ends_at_the_spots_of_a_far_pad():
    site = geographic_site([(300, 0), (300, 200)], [(0, 0), (1000, 0)])
    assert max(x for x, _ in hull_of(site)) == pytest.approx(1000, abs=7)
