import numpy as np
import pytest

from polehop.gis import grid
from polehop.gis.build import make_site
from polehop.gis.records import Raster, Report
from polehop_runtime.decision.build_ground import build_ground
from polehop_runtime.formats.site_format import load_site, save_site
from polehop_runtime.model.corridor import column
from polehop_runtime.model.terrain import ground_at
from tests.ground.gis.made import geotiff, refusal, ridge, table
from tests.support import FRAME, scattered

CORNERS = [(-900, -900), (900, -900), (900, 900), (-900, 900)]


def on(tmp_path, terrain, towers=CORNERS, report=None, pads=((-800, 0),), pad_columns=None, **columns):
    pad_file = table(tmp_path / "p.csv", pads, "p", **(pad_columns or {}))
    return make_site(table(tmp_path / "t.csv", towers, **columns), pad_file, terrain=terrain, report=report)


def place(site, x, y):
    return site.frame.to_plane(*FRAME.to_geo(x, y))


def air_at(site, x, y):
    return column(build_ground(site), *place(site, x, y), site.heights.clearance)


def hills(x, y):
    return 600 + 0.1 * x + 60 * np.sin(x / 170) * np.cos(y / 130)


@pytest.mark.parametrize(
    ("crs", "pixel"),
    [("EPSG:25832", 3), ("EPSG:2056", 30), ("EPSG:4326", 1 / 3600), ("EPSG:3857", 20), ("EPSG:3413", 10)],
)
def test_the_true_ground_lies_within_the_grids_roughness_whatever_the_rasters_crs(tmp_path, crs, pixel):
    site = on(tmp_path, geotiff(tmp_path / "g.tif", hills, crs, pixel, reach_m=1100))
    assert site.elevation == "terrain"
    assert [tower.ground_m for tower in site.towers] == pytest.approx([hills(*xy) for xy in CORNERS], abs=1.5)
    surface = build_ground(site).surface
    for x, y in np.array(scattered(200, 1600)) - 800:
        bare, rough = ground_at(surface, *place(site, x, y))
        assert abs(bare - hills(x, y)) <= rough <= 12


def test_a_spike_of_one_pixel_survives_a_coarse_grid(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MOST_POINTS", 400)
    spike = geotiff(tmp_path / "g.tif", lambda x, y: 400 + 300 * (np.hypot(x - 333, y - 222) < 4), pixel=5)
    site = on(tmp_path, spike)
    assert site.ground.cell_m > 100
    assert air_at(site, 333, 222)[0] >= 700 + 15


def test_no_leg_fits_over_ground_that_is_not_known(tmp_path):
    edged = geotiff(tmp_path / "g.tif", lambda x, y: 400 + 0 * x, reach_m=1000)
    site = on(tmp_path, edged)
    floor, ceiling = air_at(site, 0, 1100)
    assert floor > ceiling


def test_towers_and_pads_beyond_the_terrain_are_set_aside_and_their_wires_remain(tmp_path):
    small, report = geotiff(tmp_path / "g.tif", ridge, reach_m=1000), Report()
    site = on(tmp_path, small, [(-500, 0), (-500, 600), (-500, 1300)], report, [(-800, 0), (-800, 1500)])
    assert [tower.id for tower in site.set_aside] == ["t3"]
    assert "has no elevation" in site.set_aside[0].reason
    assert ("t2", "t3") in site.spans
    assert site.obstacles[0].ground_m == site.towers[1].ground_m
    assert any(warning.startswith("left out pad p2") for warning in report.warnings)


def test_the_wrong_tile_is_refused_even_with_a_height_for_voids(tmp_path):
    files = table(tmp_path / "t.csv", [(9000, 300)]), table(tmp_path / "p.csv", [(9000, 0)], "p")
    tile = Raster([geotiff(tmp_path / "g.tif", ridge)], 0)
    assert "covers no" in refusal(make_site, *files, terrain=tile)


def test_where_the_list_and_the_raster_disagree_a_tower_takes_the_higher_and_a_pad_its_own(tmp_path):
    report, raster = Report(), geotiff(tmp_path / "g.tif", ridge)
    site = on(tmp_path, raster, CORNERS[:2], report, pad_columns={"elevation": [393]}, elevation=[350, 410])
    assert [node.ground_m for node in site.nodes] == [400, 410, 393]
    assert any("differs by up to 50 m" in warning for warning in report.warnings)


def test_the_wire_over_a_valley_raises_the_floor_along_it_and_nowhere_else(tmp_path):
    valley = geotiff(tmp_path / "g.tif", lambda x, y: 400 + 0.1 * abs(x))
    site = on(tmp_path, valley, [(-500, 300), (500, 300)], height=[30, 50])
    assert air_at(site, 0, 300)[0] == pytest.approx(490 + 15, abs=1)
    assert air_at(site, 0, 250)[0] < 425


def test_a_span_too_high_to_fly_over_gets_a_barrier_and_its_far_tower_is_still_reached(tmp_path):
    gorge = geotiff(tmp_path / "g.tif", lambda x, y: 600 - 200 * np.exp(-((x / 250) ** 2)))
    site = on(tmp_path, gorge, [(-500, 300), (500, 300)], height=[30, 30])
    assert len(site.airspace.barriers) == 1
    assert not site.set_aside


def test_elevations_in_the_tower_list_give_a_ground_that_is_saved_whole(tmp_path):
    site = on(tmp_path, None, [(-700, 0), (0, 0), (700, 0)], elevation=[400, 440, 420], height=[20, 35, 20])
    assert (site.elevation, site.pads[0].ground_m) == ("points", 400)
    assert ground_at(build_ground(site).surface, *place(site, -350, 0))[0] == pytest.approx(420, abs=3)
    save_site(site, tmp_path / "site.json")
    assert load_site(tmp_path / "site.json") == site


@pytest.mark.parametrize(("elevation", "warned"), [(404, False), (407, True), (393, True)])
def test_a_pad_that_differs_from_the_raster_by_a_third_of_the_clearance_is_named(tmp_path, elevation, warned):
    report, raster = Report(), geotiff(tmp_path / "g.tif", ridge)
    on(tmp_path, raster, CORNERS[:2], report, pad_columns={"elevation": [elevation]})
    assert any("differs by up to 7 m" in warning for warning in report.warnings) == warned


def test_a_pads_elevation_needs_its_unit_if_the_towers_are_in_feet(tmp_path):
    in_feet = {"elevation (ft)": [100] * 4}
    said = refusal(on, tmp_path, None, pad_columns={"elevation": [100]}, **in_feet)
    assert "t.csv is in feet. Give --height-unit" in said
    assert on(tmp_path, None, pad_columns={"elevation (m)": [30]}, **in_feet).pads[0].ground_m == 30


@pytest.mark.parametrize(("pad_m", "warned"), [(2, True), (400, False)])
def test_an_elevation_that_would_take_a_cliff_gets_a_warning(tmp_path, pad_m, warned):
    report, towers = Report(), [(0, 0), (0, 300)]
    on(tmp_path, None, towers, report, [(150, 0)], {"elevation": [pad_m]}, elevation=[450, 452])
    assert any("p1 differs from that of a neighbour" in warning for warning in report.warnings) == warned
