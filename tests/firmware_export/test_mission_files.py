import json
import math
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise, takewhile

import pytest
import shapely
from pymavlink import mavwp

from polehop_runtime.formats.fleet import Heights
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.mavlink.codec import Writer
from tests.firmware_export.runs import QUAD, line_run, ridge_m, ridge_run, with_terrain, write_run
from tests.support import FRAME, geographic_site, planar_site, polehop

WAYPOINT, LAND, TAKEOFF, SPEED = 16, 21, 22, 178


def export(run, kind, *options):
    ran = polehop("export", run, "--format", kind, "-o", run.parent / "out", *options)
    assert ran.status == 0, ran.err
    return sorted((run.parent / "out").glob(f"*.{kind}"))


def refusal(run, kind="waypoints"):
    ran = polehop("export", run, "--format", kind, "-o", run.parent / "out")
    assert ran.status == 2
    assert not (run.parent / "out").exists()
    return ran.err


def rows(path):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(i) for i in range(loader.load(str(path)))]


def track(path):
    """(x, y, height above sea level) of each row with a position."""
    home, *items = rows(path)
    return [(*FRAME.to_plane(row.x, row.y), home.z + row.z) for row in items if row.frame == 3]


def mavsdk_import(plan):
    """MAVSDK imports only for a vehicle that it has heard, so it is handed a heartbeat."""
    mavsdk = pytest.importorskip("mavsdk", "4")
    from mavsdk.plugins.mission_raw import MissionRaw

    station = mavsdk.Mavsdk(
        mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    )
    try:
        station.add_any_connection("raw://")
        station.pass_received_raw_bytes(
            Writer(1, 1).encode("HEARTBEAT", type=2, autopilot=12, mavlink_version=3)
        )
        return MissionRaw(station.first_autopilot(30)).import_qgroundcontrol_mission(str(plan))
    finally:
        station.destroy()


def test_two_charging_stops_give_three_files_each_from_one_takeoff_to_one_landing(tmp_path):
    files = export(line_run(tmp_path / "run"), "waypoints")
    assert [path.stem for path in files] == ["uav1-sortie01", "uav1-sortie02", "uav1-sortie03"]
    for path in files:
        commands = [row.command for row in rows(path)[1:]]
        assert (commands[0], commands[-1]) == (TAKEOFF, LAND)
        assert commands.count(TAKEOFF) == commands.count(LAND) == 1


def test_row_0_is_home_and_row_1_the_takeoff(tmp_path):
    run = write_run(tmp_path / "run", geographic_site([(300, 0)], fleet=[QUAD]), [["c1", "t1", "c1"]])
    home, takeoff, *_ = rows(export(run, "waypoints")[0])
    assert (home.command, home.frame, home.x, home.y) == (WAYPOINT, 0, FRAME.lat, FRAME.lon)
    assert (takeoff.command, takeoff.frame, takeoff.z) == (TAKEOFF, 3, 55)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_each_type_gets_its_own_speed_and_never_straight_after_the_takeoff(tmp_path, autopilot):
    files = export(ridge_run(tmp_path / "run"), "waypoints", "--autopilot", autopilot)
    for path, speed in zip(files, (12, 7), strict=True):
        _, _, above_home, *rest = rows(path)
        assert above_home.command == WAYPOINT
        changes = takewhile(lambda row: row.command == SPEED, rest)
        assert [row.param2 for row in changes if row.param1 == 1] == [speed]


@pytest.mark.parametrize(("autopilot", "trigger"), [("ardupilot", 203), ("px4", 2000)])
def test_the_camera_fires_once_at_each_tower_between_two_holds(tmp_path, autopilot, trigger):
    run = line_run(tmp_path / "run")
    items = [row for path in export(run, "waypoints", "--autopilot", autopilot) for row in rows(path)]
    shots = [i for i, row in enumerate(items) if row.command == trigger]
    for i, tower in zip(shots, load_mission(run).site.towers, strict=True):
        for hold in items[i - 1], items[i + 1]:
            assert (hold.command, hold.x, hold.y, hold.z) == (WAYPOINT, tower.lat, tower.lon, 55)
        assert (items[i - 1].param1, items[i + 1].param1) == (59, 1)


def test_ardupilot_gets_no_nan(tmp_path):
    assert "nan" not in export(line_run(tmp_path / "run"), "waypoints")[0].read_text()


def test_a_sortie_clears_a_ridge_and_lands_on_a_lower_pad(tmp_path):
    points = track(export(ridge_run(tmp_path / "run"), "waypoints")[0])
    for (ax, _, az), (bx, _, bz) in pairwise(points):
        assert abs(ax - bx) < 0.05 or az == bz  # vertical or level
        if abs(ax - bx) > 1:
            assert all(az >= ridge_m(ax + (bx - ax) * i / 100, 0) + 55 for i in range(101))
    assert [z for _, _, z in points[-2:]] == [460, 450]


def test_a_sortie_goes_around_a_zone_and_stops_at_its_corners(tmp_path):
    path = export(ridge_run(tmp_path / "run"), "waypoints")[1]
    zone = shapely.box(1900, 400, 2100, 600)
    assert 10 < shapely.LineString([point[:2] for point in track(path)]).distance(zone) < 12
    assert all(row.param1 >= 1 for row in rows(path)[1:] if row.command == WAYPOINT)


def test_a_waypoint_level_with_home_is_not_written_as_zero(tmp_path):
    site = with_terrain(
        geographic_site([(900, 0)], [(0, 0), (1500, 0)], [QUAD]), lambda x, y: 500 - 55 * (x > 400)
    )
    run = write_run(tmp_path / "run", replace(site, heights=Heights(layer=55)), [["c1", "t1", "c2"]])
    heights = [row.z for row in rows(export(run, "waypoints")[0])[1:] if row.command == WAYPOINT]
    assert 0.1 in heights
    assert 0 not in heights


@pytest.mark.parametrize(("autopilot", "firmware"), [("ardupilot", 3), ("px4", 12)])
def test_mavsdk_reads_a_plan_as_pymavlink_reads_the_waypoints(tmp_path, autopilot, firmware):
    run = ridge_run(tmp_path / "run")
    plan = export(run, "plan", "--autopilot", autopilot)[0]
    expected = rows(export(run, "waypoints", "--autopilot", autopilot)[0])[1:]
    assert json.loads(plan.read_text())["mission"]["firmwareType"] == firmware
    imported = mavsdk_import(plan)
    assert len(imported.mission_items) == len(expected)
    for item, row in zip(imported.mission_items, expected, strict=True):
        scale = 1 if row.frame == 2 else 1e7
        assert (item.command, item.frame, item.param1, item.param2) == (
            row.command,
            row.frame,
            row.param1,
            row.param2,
        )
        assert (item.x, item.y, item.z) == pytest.approx((row.x * scale, row.y * scale, row.z), abs=1)
        assert math.isnan(item.param4) == math.isnan(row.param4)
    assert [item.command for item in imported.geofence_items] == [5002] * 4  # a polygon to stay out of
    spots = [FRAME.to_plane(item.x / 1e7, item.y / 1e7) for item in imported.rally_items]
    assert spots == [pytest.approx(spot, abs=0.05) for spot in [(0, 6), (2000, 6)]]
    assert all(item.z >= 255 for item in imported.rally_items)  # above the ridge


def test_the_output_says_that_there_is_no_guard_and_marks_sorties_that_need_fair_weather(tmp_path):
    site = geographic_site([(8000, 0), (100, 0)], fleet=[QUAD])
    run = write_run(tmp_path / "run", site, [["c1", "t1", "c1", "t2", "c1"]])
    ran = polehop("export", run, "--format", "plan", "-o", tmp_path / "out")
    assert ran.status == 0
    assert "no onboard guard" in ran.out
    assert "1 of the 2 sorties" in ran.err
    _, far, near = (tmp_path / "out" / "sorties.txt").read_text().split("\n\n")
    assert "UNDER THE RESERVE" in far
    assert "UNDER THE RESERVE" not in near


def test_a_locale_with_decimal_commas_changes_no_byte(tmp_path):
    if not shutil.which("localedef"):
        pytest.skip("needs localedef")
    made = subprocess.run(
        ["localedef", "-i", "de_DE", "-f", "UTF-8", tmp_path / "de_DE.UTF-8"], capture_output=True
    )
    if made.returncode:
        pytest.skip("needs the Debian package locales")
    run = ridge_run(tmp_path / "run")
    script = (
        "import locale, sys; from polehop.cli import main; locale.setlocale(locale.LC_ALL, '');"
        "assert locale.localeconv()['decimal_point'] == ','; main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "export", run, "--format", "waypoints", "-o", tmp_path / "de"]
    subprocess.run(command, env=os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE.UTF-8"}, check=True)
    for path in export(run, "waypoints"):
        assert (tmp_path / "de" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("routes", "words"),
    [
        ([["c1", "t1", "t2", "c1"]], "sortie 1 of UAV 1 would land with"),
        ([["c1", "t1", "c1", "t2"]], "sortie 2 of UAV 1 ends at tower 't2'"),
        ([["c1", "t9", "c1"]], "'t9', which is no tower or pad"),
        ([["c1", ["t1"], "c1"]], "which is no tower or pad"),
        ([["c1", "t1", "c1", "t1", "c1"]], "'t1' is visited twice"),
        ([["t1", "c1"]], "does not begin at its start pad"),
        ([["c1"], ["c1"]], "one list for each of the 1 UAVs"),
        (None, "no such file"),
    ],
)
def test_routes_that_do_not_fit_the_mission_or_the_guard_are_refused(tmp_path, routes, words):
    message = refusal(
        write_run(tmp_path / "run", geographic_site([(6000, 0), (-6000, 0)], fleet=[QUAD]), routes)
    )
    assert "routes.json" in message
    assert words in message


def test_routes_that_leave_towers_are_exported_with_status_1(tmp_path):
    run = write_run(
        tmp_path / "run", geographic_site([(300, 0), (600, 0)], fleet=[QUAD]), [["c1", "t1", "c1"]]
    )
    ran = polehop("export", run, "--format", "plan", "-o", tmp_path / "out")
    assert ran.status == 1
    assert "leave 1 of the site's towers" in ran.err


@pytest.mark.parametrize("kind", ["plan", "waypoints", "bundle", "c"])
def test_a_site_with_unknown_elevations_is_not_exported_for_flight(tmp_path, kind):
    message = refusal(line_run(tmp_path / "run", elevation="unknown"), kind)
    assert "--terrain" in message
    assert "--flat" in message


@pytest.mark.parametrize("kind", ["plan", "kml", "bundle", "c"])
def test_a_planar_site_is_not_exported(tmp_path, kind):
    assert "planar" in refusal(write_run(tmp_path / "run", planar_site([(1, 1)]), [["c1", "t1", "c1"]]), kind)


def test_earlier_files_are_replaced_only_when_forced_and_then_all_of_them(tmp_path):
    export(line_run(tmp_path / "long"), "plan")
    short = ridge_run(tmp_path / "short")
    assert "--force" in polehop("export", short, "--format", "plan", "-o", tmp_path / "out").err
    assert [path.stem for path in export(short, "plan", "--force")] == ["uav1-sortie01", "uav2-sortie01"]
