import gzip

import numpy as np
import pytest

from polehop.gis.places import read_network
from polehop.gis.raster import Tiles
from polehop.gis.records import FOOT_M, Place, Raster, Report, Source
from tests.ground.gis.made import geotiff, refusal, write
from tests.ground.gis.test_formats import zipped
from tests.support import FRAME, data_file

PLACES = [Place(name, *FRAME.to_geo(0, y), "") for name, y in (("south", -600), ("mid", 0), ("north", 600))]
LATS, LONS = zip(*((place.lat, place.lon) for place in PLACES), strict=True)


def heights(*paths, report=None, **options):
    return Tiles(Raster(paths, **options), PLACES, report or Report()).heights(LATS, LONS).tolist()


def hills(x, y):
    return 900 + 0.05 * y + 0 * x


def srtm(south):
    """Ground that rises by a metre for each sample to the north, from 100 m at 47°."""
    return (
        np.repeat(np.arange(1200, -1, -1)[:, None] + 100 + 1200 * (south - 47), 1201, 1)
        .astype(">i2")
        .tobytes()
    )


def test_srtm_is_read_plain_or_packed_and_alone_or_in_a_folder(tmp_path):
    (folder := tmp_path / "tiles").mkdir()
    write(folder / "N48E009.hgt", srtm(48))
    for path in (
        write(folder / "N47E009.hgt", srtm(47)),
        write(tmp_path / "n47e009.hgt.gz", gzip.compress(srtm(47), 1)),
        zipped(tmp_path / "download.zip", {"N47E009.hgt": srtm(47)}),
        folder,
    ):
        assert heights(path) == pytest.approx([100 + (lat - 47) * 1200 for lat in LATS], abs=0.01)


def test_an_srtm_tile_that_is_renamed_or_cut_says_so(tmp_path):
    assert "Name it like N47E009.hgt" in refusal(heights, write(tmp_path / "ground.hgt", srtm(47)))
    assert "cut short" in refusal(heights, write(tmp_path / "N47E009.hgt", srtm(47)[:-2]))
    assert "covers no part" in refusal(heights, write(tmp_path / "N40E009.hgt", srtm(47)))


def test_zeros_in_an_srtm_tile_in_hills_are_no_sea(tmp_path):
    ground = np.full((1201, 1201), 900, ">i2")
    ground[1078:1083, 598:603] = ground[:1075] = 0  # around the middle place, and from 500 m north of it
    found = heights(write(tmp_path / "N47E009.hgt", ground.tobytes()))
    assert found[:2] == pytest.approx([900, 900]) and np.isnan(found[2])


@pytest.mark.parametrize(
    ("unit", "given", "said"), [(None, None, True), ("m", None, False), (None, 1, False)]
)
def test_metres_are_not_assumed_in_silence(tmp_path, unit, given, said):
    heights(
        geotiff(tmp_path / "g.tif", hills, pixel=100, unit=unit), report=(report := Report()), unit_m=given
    )
    assert any("as metres" in note for note in report.notes) == said


def test_every_tile_counts(tmp_path):
    south = geotiff(tmp_path / "s.tif", lambda x, y: np.where(y < 20, hills(x, y), np.nan))
    north = geotiff(tmp_path / "n.tif", lambda x, y: np.where(y > 0, hills(x, y), np.nan), "EPSG:2056")
    assert heights(south, north) == pytest.approx([870, 900, 930], abs=0.5)


@pytest.mark.parametrize(("unit", "given"), [("ft", None), ("US survey foot", 1), (None, FOOT_M)])
def test_feet_become_metres(tmp_path, unit, given):
    path = geotiff(tmp_path / "g.tif", lambda x, y: hills(x, y) / FOOT_M, unit=unit)
    assert heights(path, unit_m=given)[1] == pytest.approx(900, abs=0.5)


def test_a_raster_in_a_crs_of_feet_needs_its_unit(tmp_path):
    feet = "+proj=utm +zone=32 +datum=WGS84 +units=ft"
    assert "--terrain-unit" in refusal(heights, geotiff(tmp_path / "g.tif", hills, feet, pixel=100))


@pytest.mark.parametrize("blank", [np.nan, 0, -1, 1, 255, -500, -99, -9999, -32768])
@pytest.mark.parametrize("water_m", [None, 0])
def test_a_void_in_hills_is_filled_from_above_and_named(tmp_path, blank, water_m):
    path = geotiff(
        tmp_path / "g.tif", lambda x, y: np.where(np.hypot(x, y) < 250, blank, hills(x, y)), pixel=30
    )
    assert 900 <= heights(path, report=(report := Report()), nodata_height_m=water_m)[1] <= 930
    assert "no elevation under mid," in report.warnings[0]


@pytest.mark.parametrize("blank", [np.nan, 0])
def test_a_blank_border_in_hills_is_unknown_ground(tmp_path, blank):
    path = geotiff(tmp_path / "g.tif", lambda x, y: np.where(y > 300, blank, hills(x, y)), pixel=30)
    assert np.isnan(heights(path, nodata_height_m=0)).tolist() == [False, False, True]


def test_a_gap_off_a_low_shore_is_the_water_that_the_user_says_it_is(tmp_path):
    path = geotiff(tmp_path / "g.tif", lambda x, y: np.where(y > 300, np.nan, 20 - 0.05 * y), pixel=30)
    assert heights(path, nodata_height_m=0)[2] == 0 and np.isnan(heights(path)[2])


def test_the_highest_ground_nearby_includes_a_single_pixel(tmp_path):
    path = geotiff(tmp_path / "g.tif", lambda x, y: np.where(np.hypot(x - 40, y) < 8, 990.0, 900))
    tiles = Tiles(Raster([path]), PLACES, Report())
    assert tiles.highest(LATS, LONS, 50).tolist() == pytest.approx([900, 990, 900])


@pytest.mark.parametrize(
    ("network", "names", "low_m", "high_m"),
    [("andorra", ["N42E001"], 300, 2900), ("bayreuth", ["N49E011", "N50E011"], 280, 650)],
)
def test_real_tiles_with_their_voids_give_the_ground_of_real_towers(network, names, low_m, high_m):
    towers = read_network(Source(data_file(f"towers/{network}_power.osm")), Report()).towers
    tiles = Tiles(Raster([data_file(f"terrain/{name}.hgt.zip") for name in names]), towers, Report())
    found = tiles.heights([tower.lat for tower in towers], [tower.lon for tower in towers])
    assert np.isnan(found).tolist() == [t.lat < 42 - 1 / 1200 for t in towers]  # beyond the tile's last pixel
    assert low_m < np.nanmin(found) and np.nanmax(found) < high_m


def test_a_raster_of_something_else_beside_the_ground_is_refused(tmp_path):
    geotiff(tmp_path / "dem.tif", hills, pixel=100)
    geotiff(tmp_path / "coarse.tif", lambda x, y: hills(x, y) + 30, pixel=200)
    assert heights(tmp_path)[1] == pytest.approx(900, abs=0.5)
    geotiff(tmp_path / "aspect.tif", lambda x, y: 180 + 0 * x, pixel=100)
    said = refusal(heights, tmp_path)
    assert "aspect.tif and" in said and "dem.tif differ by about 720 m" in said


@pytest.mark.parametrize("unit", ["foot", "US survey foot", "Foot_US", "ftUS"])
def test_feet_are_known_as_each_program_names_them(tmp_path, unit):
    write(tmp_path / "._g.tif", b"what macOS adds to a folder")
    geotiff(tmp_path / "g.tif", hills, pixel=100, unit=unit)
    assert heights(tmp_path)[1] == pytest.approx(900 * FOOT_M, abs=0.5)


def test_a_lake_between_steep_banks_is_no_void(tmp_path):
    path = geotiff(tmp_path / "g.tif", lambda x, y: 420 + 2 * (np.hypot(x, y) - 300).clip(0), pixel=30)
    assert heights(path)[1] == pytest.approx(420)


def test_elevations_above_the_ellipsoid_get_a_warning(tmp_path):
    heights(geotiff(tmp_path / "g.tif", hills, "EPSG:4979", pixel=0.001), report=(report := Report()))
    assert "above the ellipsoid" in report.warnings[0]


@pytest.mark.parametrize(("name", "tags"), [("dem_ft.tif", {}), ("dem.tif", {"UNITS": "feet"})])
def test_a_raster_whose_name_or_tags_speak_of_feet_needs_its_unit(tmp_path, name, tags):
    path = geotiff(tmp_path / name, hills, pixel=50)
    with pytest.importorskip("rasterio").open(path, "r+") as file:
        file.update_tags(1, **tags)
    assert "speaks of feet" in refusal(heights, path)
    assert heights(path, unit_m=FOOT_M)[1] == pytest.approx(900 * FOOT_M, abs=0.1)


def test_a_rasters_own_unit_overrules_the_users_with_a_warning(tmp_path):
    report, path = Report(), geotiff(tmp_path / "g.tif", hills, pixel=50, unit="metre")
    assert heights(path, report=report, unit_m=FOOT_M)[1] == pytest.approx(900, abs=0.1)
    assert "--terrain-unit was not used" in report.warnings[0]
