import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polehop.gis import placement
from polehop.gis.build import make_site
from polehop.gis.records import Report, Source
from polehop_runtime.decision.build_tables import build_tables, model_of, worst_air
from polehop_runtime.decision.reachability import survey
from tests.ground.gis.made import box, fleet_file, geojson, geotiff, polygon, refusal, table
from tests.support import data_file


def line(start_m, end_m, step_m=400):
    return [(x, 0) for x in range(start_m, end_m + 1, step_m)]


def assert_every_uav_reaches_everything(site):
    tables = build_tables(site)
    for uav in range(len(site.uavs)):
        reach = survey(tables, model_of(site, uav), worst_air(site, uav), site.start_node(uav))
        assert all(reach.connected)
        assert min(reach.home) >= 0


@pytest.mark.parametrize(
    "name", ["liechtenstein_power.osm", "bayreuth_power.osm", "andorra_power.osm", "okinawa_lines.geojson"]
)
def test_a_real_network_needs_no_more_pads_than_its_sample_file_has(name):
    sample = data_file(f"pads/{name.split('_')[0]}.csv").read_text().splitlines()[1:]
    site = make_site(data_file(f"towers/{name}"), place_pads=True, flat=True)
    assert not site.set_aside
    assert len(site.pads) <= len(sample)
    assert_every_uav_reaches_everything(site)


@pytest.mark.slow
def test_shikoku_gets_pads_and_its_far_parts_are_named():
    site = make_site(data_file("towers/shikoku_east_lines_subset.geojson"), place_pads=True, flat=True)
    assert len(site.towers) + len(site.set_aside) == 7622
    assert all("cannot be connected" in tower.reason for tower in site.set_aside)
    assert_every_uav_reaches_everything(site)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.floats(0, 6.28), st.integers(100, 8000)), min_size=1, max_size=25))
def test_any_network_without_a_wide_gap_is_served_whole(tmp_path, steps):
    towers = np.cumsum([(length * np.cos(angle), length * np.sin(angle)) for angle, length in steps], axis=0)
    site = make_site(table(tmp_path / "t.csv", towers), place_pads=True, flat=True)
    assert not site.set_aside
    assert_every_uav_reaches_everything(site)


def test_a_network_with_more_towers_than_the_search_samples_is_served_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(placement, "_SAMPLED_TOWERS", 10)
    site = make_site(table(tmp_path / "t.csv", line(0, 24_000)), place_pads=True, flat=True)
    assert not site.set_aside
    assert len(site.pads) <= 5


def test_a_line_gets_the_fewest_pads_and_none_beside_a_tower(tmp_path):
    report = Report()
    site = make_site(table(tmp_path / "t.csv", line(0, 24_000)), place_pads=True, flat=True, report=report)
    assert len(site.pads) == 3  # one serves a little over 4 km each way
    assert not any("landing spot" in warning for warning in report.warnings)


def test_a_part_that_cannot_be_connected_is_named_with_the_area_that_selects_it(tmp_path):
    path = table(tmp_path / "t.csv", line(0, 8000) + line(30_000, 32_000))
    site = make_site(path, place_pads=True, flat=True)
    (reason,) = {tower.reason for tower in site.set_aside}
    rest = make_site(Source(path, area=reason.split()[-1]), place_pads=True, flat=True)
    assert len(rest.towers) == len(site.set_aside) == 6


def test_from_candidates_it_takes_a_stepping_stone_and_the_start_but_nothing_idle(tmp_path):
    towers = table(tmp_path / "t.csv", [(0, 500), (16_000, 500)])
    candidates = table(
        tmp_path / "c.csv", [(0, 0), (8000, 0), (16_000, 0), (8000, 9000), (-5000, 0), (900_000, 0)], "c"
    )
    site = make_site(
        towers, candidates, place_pads=True, fleet=fleet_file(tmp_path / "f.toml", {"start": "c5"})
    )
    assert {pad.id for pad in site.pads} == {"c1", "c2", "c3", "c5"}


def test_a_mixed_fleet_gets_pads_that_its_shortest_range_can_use(tmp_path):
    fleet = fleet_file(tmp_path / "f.toml", {}, {"battery_wh": 130})
    site = make_site(table(tmp_path / "t.csv", line(0, 16_000)), place_pads=True, flat=True, fleet=fleet)
    assert_every_uav_reaches_everything(site)


def test_a_fleet_that_can_inspect_nothing_is_told_so(tmp_path):
    fleet = fleet_file(tmp_path / "f.toml", {"battery_wh": 10})
    assert "no pads can be placed" in refusal(
        make_site, table(tmp_path / "t.csv", line(0, 800)), place_pads=True, fleet=fleet
    )


def test_hills_and_zones_count_in_placing_pads(tmp_path):
    towers = table(tmp_path / "t.csv", line(-7800, 7800))
    steep = geotiff(tmp_path / "g.tif", lambda x, y: 1000 + 400 * np.sin(x / 900), pixel=60, reach_m=8500)
    zones = geojson(tmp_path / "z.geojson", polygon(box(-100, -2500, 100, 2500)))
    site = make_site(towers, place_pads=True, terrain=steep, zones=zones)
    assert not site.set_aside
    assert len(site.pads) > len(make_site(towers, place_pads=True, flat=True).pads)
    assert_every_uav_reaches_everything(site)
