"""Input past a limit is refused. benchmarks/limits.py measures how quickly."""

import random

import pytest

from polehop.gis import places
from polehop.gis.fleet_file import read_fleet
from polehop.gis.formats import tables
from polehop_runtime.formats import envelope
from polehop_runtime.formats.site_format import load_site
from polehop_sim.scenario_format import load_scenario
from tests.ground.gis.made import geojson, lon_lat, polygon, refusal, table, towers_in, write
from tests.ground.gis.test_zones import read as read_zones


@pytest.mark.parametrize("reader", [read_fleet, load_scenario])
@pytest.mark.parametrize("part", [".a", ' . "a.\\""', ".''"])
@pytest.mark.parametrize("line", ["a{}=1", "[a{}]", "b = {{a{} = 1}}"])
def test_a_toml_key_of_very_many_parts_is_refused(tmp_path, reader, part, line):
    path = write(tmp_path / "f.toml", "# 1.2.3\n" + line.format(part * 2000))
    assert "line 2: a key has over 16" in refusal(reader, path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("QGC WPL 110" + "\n" * 200_001, "over 200,000 lines"),
        ("AC R\nDC 1" + "\n" * 2_000_001, "over 2,000,000 lines"),
        ("lat,lon" + ",a" * 2000 + "\n47,9", "over 2,000 columns"),
        ("[" * 2_000_001, "the limit is 2,000,000"),
        ("<osm>" + '<tag v="pole"/>' * 200_001, "200,001 points"),
    ],
    ids=["waypoints", "openair", "columns", "json", "osm"],
)
def test_an_oversized_file_is_refused(tmp_path, text, message):
    assert message in refusal(towers_in, write(tmp_path / "t", text))


def test_only_towers_and_only_those_in_the_area_count_towards_the_limit(tmp_path, monkeypatch):
    for module in (places, tables):
        monkeypatch.setattr(module, "MAX_TOWERS", 4)
    line = [(0, 100 * i) for i in range(20)]
    assert len(towers_in(table(tmp_path / "t.csv", line, kind=["pole"] * 3 + ["switch"] * 17))) == 3
    path = table(tmp_path / "t.csv", line, kind=["pole"] * 20)
    assert "it has 20 rows" in refusal(towers_in, path)
    assert "it has about 20 towers" in refusal(towers_in, path, area="9,47,10,48")
    assert len(towers_in(path, area=f"9,47,10,{lon_lat(0, 250)[1]}")) == 3


def test_an_outline_whose_corners_are_shuffled_is_refused(tmp_path):
    chance = random.Random(0)
    corners = [(chance.uniform(100, 900), chance.uniform(100, 900)) for _ in range(1000)]
    assert "crosses itself over" in refusal(read_zones, geojson(tmp_path / "z", polygon(corners)))


def test_a_document_of_countless_empty_lists_is_refused(tmp_path, monkeypatch):
    assert "lists and tables" in refusal(load_site, write(tmp_path / "s", "[" + "[]," * 5_000_000 + "0]"))
    monkeypatch.setattr(envelope, "MAX_CONTAINERS", 100)
    kind = envelope.Envelope("test", 1, 1000, "")
    assert len(kind.open(kind.seal([[]] * 99 + [bytes(200)]), "f")) == 100
    assert "corrupt" in refusal(kind.open, kind.seal([[]] * 100), "f")


@pytest.mark.parametrize(
    ("root", "point"),
    [
        ("osm", '<node id="{0}" lat="47.{0:02}" lon="9.5"><tag k="power" v="tower"/></node>'),
        ("gpx", "<wpt lon='9.5' lat='47.{0:02}'/>"),
        ("kml", "<Placemark><Point><coordinates>9.5,47.{0:02},0</coordinates></Point></Placemark>"),
    ],
)
def test_too_many_towers_in_the_area_are_refused_before_the_xml_is_parsed(tmp_path, monkeypatch, root, point):
    monkeypatch.setattr(tables, "MAX_TOWERS", 4)
    unclosed = f"<{root}>" + "".join(map(point.format, range(20)))
    assert "about 15 towers" in refusal(towers_in, write(tmp_path / "t", unclosed), area="9,47,10,47.145")
    assert len(towers_in(write(tmp_path / "t", f"{unclosed}</{root}>"), area="9,47,10,47.025")) == 3
