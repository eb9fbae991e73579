import json
import subprocess
import sys

import pytest

from polehop.gis.fleet_file import read_fleet, resized
from polehop_runtime.decision.build_ground import build_ground
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site_format import load_site
from polehop_runtime.model.corridor import column
from tests.ground.gis.made import fleet_file, refusal, table, write
from tests.support import data_file, polehop

LINE = [(0, 200), (0, 500), (0, 800)]


@pytest.fixture
def site(tmp_path):
    def run(*options, towers=LINE, pads=((0, 0),), output="site.json", **columns):
        tower_file, pad_file = (
            table(tmp_path / "t.csv", towers, **columns),
            table(tmp_path / "p.csv", pads, "p"),
        )
        return polehop("site", tower_file, "--pads", pad_file, "-o", tmp_path / output, *options)

    return run


def test_a_plain_site_has_the_default_fleet_and_no_warnings(site, tmp_path):
    ran = site("--flat", height=[30, 30, 30], line=["A"] * 3)
    made = load_site(tmp_path / "site.json")
    assert (ran.status, ran.err) == (0, "")
    assert "Next: polehop train" in ran.out
    assert (len(made.towers), made.fleet, made.elevation) == (3, (UavType(),), "flat")


def test_an_unreachable_tower_is_named_with_its_reason_and_set_aside(site, tmp_path):
    ran = site("--flat", towers=[*LINE, (0, 9000)])
    assert ran.status == 0
    assert "set aside t4: a trip from pad p1 (9.0 km away)" in ran.err
    assert [tower.id for tower in load_site(tmp_path / "site.json").set_aside] == ["t4"]


def test_a_hill_is_not_made_flat_because_one_elevation_is_blank(site, tmp_path):
    ran = site("--flat", elevation=[400, "", 600])
    assert "so the site is not --flat" in ran.err and "elevation of t2" in ran.err
    assert load_site(tmp_path / "site.json").elevation == "unknown"


def test_docks_that_would_bar_the_start_are_named_when_the_site_is_made(tmp_path):
    pads = table(tmp_path / "p.csv", [(0, 0), (10, 0)], "p", service=["dock", "dock"])
    ran = polehop("site", table(tmp_path / "t.csv", LINE), "--pads", pads, "-o", tmp_path / "site.json")
    assert "no UAV will start, because a landing spot of one pad lies at another: p1 and p2" in ran.err


def test_a_site_with_nothing_to_fly_is_bad_input_and_writes_nothing(site, tmp_path):
    ran = site(pads=[(0, -20_000)])
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    assert "no tower is reachable" in ran.err
    assert not (tmp_path / "site.json").exists()


def test_legs_over_flat_ground_clear_a_tall_tower_that_is_set_aside(site, tmp_path):
    site("--flat", towers=[*LINE, (0, 9000)], height=[20, 20, 20, 70])
    made = load_site(tmp_path / "site.json")
    (tall,) = made.obstacles
    assert column(build_ground(made), tall.x, tall.y, 15)[0] == 70 + 15


@pytest.mark.parametrize(
    ("options", "layout", "warning"),
    [
        ([], {}, "no elevations"),
        (
            ["--flat"],
            {"pads": [(0, 185)]},
            "a tower or a span is near p1, so the landing spots there are moved",
        ),
        (["--flat"], {"pads": [(0, 0), (8, 8)]}, "overlap at the pads p1 and p2"),
        (["--flat", "--uavs", "15"], {}, "room for 14 cruise heights"),
        (["--flat"], {"towers": [(0, 200), (2000, 0)], "height": [20, 120]}, "A 'ceiling' of 142 would do"),
        (["--flat"], {"towers": [(0, 200), (0, 200)]}, "one place"),
        ([], {"elevation": [400, 450, 600]}, "a hill with no tower on it is not known"),
        ([], {"elevation": [400, "", 410]}, "no elevation is given for 1 tower (t2)"),
        (["--flat"], {"elevation": [400, 420, 410]}, "used in place of --flat"),
    ],
)
def test_a_risk_gets_a_warning_and_the_site_is_still_made(site, options, layout, warning):
    ran = site(*options, **layout)
    assert ran.status == 0
    assert warning in ran.err


@pytest.mark.parametrize(
    "options",
    [
        ["--uavs", "0"],
        ["--flat", "--terrain", "x.tif"],
        ["--column", "lat"],
        ["--column", "size=x"],
        ["--area", "1,2"],
        ["--encoding", "x"],
        ["--done", "none.tlog"],
    ],
)
def test_a_bad_option_is_one_message(site, options):
    ran = site(*options)
    assert (ran.status, ran.err.count("\n"), ran.out) == (2, 1, "")


def test_a_site_is_made_again_but_a_tower_list_is_never_overwritten(site, tmp_path):
    site()
    first = (tmp_path / "site.json").read_bytes()
    assert site().status == 0
    assert (tmp_path / "site.json").read_bytes() == first
    assert "not a site" in site(output="t.csv").err


def test_pads_numbered_like_the_towers_are_renamed_and_the_start_follows(tmp_path):
    towers, pads = (
        table(tmp_path / "t.csv", LINE, ""),
        table(tmp_path / "p.csv", [(0, 0), (99, 0)], "", bays=[1, ""]),
    )
    fleet = fleet_file(tmp_path / "f.toml", {"start": 2})
    assert polehop("site", towers, "--pads", pads, "--fleet", fleet, "-o", tmp_path / "s.json").status == 0
    made = json.loads((tmp_path / "s.json").read_text())
    assert [(pad["id"], pad.get("bays")) for pad in made["pads"]] == [("pad-1", 1), ("pad-2", None)]
    assert made["fleet"][0]["start"] == "pad-2"


def test_a_start_that_is_no_pad_is_refused(site, tmp_path):
    assert "Use one of: p1" in site("--fleet", fleet_file(tmp_path / "f.toml", {"start": "t1"})).err


def test_the_sample_fleet_file_is_the_default_fleet():
    assert read_fleet(data_file("fleet.toml")).types == (UavType(),)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("reserv = 0.3\n", "uav #1: unknown key 'reserv'. Did you mean 'reserve'?"),
        ("reserve = 0,3\n", "line 11"),
        ("reserve = 30\n", "from 0 to 0.9"),
        ("[height]\n", "Did you mean 'heights'?"),
        ("[heights]\nceiling = 'high'\n", "heights: 'ceiling'"),
    ],
)
def test_a_fault_in_the_fleet_file_is_named(tmp_path, more, message):
    assert message in refusal(read_fleet, fleet_file(tmp_path / "f.toml", {}, more=more))


def test_a_fleet_file_from_notepad_is_read(tmp_path):
    text = fleet_file(tmp_path / "f.toml", {}, more="[heights]\nclearance = 25\n").read_text()
    assert (
        read_fleet(write(tmp_path / "f.toml", text.replace("\n", "\r\n").encode("utf-16"))).heights.clearance
        == 25
    )


def test_resizing_a_mixed_fleet_keeps_its_shares():
    types = (UavType("a", 4), UavType("b", 2))
    assert [[kind.count for kind in resized(types, uavs)] for uavs in (1, 2, 3, 12)] == [
        [1],
        [1, 1],
        [2, 1],
        [8, 4],
    ]


def test_making_a_site_never_imports_numba():
    code = "import sys, polehop.gis.build, polehop.gis.calibration; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
