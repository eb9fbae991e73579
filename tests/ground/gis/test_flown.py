"""From files to a replay, judged by the audit and again against the true ground and zones."""

import numpy as np
import pytest
import shapely

from polehop.gis.build import make_site
from polehop.gis.calibration import calibrate
from polehop.gis.flights import read_flights
from polehop.gis.records import Report
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site_format import load_site
from polehop_sim.logs.files import read_log
from polehop_sim.logs.log import autopilots
from polehop_sim.replay import replay
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.ground.gis.made import box, fleet_file, geojson, geotiff, polygon, ridge, table
from tests.support import FRAME, data_file, polehop


def fly(site, folder, scenario="calm"):
    folder.mkdir()
    flown = replay(Mission(site, NEAREST_FIRST), load_scenario(scenario), folder)
    assert flown.verdict.violations == ()
    assert flown.verdict.inspected == len(site.towers)
    return flown


def tracks(folder, frame=FRAME):
    """Each UAV's (x, y, height above sea level), from its telemetry."""
    logs = [read_log(path) for path in folder.glob("*.tlog")]
    positions = (autopilot.table("GLOBAL_POSITION_INT") for autopilot in autopilots(logs).values())
    return [
        np.array(
            [
                (*frame.to_plane(row["lat"] / 1e7, row["lon"] / 1e7), row["alt"] / 1e3)
                for row in rows
                if row["lat"]
            ]
        )
        for rows in positions
    ]


def atlas_files():
    both = data_file("towers/atlas_converted.csv")
    return both, data_file("towers/atlas_zones_converted.geojson")


@pytest.mark.parametrize("scenario", ["calm", "wind"])
def test_atlas_is_flown_inside_its_fence_and_around_its_zones(tmp_path, scenario):
    both, zones = atlas_files()
    site = make_site(both, both, zones=zones)
    fly(site, tmp_path / "flight", scenario)
    fence, *no_fly = (
        shapely.Polygon([site.frame.to_plane(*vertex) for vertex in ring])
        for ring in (site.airspace.fence, *site.airspace.no_fly)
    )
    for track in tracks(tmp_path / "flight", site.frame):
        assert fence.difference(shapely.union_all(no_fly)).contains(shapely.LineString(track[:, :2]))


def test_a_ridge_between_two_towers_is_cleared_and_costs_energy(tmp_path):
    files = table(tmp_path / "t.csv", [(-600, 0), (600, 0)]), table(tmp_path / "p.csv", [(-700, 100)], "p")
    over = fly(make_site(*files, uavs=1, terrain=geotiff(tmp_path / "g.tif", ridge)), tmp_path / "ridge")
    level = fly(make_site(*files, uavs=1, flat=True), tmp_path / "flat")
    ((x, y, z),) = (track.T for track in tracks(tmp_path / "ridge"))
    away = np.hypot(x + 700, y - 100) > 5
    assert x.max() > 590
    assert (z - ridge(x, y))[away].min() >= 14
    assert over.flight.uavs[0].energy_wh > 1.25 * level.flight.uavs[0].energy_wh


def test_a_mixed_fleet_works_from_its_own_pads_over_hills_and_around_a_zone(tmp_path):
    small = {"name": "small", "battery_wh": 90, "cruise_speed": 8, "charge_time": 300, "start": "p2"}
    site = make_site(
        table(tmp_path / "t.csv", [(x, 0) for x in range(-1200, 1201, 200) if x != 400]),
        table(tmp_path / "p.csv", [(-900, 150), (900, 150)], "p"),
        fleet=fleet_file(tmp_path / "f.toml", {"name": "large"}, small),
        terrain=geotiff(tmp_path / "g.tif", ridge),
        zones=geojson(tmp_path / "z.geojson", polygon(box(330, -200, 470, 300))),
    )
    large, little = fly(site, tmp_path / "flight").verdict.uavs
    assert large.inspected > 0 < little.inspected
    starts, speeds = zip(
        *((t[0, 0], np.hypot(*np.diff(t[:, :2], axis=0).T).max()) for t in tracks(tmp_path / "flight")),
        strict=True,
    )
    assert starts == pytest.approx((-900, 900), abs=25)
    assert speeds[0] / speeds[1] == pytest.approx(12 / 8, rel=0.1)


def test_the_next_day_leaves_out_what_several_logs_inspected(tmp_path):
    places, pads = [(x, 100) for x in range(-600, 601, 200)], table(tmp_path / "p.csv", [(0, 0)], "p")
    fly(make_site(table(tmp_path / "some.csv", places[:4]), pads, uavs=2, flat=True), tmp_path / "monday")
    logs, towers = sorted((tmp_path / "monday").glob("*.tlog")), table(tmp_path / "all.csv", places)
    ran = polehop("site", towers, "--done", *logs, "--pads", pads, "--flat", "-o", tmp_path / "site.json")
    assert "Left out 4 towers inspected in 2 logs" in ran.out
    assert [tower.id for tower in load_site(tmp_path / "site.json").towers] == ["t5", "t6", "t7"]
    ran = polehop("site", tmp_path / "some.csv", "--pads", pads, "-o", tmp_path / "x.json", "--done", *logs)
    assert "no tower is left" in ran.err
    report, sides = Report(), fleet_file(tmp_path / "f.toml", {}, more='[inspection]\npattern = "sides"\n')
    make_site(towers, pads, fleet=sides, flat=True, done=logs, report=report)
    assert any(warning.startswith("4 towers left out with only a picture") for warning in report.warnings)


def test_calibration_recovers_the_ratings_of_a_simulated_uav(tmp_path):
    ratings = {"battery_wh": 100, "cruise_speed": 9, "hover_power": 300, "cruise_power": 330}
    files = table(tmp_path / "t.csv", [(0, 1200), (300, 1200)]), table(tmp_path / "p.csv", [(0, 0)], "p")
    fly(make_site(*files, fleet=fleet_file(tmp_path / "f.toml", ratings), flat=True), tmp_path / "flight")
    fit = calibrate(read_flights([tmp_path / "flight" / "uav1.tlog"]))
    assert {key: fit.value(key) for key in ratings} == pytest.approx(ratings, rel=0.08)


@pytest.mark.slow
def test_atlas_goes_through_site_train_and_replay(tmp_path):
    both, zones = atlas_files()
    assert polehop("site", both, "--pads", both, "--zones", zones, "-o", tmp_path / "site.json").status == 0
    assert polehop("train", tmp_path / "site.json", "--generations", 2, "-o", tmp_path / "run").status == 0
    ran = polehop("replay", tmp_path / "run", "-o", tmp_path / "flight")
    assert (ran.status, "29 of 29 towers" in ran.out) == (0, True)
