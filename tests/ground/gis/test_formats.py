import json
import math
import sys
import zipfile

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from polehop.gis import formats
from polehop.gis.places import read_pads
from polehop.gis.records import Report, Source
from polehop_runtime.errors import InputError
from tests.ground.gis.made import feature, geojson, refusal, rows_in, towers_in, write
from tests.support import FRAME, data_file

ROWS = [("11", 47.1, 9.5), ("12", 47.103, 9.502), ("13", 47.106, 9.501)]


def each(template):
    return "".join(template.format(id=name, lat=lat, lon=lon) for name, lat, lon in ROWS)


def plan_item(command, lat, lon):
    return {"type": "SimpleItem", "command": command, "frame": 3, "params": [0, 0, 0, None, lat, lon, 50]}


TEXTS = {
    "csv": "id,lat,lon\n" + each("{id},{lat},{lon}\n"),
    "geojson": json.dumps(
        {"features": [feature("Point", [lon, lat], id=int(name)) for name, lat, lon in ROWS]}
    ),
    "geojsonl": "\n".join(json.dumps(feature("Point", [lon, lat], id=name)) for name, lat, lon in ROWS),
    "json": json.dumps([{"id": name, "lat": lat, "lng": lon} for name, lat, lon in ROWS]),
    "kml": "\n<?xml version='1.0'?><kml><Document><gx:x/>"
    + each("<Placemark><name>{id}</name><Point><coordinates>{lon}, {lat},0</coordinates></Point></Placemark>")
    + "</Document></kml>",
    "gpx": "<gpx>"
    + each('<wpt lat="{lat}" lon="{lon}"><name>{id}</name></wpt>')
    + '<trk><trkseg><trkpt lat="47.2" lon="9.6"/></trkseg></trk></gpx>',
    "osm": "<osm>"
    + each('<node id="{id}" lat="{lat}" lon="{lon}"><tag k="power" v="pole"/><tag k="ref" v="1"/></node>')
    + '<node id="1" lat="47" lon="9"><tag k="power" v="generator"/></node>'
    + '<node id="2" lat="47" lon="9" action="delete"><tag k="power" v="tower"/></node></osm>',
    "waypoints": "QGC WPL 110\n0\t1\t0\t16\t0\t0\t0\t0\t47\t9\t400\t1\n"
    + each("{id}\t0\t3\t16\t0\t0\t0\t0\t{lat}\t{lon}\t50\t1\n"),
    "plan": json.dumps(
        {
            "fileType": "Plan",
            "mission": {"items": [plan_item(22, 47, 9), *(plan_item(16, lat, lon) for _, lat, lon in ROWS)]},
        }
    ),
}


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def projected(path, crs="EPSG:2056"):
    pyogrio = pytest.importorskip("pyogrio", reason="needs the gis extra")
    convert = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    points = shapely.to_wkb(shapely.points([convert.transform(lon, lat) for _, lat, lon in ROWS]))
    pyogrio.raw.write(path, points, [np.array([11, 12, 13])], ["id"], geometry_type="Point", crs=crs)
    return path


def assert_same_places(found, expected):
    assert len(found) == len(expected)
    for (_, *here), (_, *there) in zip(found, expected, strict=True):
        assert math.dist(FRAME.to_plane(*here), FRAME.to_plane(*there)) <= 0.1


@pytest.mark.parametrize("suffix", TEXTS)
def test_every_text_format_gives_the_same_towers_and_pads_whatever_its_name(tmp_path, suffix):
    path = write(tmp_path / "export.txt", TEXTS[suffix])
    assert_same_places(rows_in(path), ROWS)
    assert suffix in ("plan", "waypoints") or rows_in(path) == ROWS
    if suffix != "osm":
        assert_same_places([(p.id, p.lat, p.lon) for p in read_pads(Source(path), Report())], ROWS)


def test_a_kmz_is_read(tmp_path):
    assert rows_in(zipped(tmp_path / "t.kmz", {"doc.kml": TEXTS["kml"], "files/pin.png": "x"})) == ROWS


def test_a_geopackage_and_a_shapefile_use_their_own_crs_also_zipped(tmp_path):
    shapefile = projected(tmp_path / "t.shp")
    parts = {f"../export/{part.name.upper()}": part.read_bytes() for part in tmp_path.iterdir()}
    archive = zipped(tmp_path / "t.zip", {**parts, "__MACOSX/._t.shp": "x"})
    for path in (shapefile, tmp_path, archive, projected(tmp_path / "t.gpkg", "EPSG:25832")):
        assert_same_places(rows_in(path), ROWS)


def test_a_shapefile_without_its_parts_says_which_is_missing(tmp_path):
    path = projected(tmp_path / "t.shp")
    path.with_suffix(".prj").unlink()
    assert "--crs" in refusal(towers_in, path)
    assert_same_places(rows_in(path, crs="2056"), ROWS)
    path.with_suffix(".shx").unlink()
    assert ".shx file is missing" in refusal(towers_in, path)


def test_without_the_gis_extra_a_geopackage_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "polehop[gis]" in refusal(towers_in, write(tmp_path / "t.gpkg", b"SQLite format 3\0"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>', "entities"),
        ("<kml>" + "<Folder>" * 100, "nested"),
        ('{"features":' + "[" * 100_000, "nested"),
        ("<kml>\n<Document></kml>", "line 2: not valid XML"),
        ('{"features": [\n{"geometry": }]}', "line 2, column 14"),
        (json.dumps(feature("Point", [9.5])), "feature 1: a position"),
        (json.dumps({"features": [{"properties": {"power": "tower"}, "geometry": None}]}), "no position"),
        (TEXTS["waypoints"].replace("47.103", "47,103"), "line 4: the latitude is '47,103'"),
        (TEXTS["plan"].replace("SimpleItem", "ComplexItem"), "survey"),
        ("// exported\n" + TEXTS["geojson"], "line 1, column 1: not valid JSON"),
        ("<html><body>404</body></html>", "'html'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a format"),
        (b"PK\3\4cut", "cut short"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_faulty_file_gets_a_message_with_the_cause(tmp_path, content, message):
    assert message in refusal(towers_in, write(tmp_path / "t", content))


def test_files_and_archives_past_the_size_limit_are_refused(tmp_path, monkeypatch):
    for module in (formats, formats.archives):
        monkeypatch.setattr(module, "MAX_FILE_BYTES", 10_000)
    assert "too large" in refusal(towers_in, write(tmp_path / "t.csv", " " * 10_001))
    assert "too large unpacked" in refusal(towers_in, zipped(tmp_path / "t.kmz", {"doc.kml": " " * 10_001}))


def test_projected_geojson_uses_its_crs_member_or_the_flag(tmp_path):
    point = feature("Point", [2600000, 1200000])
    member = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}}
    for found in (
        rows_in(geojson(tmp_path / "a", point, crs=member)),
        rows_in(geojson(tmp_path / "b", point), crs="EPSG:2056"),
    ):
        assert found[0][1:] == pytest.approx((46.95108, 7.43864), abs=2e-5)  # the old observatory of Bern


@pytest.mark.parametrize("suffix", TEXTS)
@given(
    place=st.floats(0, 1),
    cut=st.integers(0, 12),
    junk=st.sampled_from(["", '"', "null", "[]", "{}", "-", "\n", "1e999", "<a/>", "é"]),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, suffix, place, cut, junk):
    text = TEXTS[suffix]
    at = int(place * len(text))
    path = write(tmp_path / "t", text[:at] + junk + text[at + cut :])
    try:
        assert all(abs(lat) <= 90 and abs(lon) <= 180 for _, lat, lon in rows_in(path))
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("count", "names"),
    [
        (186, "liechtenstein_power.osm liechtenstein_converted.geojson liechtenstein_converted.gpx"),
        (186, "liechtenstein_power.osm liechtenstein_epsg2056_converted_shp/supports.shp"),
        (437, "bayreuth_power.osm bayreuth_converted.xlsx bayreuth_epsg25832_converted.gpkg"),
        (880, "andorra_power.osm andorra_converted.csv andorra_converted.kml andorra_converted.kmz"),
        (1217, "okinawa_lines.geojson"),
        (7602, "shikoku_east_lines_subset.geojson"),
        (32, "atlas_converted.csv"),
        (3, "../missions/qgroundcontrol_sample.plan"),
        (5, "../missions/MissionPlanner.waypoints"),
        (5, "../missions/mpmission.waypoints"),
    ],
)
def test_a_real_network_is_the_same_in_every_format(count, names):
    if "epsg" in names:
        pytest.importorskip("pyogrio", reason="needs the gis extra")
    first, *others = (sorted(rows_in(data_file(f"towers/{name}"))) for name in names.split())
    assert len(first) == count
    for other in others:
        assert [row[0] for row in other] == [row[0] for row in first]
        assert_same_places(other, first)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ieee8500_converted.csv", "--crs"),
        ("okinawa_substations.geojson", "no towers: it holds only 59 × substation"),
        ("atlas_zones_converted.geojson", "no towers: it holds only 5 × polygon"),
    ],
)
def test_a_real_file_without_usable_towers_says_what_is_missing(name, message):
    assert message in refusal(towers_in, data_file(f"towers/{name}"))
