"""Mission files of a site with wires and side views: their shots, and what an autopilot can store."""

import json
import math
from dataclasses import replace

import pytest

from polehop.gis.build import make_site
from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.formats.site_format import load_site
from tests.firmware_export.runs import QUAD, with_zone, write_run
from tests.firmware_export.test_mission_files import WAYPOINT, export, rows
from tests.ground.gis.made import table
from tests.support import FRAME, ROOT, geographic_site, polehop

TRIGGER, YAW, GIMBAL = 203, 115, 1000


def place(x, y):
    return "{:.7f},{:.7f}".format(*FRAME.to_geo(x, y))


def line_run(folder, towers):
    """A line due east, all of it in one sortie."""
    names = [f"t{i}" for i in range(towers)]
    lines = "".join(f"{name},{place(100 + 120 * i, 0)},30,A\n" for i, name in enumerate(names))
    (folder / "towers.csv").write_text("id,lat,lon,height,line\n" + lines)
    (folder / "pads.csv").write_text(f"id,lat,lon\nc1,{place(0, 100)}\n")
    fleet = (ROOT / "data/fleet.toml").read_text().replace("count = 4", "count = 1")
    fleet = fleet.replace("battery_wh = 260", "battery_wh = 2000") + '[inspection]\npattern = "corners"\n'
    (folder / "fleet.toml").write_text(fleet)
    files = ("--pads", folder / "pads.csv", "--fleet", folder / "fleet.toml", "-o", folder / "site.json")
    made = polehop("site", folder / "towers.csv", "--flat", *files)
    assert made.status == 0, made.err
    return write_run(folder / "run", load_site(folder / "site.json"), [["c1", *names, "c1"]])


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_every_shot_is_taken_from_its_place_with_the_camera_on_the_tower(tmp_path, autopilot):
    run = line_run(tmp_path, 3)
    mission, (path,) = load_mission(run), export(run, "waypoints", "--autopilot", autopilot)
    navigator, taken, yaw = Navigator(mission, 0), [], None
    for row in rows(path)[1:]:
        if row.command == GIMBAL:
            pitch = row.param1
        elif row.command == YAW:
            yaw = row.param1
        elif row.command == WAYPOINT:
            at, yaw = (
                (*mission.site.frame.to_plane(row.x, row.y), row.z),
                row.param4 if autopilot == "px4" else yaw,
            )
        elif row.command == TRIGGER:
            taken.append((at, math.radians(yaw), math.radians(pitch)))
    shots = [stop for tower in range(3) for stop in navigator.tour(tower) if stop.shot]
    assert len(taken) == len(shots) == 12
    for (at, yaw, pitch), shot in zip(taken, shots, strict=True):
        assert at == pytest.approx(shot.point[:3], abs=0.05)
        out_m = math.dist(at[:2], shot.aim[:2])
        looks = (math.sin(yaw), math.cos(yaw), math.tan(pitch))
        assert [a + out_m * b for a, b in zip(at, looks, strict=True)] == pytest.approx(shot.aim[:3], abs=0.2)


@pytest.mark.parametrize(("autopilot", "stored"), [("ardupilot", 650), ("px4", 500)])
def test_a_sortie_with_too_many_items_is_cut_at_a_pad_and_loses_no_shot(tmp_path, autopilot, stored):
    run, out = line_run(tmp_path, 32), tmp_path / "out"
    ran = polehop("export", run, "--format", "waypoints", "--autopilot", autopilot, "-o", out)
    assert (ran.status, "cut at a pad" in ran.err) == (0, True)
    files = [rows(path) for path in out.glob("*.waypoints")]
    assert len(files) > 1
    assert max(map(len, files)) <= stored
    assert sum(row.command == TRIGGER for file in files for row in file) == 4 * 32


def test_one_tower_that_needs_more_items_than_are_stored_is_refused(tmp_path):
    run = line_run(tmp_path, 1)
    site = load_mission(run).site
    shot = next(point for point in site.towers[0].tour if point.shot)
    tour = tuple(shot._replace(shot=f"view {i}", altitude_m=50 + i % 2) for i in range(100))
    write_run(run, replace(site, towers=(replace(site.towers[0], tour=tour),)))
    ran = polehop("export", run, "--format", "plan", "--autopilot", "px4", "-o", tmp_path / "out")
    assert (ran.status, (tmp_path / "out").exists()) == (2, False)
    assert "px4 stores 500" in ran.err


@pytest.mark.parametrize(("autopilot", "rally"), [("ardupilot", 9), ("px4", 7)])
def test_a_fence_that_does_not_fit_keeps_its_nearest_outlines_and_says_so(tmp_path, autopilot, rally):
    def ring(x, y, squeeze, vertices):
        angles = (math.tau * i / vertices for i in range(vertices))
        return tuple(FRAME.to_geo(x + 50 * math.sin(a), y + 50 * squeeze * math.cos(a)) for a in angles)

    zones = (*(ring(0, y, 0.5, 30) for y in (900, 300, 600)), ring(0, -2000, 1, 64))
    site = geographic_site([(300, 0)], [(-100 * i, 0) for i in range(9)], [QUAD])
    run = write_run(
        tmp_path / "run",
        replace(site, airspace=replace(with_zone(site, 0, 300, 50).airspace, no_fly=zones)),
        [["c1", "t1", "c1"]],
    )
    ran = polehop("export", run, "--format", "plan", "--autopilot", autopilot, "-o", tmp_path / "out")
    assert "about 875 m" in " ".join(ran.err.split())
    plan = json.loads((tmp_path / "out" / "uav1-sortie01.plan").read_text())
    kept = [FRAME.to_plane(*each["polygon"][0])[1] for each in plan["geoFence"]["polygons"]]
    assert kept == pytest.approx([325, 625], abs=0.1)
    assert [each["circle"]["radius"] for each in plan["geoFence"]["circles"]] == [pytest.approx(50, abs=0.2)]
    assert len(plan["rallyPoints"]["points"]) == rally
    assert type(plan["mission"]["cruiseSpeed"]) is type(plan["mission"]["hoverSpeed"]) is int


@pytest.mark.parametrize(
    ("service", "words"), [("dock", "on the dock"), ("swap", "a full pack"), ("crew", "a full pack")]
)
def test_a_file_never_lands_on_a_dock_and_the_sheet_says_what_to_do_there(tmp_path, service, words):
    site = geographic_site([(300, 0)], fleet=[QUAD])
    site = replace(site, pads=(replace(site.pads[0], service=service),))
    (path,) = export(write_run(tmp_path / "run", site, [["c1", "t1", "c1"]]), "waypoints")
    landing = rows(path)[-1]
    assert (math.hypot(*FRAME.to_plane(landing.x, landing.y)) >= 6) == (service != "crew")
    assert words in (path.parent / "sorties.txt").read_text()


@pytest.mark.parametrize(("rise_m", "warned"), [(20, False), (200, True)])
def test_a_rally_point_over_the_ceiling_is_named(tmp_path, rise_m, warned):
    towers = table(tmp_path / "t.csv", [(0, 0), (600, 0)], elevation=[500, 500 + rise_m])
    site = make_site(towers, table(tmp_path / "p.csv", [(0, 100)], "p", elevation=[500]), uavs=1)
    run = write_run(tmp_path / "run", site, [["p1", "t1", "t2", "p1"]])
    ran = polehop("export", run, "--format", "plan", "-o", tmp_path / "out")
    assert ran.status == 0
    assert ("a rally point is over the ceiling of 120 m" in " ".join(ran.err.split())) == warned
