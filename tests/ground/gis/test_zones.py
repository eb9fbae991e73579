import json
import math

import pytest
import shapely

from polehop.gis.formats import read_layers
from polehop.gis.records import Place, Report, Source, ZoneFiles
from polehop.gis.zones import read_zones
from polehop_runtime.formats.geo import Frame
from tests.ground.gis.made import box, feature, geojson, lon_lat, polygon, refusal, write
from tests.ground.gis.test_formats import zipped
from tests.ground.gis.zone_files import (
    BOX,
    CENTRE,
    RADIUS_M,
    TEXTS,
    ed269,
    ed269_zone,
    ed318_zone,
    fence_items,
)
from tests.support import FRAME, data_file


def read(*paths, frame=FRAME, highest_m=500, **options):
    report, places = Report(), [Place("t1", frame.lat, frame.lon, "")]
    airspace = read_zones(ZoneFiles(paths, **options), frame, places, report, 120, highest_m)
    return airspace, " ".join(report.notes + report.warnings)


def on_plane(ring):
    return shapely.Polygon([FRAME.to_plane(*corner) for corner in ring])


@pytest.mark.parametrize("name", TEXTS)
def test_a_box_and_a_circle_are_the_same_in_every_format(tmp_path, name):
    airspace, _ = read(write(tmp_path / "z", TEXTS[name]))
    square, circle = map(on_plane, airspace.no_fly)
    assert square.hausdorff_distance(shapely.Polygon(BOX)) < 0.5
    assert circle.contains(shapely.Point(CENTRE).buffer(RADIUS_M - 1.5))
    assert circle.area < 1.02 * math.pi * RADIUS_M**2


def test_zones_from_several_files_add_up(tmp_path):
    fence = geojson(tmp_path / "f", polygon(box(-2000, -2000, 2000, 2000), kind="fence"))
    airspace, _ = read(write(tmp_path / "a", TEXTS["ed269"]), fence, write(tmp_path / "b", TEXTS["openair"]))
    assert len(airspace.no_fly) == 4 and on_plane(airspace.fence).area == pytest.approx(16e6, rel=1e-3)


def test_a_file_in_an_archive_that_is_not_read_is_named(tmp_path):
    path = zipped(tmp_path / "z.zip", {"a.geojson": TEXTS["geojson"], "b.txt": TEXTS["openair"]})
    assert "did not read b.txt" in read(path)[1]


def test_a_uav_stays_within_every_fence_of_mission_planner(tmp_path):
    corners = [(5001, 4, lon_lat(*corner)) for corner in box(-100, -900, 900, 900)]
    airspace, _ = read(write(tmp_path / "z", fence_items(*corners, (5003, 500, lon_lat(0, 0)))))
    assert on_plane(airspace.fence).bounds == pytest.approx((-100, -500, 500, 500), abs=1)


@pytest.mark.parametrize(
    ("lower", "reference", "unit", "highest_m", "binds"),
    [
        (120, "AGL", "M", None, False),
        (119, "AGL", "M", None, True),
        (300, "AGL", "FT", None, True),
        (620, "AMSL", "M", 500, False),
        (619, "AMSL", "M", 500, True),
        (3000, "AMSL", "M", None, True),
        (3000, "unheard of", "M", 500, True),
    ],
)
def test_only_a_zone_that_surely_begins_above_every_flight_is_left_out(
    tmp_path, lower, reference, unit, highest_m, binds
):
    zone = ed269_zone("Z", lowerLimit=lower, lowerVerticalReference=reference, uomDimensions=unit)
    airspace, said = read(write(tmp_path / "z", ed269(zone)), highest_m=highest_m)
    assert bool(airspace.no_fly) == binds
    assert ("avoided at every height: Z" if binds else "above the ceiling of 120 m: Z") in said


def test_a_zone_with_a_timetable_is_always_active_and_says_so(tmp_path):
    zone = ed269_zone("Z", applicability=[{"permanent": "NO", "endDateTime": "2001-01-01T00:00:00Z"}])
    airspace, said = read(write(tmp_path / "z", ed269(zone)))
    assert airspace.no_fly and "always active: Z" in said


def test_a_zone_can_be_allowed_by_its_name_and_a_misspelt_name_is_refused(tmp_path):
    path = write(tmp_path / "z", TEXTS["ed318"])
    assert len(read(path, allowed=["Round"])[0].no_fly) == 1
    assert "no zone in" in refusal(read, path, allowed=["rund"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ed269(ed269_zone("A"), ed269_zone("B", {"type": "Ellipse"})), "zone 2 ('B')"),
        (ed269(ed269_zone("A"), {"identifier": "B"}), "it has no geometry"),
        (ed269({"geometry": [*ed269_zone("A")["geometry"], None]}), "a part of that is no object"),
        (ed269(ed269_zone("A", uomDimensions="cubits")), "no height in m or ft"),
        (json.dumps({"features": [ed318_zone("A", "Point", [9.5, 47.1])]}), "its radius"),
        (TEXTS["openair"] + "DY 47:06:25 N 009:30:04 E\n", "line 17: the OpenAir record"),
        (TEXTS["openair"] + "AC R\nAN nowhere\n", "line 17: it encloses no area"),
        ("AC R\nDC 2\n", "has no centre"),
        (fence_items(*[(5002, 4, (9.5, 47.1))] * 3), "does not have its 4 corners"),
    ],
    ids=range(9),
)
def test_a_zone_that_cannot_be_understood_stops_the_import(tmp_path, text, message):
    assert message in refusal(read, write(tmp_path / "z", text))


@pytest.mark.parametrize(
    "name", ["cis_source_sample_ed269", "ed318_Example_Collection", "ed318_Example_GeoZone_2_Layers"]
)
def test_published_geozones_are_read_whole(name):
    path = data_file(f"zones/{name}.json")
    (layer,) = read_layers(Source(path), Report())
    assert len({zone.where for zone in layer.features}) == path.read_text().count('"identifier"')
    lon, lat, _ = layer.features[0].parts[0][0]
    assert read(path, frame=Frame(lat, lon), highest_m=None)[0].no_fly


def circle_file(tmp_path, **properties):
    return geojson(tmp_path / "z", feature("Point", lon_lat(2000, 0), **properties))


@pytest.mark.parametrize(
    "given", [{"radius": "0.5 NM"}, {"radius": 0.5, "radius_unit": "NM"}, {"radius": 926}]
)
def test_a_radius_is_in_its_unit(tmp_path, given):
    (ring,) = read(circle_file(tmp_path, **given))[0].no_fly
    assert math.sqrt(on_plane(ring).area / math.pi) == pytest.approx(926, rel=0.01)


@pytest.mark.parametrize("given", [{"radius": 2}, {"radius": 500, "uom": "FT"}])
def test_a_radius_whose_unit_is_in_doubt_is_refused(tmp_path, given):
    assert "names no unit" in refusal(read, circle_file(tmp_path, **given))


def test_a_timetable_among_a_maps_attributes_is_said_to_be_ignored(tmp_path):
    assert "always active: R1" in read(circle_file(tmp_path, name="R1", radius=90, schedule="Mon-Fri"))[1]
    assert "always active" not in read(circle_file(tmp_path, name="R1", radius=90))[1]


@pytest.mark.parametrize(
    ("given", "doubtful"),
    [({"name": "Prison geofence"}, True), ({"name": "Geofence 1"}, False),
     ({"name": "North geofence", "kind": "fence"}, False)],
)  # fmt: skip
def test_a_fence_that_only_a_word_of_its_name_makes_one_is_named(tmp_path, given, doubtful):
    airspace, said = read(geojson(tmp_path / "z", polygon(box(-500, -500, 500, 500), **given)))
    assert airspace.fence and ("kind=no-fly" in said) == doubtful


def test_openair_may_be_in_lower_case(tmp_path):
    assert len(read(write(tmp_path / "z", "ac R\nan x\nv X=47:06:25 N 009:30:04 E\ndc 0.1\n"))[0].no_fly) == 1


def test_a_zone_that_osm_gives_as_a_relation_stops_the_import(tmp_path):
    nodes = "".join('<node id="{}" lon="{}" lat="{}"/>'.format(i, *lon_lat(*at)) for i, at in enumerate(BOX))
    ring = "".join(f'<nd ref="{i % len(BOX)}"/>' for i in range(len(BOX) + 1))
    way, relation = (
        f'<way>{ring}<tag k="name" v="a"/></way>',
        '<relation><tag k="type" v="boundary"/></relation>',
    )
    assert len(read(write(tmp_path / "z", f"<osm>{nodes}{way}</osm>"))[0].no_fly) == 1
    assert "encloses no area" in refusal(read, write(tmp_path / "z", f"<osm>{nodes}{way}{relation}</osm>"))


def test_an_openair_zone_does_not_take_the_limits_of_one_that_lacks_its_first_line(tmp_path):
    text = TEXTS["openair"].replace("AC P\n", "").replace("AL SFC", "AL FL65")
    assert "second AN of one airspace" in refusal(read, write(tmp_path / "z", text))


def test_a_zone_whose_limits_are_in_doubt_counts_at_every_height(tmp_path):
    swapped = ed269_zone("a", lowerLimit=500, upperLimit=0, upperVerticalReference="AGL")
    no_unit = ed269_zone("b", lowerLimit=140)
    del no_unit["geometry"][0]["uomDimensions"]
    airspace, said = read(write(tmp_path / "z", ed269(swapped, no_unit)))
    assert len(airspace.no_fly) == 2 and "avoided at every height: a, b" in said


@pytest.mark.parametrize("first", [box(-50, 600, 50, 700), box(600, 500, 900, 900)])
def test_an_area_that_is_given_as_a_hole_is_not_lost(tmp_path, first):
    assert "lies outside it" in refusal(read, geojson(tmp_path / "z", polygon(first, BOX)))


def test_an_osm_area_that_an_extract_cuts_is_refused(tmp_path):
    nodes = "".join('<node id="{}" lon="{}" lat="{}"/>'.format(i, *lon_lat(*BOX[i])) for i in range(3))
    way = "".join(f'<nd ref="{i % 4}"/>' for i in range(5)) + '<tag k="landuse" v="military"/>'
    assert "all its nodes" in refusal(read, write(tmp_path / "z", f"<osm>{nodes}<way>{way}</way></osm>"))


@pytest.mark.parametrize(
    ("given", "radius_m"),
    [({"Radius (Nautical Miles)": 5}, 9260), ({"radius": 5, "radius_unit": "kilometres"}, 5000),
     ({"radius": 5, "radius_unit": "nautical miles"}, 9260), ({"radius": 5, "radius_unit": "chains"}, None)],
)  # fmt: skip
def test_a_radius_whose_unit_is_spelt_out_is_not_taken_as_metres(tmp_path, given, radius_m):
    path = geojson(tmp_path / "z", feature("Point", lon_lat(0, 0), **given))
    if radius_m:
        assert on_plane(read(path)[0].no_fly[0]).bounds[3] == pytest.approx(radius_m, rel=0.01)
    else:
        assert "no known unit" in refusal(read, path)


OUTER = polygon(box(-2000, -2000, 2000, 2000), type="geofence")


@pytest.mark.parametrize(
    "said",
    [
        {"inclusion": False},
        {"exclusion": True},
        {"action": "keep-out"},
        {"mode": "EXCLUDE"},
        {"restriction": "PROHIBITED"},
        {"name": "No-fly zone"},
    ],
)
def test_a_geofence_to_stay_out_of_is_a_no_fly_zone(tmp_path, said):
    airspace, _ = read(geojson(tmp_path / "z", OUTER, polygon(BOX, type="geofence", **said)))
    assert on_plane(*airspace.no_fly).hausdorff_distance(shapely.Polygon(BOX)) < 0.5


def test_no_fence_vanishes_in_another_in_silence(tmp_path):
    inner, across = (polygon(ring, type="geofence") for ring in (BOX, box(1000, 0, 3000, 500)))
    assert "feature 2: this fence lies within" in refusal(read, geojson(tmp_path / "z", OUTER, inner))
    assert "overlap" in read(geojson(tmp_path / "z", OUTER, across))[1]
    assert "overlap" not in read(geojson(tmp_path / "z", OUTER, OUTER))[1]


@pytest.mark.parametrize(
    ("east_m", "bounds"), [(400, (-100, -458, 500, 458)), (5000, (-500, -500, 500, 500))]
)
def test_a_uav_stays_within_all_inclusions_of_a_plan_that_overlap(tmp_path, east_m, bounds):
    circles = [{"circle": {"center": lon_lat(x, 0)[::-1], "radius": 500}} for x in (0, east_m)]
    plan = write(tmp_path / "z", json.dumps({"fileType": "Plan", "geoFence": {"circles": circles}}))
    assert on_plane(read(plan)[0].fence).bounds == pytest.approx(bounds, abs=6)


@pytest.mark.parametrize(
    ("members", "warned"),
    [
        ({"exceededTransferLimit": True}, True),
        ({"properties": {"exceededTransferLimit": True}}, True),
        ({"numberMatched": 2}, True),
        ({"numberMatched": 1, "totalFeatures": "unknown"}, False),
    ],
)
def test_a_download_that_its_server_cut_short_gets_a_warning(tmp_path, members, warned):
    assert ("only a part" in read(geojson(tmp_path / "z", polygon(BOX), **members))[1]) == warned


def test_a_buffer_that_is_not_kept_gets_a_warning(tmp_path):
    zones = polygon(BOX, name="a", buffer_m=500), polygon(BOX, name="b", buffer_m=0)
    assert "did not use the buffer of a." in read(geojson(tmp_path / "z", *zones))[1]


def test_a_radius_needs_its_unit_if_a_title_names_another(tmp_path):
    path = write(tmp_path / "z", "Radii in nautical miles\nlat,lon,radius\n47.1,9.5,10\n")
    assert "its radius names no unit" in refusal(read, path)


def test_a_fen_file_needs_no_first_comment(tmp_path):
    corners = [(0, 0), *box(-500, -500, 500, 500)]
    text = "".join("{1} {0}\n".format(*lon_lat(*corner)) for corner in corners)
    assert on_plane(read(write(tmp_path / "z.fen", text))[0].fence).area == pytest.approx(1e6, rel=1e-3)
