"""The wires that a file draws, and what stands beside the towers to inspect."""

from polehop.gis.build import make_site
from polehop.gis.places import read_network
from polehop.gis.records import Report, Source
from tests.ground.gis.made import feature, geojson, lon_lat, table


def line(*places, **properties):
    return feature("LineString", [lon_lat(*place) for place in places], **properties)


def tower(name, x, y, **properties):
    return feature("Point", lon_lat(x, y), id=name, power="tower", **properties)


def test_line_ends_a_few_metres_apart_are_one_tower(tmp_path):
    path = geojson(tmp_path / "n", line((0, 0), (0, 300)), line((3, 301), (300, 500)))
    network = read_network(Source(path), report := Report())
    assert (len(network.towers), network.spans) == (3, [("t1", "t2"), ("t2", "t3")])
    assert "moved 1 line end" in report.warnings[0]


def test_a_vertex_that_is_no_tower_still_carries_the_wire(tmp_path):
    path = geojson(tmp_path / "n", tower("a", 0, 0), tower("b", 0, 600), line((1, 0), (90, 300), (0, 600)))
    network = read_network(Source(path), Report())
    assert network.spans == [("a", "vertex-1"), ("vertex-1", "b")]
    assert [support.id for support in network.supports] == ["vertex-1"]


def test_towers_that_are_left_out_nearby_remain_in_the_way(tmp_path):
    places = [(0, 0), (0, 300), (0, 2200), (0, 2400)]
    path = table(tmp_path / "t.csv", places, height=[20, 21, 70, 23], owner="aabb")
    area = ",".join(map(str, [*lon_lat(-50, -50), *lon_lat(50, 400)]))
    for choice in ({"where": ["owner=a"]}, {"area": area}):
        network = read_network(Source(path, **choice), Report())
        assert [place.id for place in network.towers] == ["t1", "t2"]
        assert [(place.id, place.height_m) for place in network.supports] == [("t3", 70)]


def test_what_is_left_out_remains_in_the_way_by_a_pad_and_between_it_and_the_towers(tmp_path):
    places = [(0, y) for y in (0, 300, 2400, 3400, 3700, 9000)]
    path = table(tmp_path / "t.csv", places, height=[40] * 6, owner="aabbbb", line="xxxxxx")
    site = make_site(Source(path, where=["owner=a"]), table(tmp_path / "p.csv", [(40, 3600)], "p"), flat=True)
    assert {"t3", "t4", "t5"} <= {support.id for support in site.obstacles}


def test_a_line_that_is_left_out_keeps_its_wires(tmp_path):
    crossing, far = line((-200, 100), (200, 100), voltage=20), line((9000, 0), (9000, 300), voltage=20)
    path = geojson(tmp_path / "n", line((0, 0), (0, 300), voltage=110), crossing, far)
    network = read_network(Source(path, where=["voltage>100"]), Report())
    assert network.spans == [("t1", "t2"), ("vertex-1", "vertex-2")]


def test_a_tower_that_is_chosen_by_its_line_keeps_its_height(tmp_path):
    path = geojson(tmp_path / "n", line((0, 0), (0, 300), voltage=110), tower("a", 0, 300, height=85))
    network = read_network(Source(path, where=["voltage>100"]), Report())
    assert ([place.height_m for place in network.towers], network.supports) == ([None, 85], [])


def test_a_fault_in_what_is_left_out_is_only_a_warning(tmp_path):
    path = table(tmp_path / "t.csv", [(0, 0), (0, 300)], height=[20, "tall"], owner="ab")
    network = read_network(Source(path, where=["owner=a"]), report := Report())
    assert len(network.towers) == 1 and "do not keep clear" in report.warnings[0]


def test_vertices_on_a_straight_span_do_not_pull_its_wire_down(tmp_path):
    drawn = line(*[(0, y) for y in range(0, 601, 150)])
    path = geojson(tmp_path / "n", tower("a", 0, 0, height=65), tower("b", 0, 600, height=65), drawn)
    assert ("a", "b") in read_network(Source(path), Report()).spans
