import math

import pytest
from pyproj import Geod

from polehop.gis import places
from polehop.gis.build import make_site
from polehop.gis.records import Report, Source
from tests.ground.gis.made import (
    box,
    feature,
    geojson,
    lon_lat,
    polygon,
    refusal,
    rows_in,
    table,
    towers_in,
    write,
)


def point(x, y, **properties):
    return feature("Point", lon_lat(x, y), **properties)


def line(*vertices, **properties):
    return feature("LineString", [lon_lat(*vertex) for vertex in vertices], **properties)


def ids(path, **options):
    return [tower.id for tower in towers_in(path, **options)]


def test_lines_give_their_vertices_once_and_cables_give_none(tmp_path):
    path = geojson(
        tmp_path / "n.geojson",
        line((0, 0), (300, 0), (600, 0), power="line"),
        line((300, 0), (300, 300), power="minor_line"),
        line((600, 0), (900, 0), power="cable"),
        line((600, 0), (900, 90), power="line", location="underground"),
        point(900, 0, power="generator"),
        polygon(box(0, 50, 90, 90), power="substation"),
    )
    report = Report()
    assert len(places.read_network(Source(path), report).towers) == 4
    assert "2 × cable, 1 × generator, 1 × substation" in report.notes[-1]


def test_a_line_adds_nothing_where_its_towers_are_given(tmp_path):
    for kind in ({"power": "tower"}, {}):
        towers = [point(x, 0, name=f"m{x}", **kind) for x in (0, 300, 600)]
        path = geojson(tmp_path / "n.geojson", *towers, line((0, 0), (300, 0), (600, 0), (650, 0)))
        assert ids(path) == ["m0", "m300", "m600"]


def test_a_line_with_none_of_the_towers_on_it_is_not_left_out_silently(tmp_path):
    path = geojson(
        tmp_path / "n", point(0, 0, power="tower"), line((0, 0), (300, 0)), line((0, 99), (0, 400))
    )
    report = Report()
    places.read_network(Source(path), report)
    assert "calls towers: feature 3." in report.warnings[0]


def test_names_may_repeat_where_another_column_has_ids(tmp_path):
    assert ids(write(tmp_path / "t.csv", "name,nr,lat,lon\nLine 7,1,47,9\nLine 7,2,47.01,9\n")) == ["1", "2"]


def test_a_tower_of_a_type_that_is_not_known_is_still_a_tower(tmp_path):
    path = table(
        tmp_path / "t.csv", [(0, 0), (0, 300), (0, 600)], type=["tower", "Abspannmast", "Umspannwerk"]
    )
    assert ids(path) == ["t1", "t2"]


def test_a_column_called_power_that_holds_no_osm_tags_excludes_nothing(tmp_path):
    assert ids(table(tmp_path / "t.csv", [(0, 0), (0, 300)], power=["HV", "yes"])) == ["t1", "t2"]


def test_towers_can_be_chosen_by_attribute_and_by_area(tmp_path):
    path = table(
        tmp_path / "t.csv", [(0, 0), (0, 500), (0, 1000)], Voltage=["20000", "20000;110000", "220000"]
    )
    assert ids(path, where=["voltage>=110000"]) == ["t2", "t3"]
    assert ids(path, where=["voltage!=110000", "id=t1,t2"]) == ["t1"]
    assert ids(path, area="9.4,47.102,9.6,47.107") == ["t2"]
    assert ids(path, area=str(geojson(tmp_path / "a.geojson", polygon(box(-50, -50, 50, 600))))) == [
        "t1",
        "t2",
    ]
    assert "Use one of: id, Voltage" in refusal(ids, path, where=["volts=1"])


def test_folders_are_layers_and_their_names_say_what_they_hold(tmp_path):
    mark = "<Placemark><name>{}</name><Point><coordinates>9,{}</coordinates></Point></Placemark>"
    folders = {
        "Line A": mark.format("a", 47),
        "Line B": mark.format("b", 47.01),
        "Pads": mark.format("p", 47.02),
    }
    inner = "".join(f"<Folder><name>{name}</name>{content}</Folder>" for name, content in folders.items())
    path = write(tmp_path / "n.kml", f"<kml><Document><name>All</name>{inner}</Document></kml>")
    assert ids(path) == ["a", "b"]
    assert ids(path, layer="line b") == ["b"]
    assert ids(path, layer="All") == ["a", "b"]
    assert [pad.id for pad in places.read_pads(Source(path), Report())] == ["p"]
    assert "Line A, Line B, Pads" in refusal(ids, path, layer="C")


def test_the_points_of_one_feature_get_ids_of_their_own(tmp_path):
    path = geojson(tmp_path / "n", feature("MultiPoint", [lon_lat(0, 0), lon_lat(0, 99)], id="a"))
    assert ids(path) == ["a-1", "a-2"]


def test_more_towers_than_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(places, "MAX_TOWERS", 2)
    assert "it has 3 towers; the limit" in refusal(
        ids, table(tmp_path / "t.csv", [(0, 0), (0, 99), (0, 200)])
    )


@pytest.mark.parametrize(
    ("tower", "pad", "message"),
    [
        (
            "9.52,47.1",
            "47.1,9.501",
            "t.csv, line 4: 'c' at latitude 9.52, longitude 47.1 is far from the rest. Lat",
        ),
        ("47.11,9.5", "9.501,47.1", "swapped for the pads"),
        ("48.11,9.5", "47.1,9.501", "line 4: 'c' at latitude 48.11, longitude 9.5 is 112 km from any other"),
        ("47.11,-9.5", "47.1,9.501", "line 4: 'c'"),
    ],
)
def test_a_place_far_from_the_rest_is_named(tmp_path, tower, pad, message):
    towers = write(tmp_path / "t.csv", f"id,lat,lon\na,47.1,9.5\nb,47.102,9.5\nc,{tower}\n")
    assert message in refusal(make_site, towers, write(tmp_path / "p.csv", f"lat,lon\n{pad}\n"))


def test_swapped_projected_coordinates_are_caught(tmp_path):
    path = write(tmp_path / "t.csv", "x,y\n5229453,537646\n")
    assert "swapped" in refusal(rows_in, path, crs="EPSG:25832")
    assert "no known map CRS" in refusal(rows_in, path, crs="EPSG:99")


def test_pads_in_degrees_go_with_projected_towers(tmp_path):
    towers = write(tmp_path / "t.csv", "x,y\n537946,5216394\n")
    site = make_site(Source(towers, crs="EPSG:25832"), table(tmp_path / "p.csv", [(100, 0)], "p"))
    assert math.dist(*((node.x, node.y) for node in site.nodes)) < 200


@pytest.mark.parametrize(("lat", "lon"), [(-16.8, 179.5), (78.2, 15.6), (65, 179)])
def test_lengths_are_geodesic_across_the_date_line_and_far_north(tmp_path, lat, lon):
    earth = Geod(ellps="WGS84")
    chain = [earth.fwd(lon, lat, 70, 8000 * step)[:2] for step in range(26)]
    path = write(tmp_path / "t.csv", "lon,lat\n" + "".join(f"{x:.7f},{y:.7f}\n" for x, y in chain))
    site = make_site(path, place_pads=True, flat=True)
    first, last = site.towers[0], site.towers[-1]
    assert len(site.towers) == 26
    assert math.dist((first.x, first.y), (last.x, last.y)) == pytest.approx(200_000, rel=1e-3)
