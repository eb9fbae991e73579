import json
import math

import pytest
import shapely
from hypothesis import assume, given, reject
from hypothesis import strategies as st

from polehop.gis.airspace import MARGIN_M, FreeAir
from polehop.gis.build import make_site
from polehop.gis.records import Report
from polehop_runtime.decision.build_ground import build_ground
from polehop_runtime.decision.build_tables import model_of
from polehop_runtime.formats.site import Airspace
from polehop_runtime.model.leg import Point, leg, leg_path
from polehop_runtime.model.uav import CALM
from tests.ground.gis.made import box, feature, geojson, lon_lat, polygon, refusal, table, write
from tests.support import FRAME, data_file, geographic_site

PLACES = st.tuples(st.integers(-500, 500), st.integers(-500, 500))


def star(middle, radii):
    """Concave where the radii differ much."""
    step = math.tau / len(radii)
    return [
        (middle[0] + r * math.cos(i * step), middle[1] + r * math.sin(i * step)) for i, r in enumerate(radii)
    ]


def pen(middle, gate):
    """Four overlapping bars around a yard, with a gate of some width."""
    bars = [
        (-150, -150, 150, -120),
        (-150, 120, 150, 150),
        (-150, -150, -120, 150),
        (120, -150, 150, 120 - gate),
    ]
    return [[(middle[0] + x, middle[1] + y) for x, y in box(*bar)] for bar in bars]


STARS = st.builds(star, PLACES, st.lists(st.integers(30, 300), min_size=3, max_size=9))
ZONES = st.builds(
    list.__add__,
    st.lists(STARS, min_size=1, max_size=4),
    st.just([]) | st.builds(pen, PLACES, st.sampled_from([0, 10, 60])),
)
FENCES = st.none() | st.builds(
    star, st.just((0, 0)), st.lists(st.integers(250, 900), min_size=5, max_size=10)
)


class Layout:
    def __init__(self, zones, fence, places):
        def ring(outline):
            return tuple(FRAME.to_geo(*vertex) for vertex in outline)

        air = FreeAir(Airspace(tuple(map(ring, zones)), ring(fence) if fence else None), FRAME)
        self.places = [place for place in places if air.objection(*place) is None]
        if len(self.places) < 2:
            reject()
        self.site = geographic_site(self.places, airspace=air.with_ways(self.places, "zones"))
        self.ground, self.model = build_ground(self.site), model_of(self.site, 0)
        fenced = shapely.Polygon(fence or box(-5000, -5000, 5000, 5000))
        self.free = fenced.difference(shapely.union_all([shapely.Polygon(zone) for zone in zones]))

    def way(self, here, there):
        start, end = Point(*here, 60.0, False), Point(*there, 60.0, False)
        flown = leg(self.ground, self.model, CALM, start, end)
        if math.isinf(flown.length):
            return None
        return shapely.LineString(
            [here, *(p[:2] for p in leg_path(self.ground, self.model, start, end)), there]
        )

    def joined(self, here, there, margin_m):
        parts = shapely.get_parts(self.free.buffer(-margin_m))
        return any(part.contains(shapely.MultiPoint([here, there])) for part in parts)


@given(ZONES, FENCES, st.lists(PLACES, min_size=8, max_size=8, unique=True))
def test_legs_stay_in_free_air_and_are_found_whenever_there_is_a_way(zones, fence, places):
    layout = Layout(zones, fence, places)
    roomy = all(layout.free.boundary.distance(shapely.Point(place)) > 2 * MARGIN_M for place in layout.places)
    for here in layout.places:
        for there in set(layout.places) - {here}:
            way = layout.way(here, there)
            if way is None:
                assert not layout.joined(here, there, 2 * MARGIN_M)
            else:
                assert layout.free.contains(way)
                assert not roomy or way.distance(layout.free.boundary) > MARGIN_M - 0.2
                assert layout.way(there, here).length == pytest.approx(way.length, abs=2)


@given(
    ZONES,
    FENCES,
    st.lists(PLACES, min_size=4, max_size=4, unique=True),
    st.floats(0, 1),
    st.floats(0, math.tau),
)
def test_a_uav_blown_off_its_leg_finds_a_way_on_that_enters_no_zone(zones, fence, places, share, angle):
    layout = Layout(zones, fence, places)
    assume(way := layout.way(*layout.places[:2]))
    for x, y in [*way.coords, way.interpolate(share, normalized=True).coords[0]]:
        blown = (x + 6 * math.cos(angle), y + 6 * math.sin(angle))
        if layout.free.buffer(-0.1).contains(shapely.Point(blown)):
            for goal in layout.places[:2]:
                assert layout.free.buffer(0.05).contains(layout.way(blown, goal))


def test_the_way_round_a_zone_is_the_shortest():
    layout = Layout([box(-100, -100, 100, 300)], None, [(-400, 0), (400, 0)])
    assert layout.way((-400, 0), (400, 0)).length == pytest.approx(2 * math.hypot(290, 110) + 220, abs=2)


def test_round_zones_of_many_vertices_need_few_corners_and_keep_their_margin():
    layout = Layout(
        [star((x, 0), [150] * 720) for x in range(-1600, 1601, 400)], None, [(-2000, 0), (2000, 0)]
    )
    assert len(layout.site.airspace.corners) < 200
    assert layout.way((-2000, 0), (2000, 0)).distance(layout.free.boundary) >= MARGIN_M


def zoned(tmp_path, towers, *zones, pads=((0, 0),), report=None):
    files = table(tmp_path / "t.csv", towers), table(tmp_path / "p.csv", pads, "p")
    return make_site(*files, zones=geojson(tmp_path / "z.geojson", *zones), flat=True, report=report)


def reasons(site):
    return {tower.id: tower.reason for tower in site.set_aside}


def test_a_hole_in_a_zone_is_free_and_a_hole_in_the_fence_is_not(tmp_path):
    ring = polygon(box(-900, -900, 900, 900), box(-600, -600, 600, 600))
    fence = polygon(box(-2000, -2000, 2000, 2000), box(200, 200, 300, 300), kind="fence")
    site = zoned(tmp_path, [(0, 400), (0, 700), (250, 250), (0, 1500), (0, 2500)], ring, fence)
    assert [tower.id for tower in site.towers] == ["t1"]
    assert reasons(site) == {
        "t2": "in a no-fly zone",
        "t3": "in a no-fly zone",
        "t5": "outside the fence",
        "t4": "zones or the fence cut it off from pad p1 (1.5 km away)",
    }


def test_the_guard_counts_the_detour(tmp_path):
    site = zoned(tmp_path, [(0, -900), (0, 900)], polygon(box(-6000, 400, 6000, 500)))
    assert list(reasons(site)) == ["t2"]
    assert "too much" in reasons(site)["t2"]


def test_a_zone_that_crosses_itself_a_closed_line_and_a_circle_all_count(tmp_path):
    bow = polygon([(100, 100), (500, 300), (500, 100), (100, 300)])
    loop = feature("LineString", polygon(box(-500, 100, -300, 300))["geometry"]["coordinates"][0])
    towers = [(150, 200), (450, 200), (-400, 200), (0, -590), (0, 900)]
    site = zoned(tmp_path, towers, bow, loop, feature("Point", lon_lat(0, -500), radius_m=100))
    assert [tower.id for tower in site.towers] == ["t5"]


def test_a_pad_with_a_landing_spot_in_a_zone_is_left_out_unless_it_is_the_only_one(tmp_path):
    zone, report = polygon(box(6, -50, 99, 50)), Report()
    site = zoned(tmp_path, [(0, 400)], zone, pads=[(0, 0), (-200, 0)], report=report)
    assert [pad.id for pad in site.pads] == ["p2"]
    assert "left out pad p1: a landing spot there is in a no-fly zone." in report.warnings
    assert "pad p1 is needed" in refusal(zoned, tmp_path, [(0, 400)], zone)


def test_a_fence_that_is_not_labelled_gets_a_hint(tmp_path):
    assert "kind=fence" in refusal(zoned, tmp_path, [(0, 400)], polygon(box(-999, -999, 999, 999)))


def test_a_zone_with_the_word_fence_in_its_name_is_still_a_zone(tmp_path):
    site = zoned(
        tmp_path, [(0, 400), (0, -400)], polygon(box(-50, 350, 50, 450), name="Farm behind the fence")
    )
    assert reasons(site) == {"t1": "in a no-fly zone"}


def test_the_geofence_of_a_ground_stations_plan_serves_as_zones(tmp_path):
    fence = {
        "polygons": [{"inclusion": True, "polygon": [lon_lat(*p)[::-1] for p in box(-600, -600, 600, 600)]}],
        "circles": [{"inclusion": False, "circle": {"center": lon_lat(0, 300)[::-1], "radius": 50}}],
    }
    plan = write(tmp_path / "z.plan", json.dumps({"fileType": "Plan", "mission": {}, "geoFence": fence}))
    files = (
        table(tmp_path / "t.csv", [(0, 300), (0, 500), (0, 700)]),
        table(tmp_path / "p.csv", [(0, 0)], "p"),
    )
    assert reasons(make_site(*files, zones=plan)) == {"t1": "in a no-fly zone", "t3": "outside the fence"}


def test_atlas_sets_aside_the_towers_in_a_zone_and_outside_the_fence():
    both, report = data_file("towers/atlas_converted.csv"), Report()
    site = make_site(both, both, zones=data_file("towers/atlas_zones_converted.geojson"), report=report)
    assert reasons(site) == {"P10": "in a no-fly zone", "P11": "in a no-fly zone", "P32": "outside the fence"}
    assert [pad.id for pad in site.pads] == ["C1", "L1", "L2"]
    assert any("P23 (1.4 m)" in warning for warning in report.warnings)
