import sys

import numpy as np
import pytest

from polehop.gis import grid
from polehop.gis.build import make_site
from polehop.gis.records import Raster, Report
from polehop_runtime.decision.build_ground import build_ground
from polehop_runtime.formats.site_format import load_site, save_site
from polehop_runtime.model.terrain import highest_under
from tests.ground.gis.made import geotiff, refusal, ridge, table, write
from tests.support import FRAME, scattered

CORNERS = [(-900, -900), (900, -900), (900, 900), (-900, 900)]


def on(tmp_path, terrain, towers=CORNERS, report=None, **columns):
    files = table(tmp_path / "t.csv", towers, **columns), table(tmp_path / "p.csv", [(-800, 0)], "p")
    return make_site(*files, terrain=terrain, report=report)


def top_at(site, x, y):
    place = site.frame.to_plane(*FRAME.to_geo(x, y))
    return highest_under(build_ground(site).relief, *place, *place)


def hills(x, y):
    return 600 + 0.1 * x + 60 * np.sin(x / 170) * np.cos(y / 130)


@pytest.mark.parametrize(
    ("crs", "pixel"),
    [("EPSG:25832", 3), ("EPSG:2056", 30), ("EPSG:4326", 1 / 3600), ("EPSG:3857", 20), ("EPSG:3413", 10)],
)
def test_the_grid_is_above_the_ground_and_near_it_whatever_the_rasters_crs(tmp_path, crs, pixel):
    site = on(tmp_path, geotiff(tmp_path / "g.tif", hills, crs, pixel, reach_m=1100), height=[1] * 4)
    assert site.elevation == "terrain"
    assert [tower.ground_m for tower in site.towers] == pytest.approx([hills(*xy) for xy in CORNERS], abs=1.5)
    for x, y in np.array(scattered(200, 1600)) - 800:
        beside = max(hills(x + dx, y + dy) for dx in (-7, 7) for dy in (-7, 7))
        assert beside <= top_at(site, x, y) <= hills(x, y) + 45


def test_a_spike_of_one_pixel_survives_a_coarse_grid(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MOST_CELLS", 100)
    spike = geotiff(tmp_path / "g.tif", lambda x, y: 400 + 300 * (np.hypot(x - 333, y - 222) < 4), pixel=5)
    site = on(tmp_path, spike)
    assert site.terrain.columns * site.terrain.rows <= 121
    assert top_at(site, 333, 222) == 700


def test_a_raster_in_feet_is_converted(tmp_path):
    site = on(tmp_path, geotiff(tmp_path / "g.tif", lambda x, y: 1000 + 0 * x, unit="ft"))
    assert site.pads[0].ground_m == 304.8


def test_a_small_void_takes_the_height_of_its_rim(tmp_path):
    holed = geotiff(tmp_path / "g.tif", lambda x, y: np.where(np.hypot(x, y) < 60, np.nan, ridge(x, y)))
    assert 540 <= top_at(on(tmp_path, holed), 0, 0) <= 551


def test_a_large_void_is_refused_unless_its_height_is_given(tmp_path):
    lake = geotiff(tmp_path / "g.tif", lambda x, y: np.where(np.hypot(x, y) < 400, np.nan, 400))
    assert "where a leg may pass" in refusal(on, tmp_path, lake)
    assert top_at(on(tmp_path, Raster(lake, 395)), 0, 0) == 395


def test_a_raster_that_misses_a_tower_names_it(tmp_path):
    small = geotiff(tmp_path / "g.tif", ridge, reach_m=1000)
    assert "no elevation under t2" in refusal(on, tmp_path, small, [(0, 0), (0, 2000)])


def test_the_wrong_tile_is_refused_even_with_a_height_for_voids(tmp_path):
    files = table(tmp_path / "t.csv", [(9000, 300)]), table(tmp_path / "p.csv", [(9000, 0)], "p")
    tile = Raster(geotiff(tmp_path / "g.tif", ridge), 0)
    assert "covers no part of the site" in refusal(make_site, *files, terrain=tile)


def test_where_the_list_and_the_raster_disagree_the_higher_counts(tmp_path):
    report = Report()
    site = on(tmp_path, geotiff(tmp_path / "g.tif", ridge), CORNERS[:2], report, elevation=[350, 410])
    assert [tower.ground_m for tower in site.towers] == [400, 410]
    assert "differs by up to 50 m" in report.warnings[0]


def test_a_file_that_is_no_geotiff_is_refused(tmp_path):
    pytest.importorskip("rasterio", reason="needs the gis extra")
    assert "not a GeoTIFF" in refusal(on, tmp_path, write(tmp_path / "g.tif", "<VRTDataset/>"))


def test_without_the_gis_extra_a_geotiff_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    assert "polehop[gis]" in refusal(on, tmp_path, write(tmp_path / "g.tif", ""))


def test_the_wire_over_a_valley_is_an_obstacle(tmp_path):
    valley = geotiff(tmp_path / "g.tif", lambda x, y: 400 + 0.4 * abs(x))
    site = on(tmp_path, valley, [(-500, 300), (500, 300)], height=[30, 50])
    assert 640 <= top_at(site, 0, 300) <= 642
    assert top_at(site, 0, 150) < 420


def test_elevations_in_the_tower_list_give_a_terrain_that_is_saved_whole(tmp_path):
    site = on(tmp_path, None, [(-700, 0), (0, 0), (700, 0)], elevation=[400, 440, 420], height=[20, 35, 20])
    assert (site.elevation, site.pads[0].ground_m) == ("points", 400)
    assert top_at(site, 0, 9) >= 475
    save_site(site, tmp_path / "site.json")
    assert load_site(tmp_path / "site.json") == site
