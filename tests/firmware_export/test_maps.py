from dataclasses import replace

import pytest
import shapely

from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.formats.site import Pad, Site, Tower
from tests.firmware_export.runs import QUAD, line_run, ridge_run, write_run
from tests.support import geographic_site, polehop

pyogrio = pytest.importorskip("pyogrio")


def read_with_gdal(run, kind):
    """Each feature's geometry, by its name."""
    assert polehop("export", run, "--format", kind, "-o", run).status == 0
    shapes = {}
    for layer, _ in pyogrio.list_layers(run / f"routes.{kind}"):
        about, _, geometries, fields = pyogrio.raw.read(run / f"routes.{kind}", layer=layer)
        names = fields[[field.lower() for field in about["fields"]].index("name")]
        shapes |= zip(names, shapely.from_wkb(geometries), strict=True)
    return shapes


@pytest.mark.parametrize("kind", ["kml", "geojson"])
def test_gdal_reads_every_sortie_tower_and_pad_in_its_place(tmp_path, kind):
    shapes = read_with_gdal(ridge_run(tmp_path), kind)
    assert set(shapes) == {"uav1-sortie01", "uav2-sortie01", "t1", "t2", "t3", "c1", "c2"}
    for node in load_mission(tmp_path).site.nodes:
        assert shapes[node.id].coords[0] == pytest.approx((node.lon, node.lat, node.ground_m), abs=3e-7)
    assert shapes["uav1-sortie01"].distance(shapes["t2"]) < 1e-7
    heights = [z for _, _, z in shapes["uav1-sortie01"].coords]
    assert (heights[0], max(heights), heights[-1]) == (500, 755, 450)


def test_a_pad_says_what_it_does(tmp_path):
    site = geographic_site([(300, 0)], fleet=[QUAD])
    site = replace(site, pads=(replace(site.pads[0], service="crew"),))
    read_with_gdal(write_run(tmp_path, site, [["c1", "t1", "c1"]]), "geojson")
    assert '"kind": "pad", "service": "crew"' in (tmp_path / "routes.geojson").read_text()


def test_a_site_with_unknown_elevations_can_be_mapped(tmp_path):
    shapes = read_with_gdal(line_run(tmp_path, elevation="unknown"), "kml")
    assert max(z for _, _, z in shapes["uav1-sortie03"].coords) == 55
    assert "relativeToGround" in (tmp_path / "routes.kml").read_text()


@pytest.mark.parametrize("kind", ["kml", "geojson"])
def test_names_stay_text(tmp_path, kind):
    name = 'Süd <b>&amp;"]]>\x07'
    site = geographic_site([(300, 0)], fleet=[QUAD])
    site = replace(site, name=name, towers=(replace(site.towers[0], id=name),))
    shapes = read_with_gdal(write_run(tmp_path, site, [["c1", name, "c1"]]), kind)
    assert name[:-1] in {found[:-1] for found in shapes}


def test_a_geojson_line_is_cut_at_the_date_line(tmp_path):
    frame = Frame(-16.8, 180.0)
    tower = Tower("t1", *frame.to_plane(-16.8, -179.99), -16.8, -179.99)
    pad = Pad("c1", *frame.to_plane(-16.8, 179.99), -16.8, 179.99)
    site = Site("taveuni", (tower,), (pad,), (QUAD,), frame=frame, elevation="flat")
    line = read_with_gdal(write_run(tmp_path, site, [["c1", "t1", "c1"]]), "geojson")["uav1-sortie01"]
    assert line.length == pytest.approx(0.04, abs=1e-5)
