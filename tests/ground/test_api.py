import inspect

import numpy as np
import pytest

import polehop
from polehop.cli import build_app
from tests.ground.gis.made import fleet_file, refusal, table
from tests.support import FRAME

TOWERS = [(0, 200), (0, 500), (0, 9000)]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    return polehop.make_site(
        str(table(folder / "t.csv", TOWERS, kind=["tower"] * 3, voltage=[110] * 3)),
        folder / "site.json",
        pads=table(folder / "p.csv", [(60, 0)], "p"),
        fleet=fleet_file(folder / "f.toml", {"count": 1, "inspect_time": 5}),
        flat=True,
        where="voltage>=110",
    )


@pytest.fixture(scope="module")
def run(site):
    return polehop.train(site.path, site.path.with_name("run"), rule="follower", generations=0)


def test_a_site_says_what_was_set_aside_and_assumed(site):
    assert (site.towers, site.pads, site.uavs) == (("t1", "t2"), ("p1",), 1)
    assert "too much" in site.set_aside["t3"]
    assert any("40 m is assumed" in warning for warning in site.warnings)


def test_the_whole_job_runs_without_a_word_on_the_terminal(run, tmp_path, capfd):
    folder, shares = run.files[0].parent, []
    assert run.complete
    assert polehop.evaluate(folder, conditions="calm").scores["rule"].mean == pytest.approx(run.cost)
    replayed = polehop.replay(folder, output=tmp_path / "flight")
    audited = polehop.audit(
        folder, tmp_path / "flight", tmp_path / "audit", progress=lambda done, _: shares.append(done)
    )
    assert replayed.passed and audited.passed
    assert (audited.inspected, audited.highest_m) == (2, replayed.highest_m)
    assert audited.time_s == pytest.approx(run.time_s, rel=0.15)
    exported = polehop.export(folder, "plan", tmp_path / "sorties", autopilot="px4")
    assert all(file.is_file() for file in (*run.files, *audited.files, *exported.files))
    assert shares and shares == sorted(shares)
    assert capfd.readouterr() == ("", "")


def test_arguments_may_be_what_a_script_has_at_hand(site, tmp_path):
    folder, one = site.path.parent, np.int64(1)
    files = {"pads": folder / "p.csv", "fleet": folder / "f.toml", "zones": folder.glob("*.kml")}
    (south, west), (north, east) = FRAME.to_geo(-100, 100), FRAME.to_geo(100, 300)
    box = west, south, east, north
    made = polehop.make_site(
        folder / "t.csv", tmp_path / "s.json", flat=True, uavs=one, crs=4326, area=box, **files
    )
    assert made.towers == ("t1",) and any("no no-fly zone" in warning for warning in made.warnings)
    run = tmp_path / "run"
    polehop.train(made.path, run, rule="follower", generations=one - 1, seed=one, workers=one)
    assert polehop.replay(run, seed=one, autopilot="ardupilot", output=tmp_path / "flight").passed
    assert "for ardupilot" in polehop.export(run, "plan", tmp_path, autopilot="arducopter").notes[0]


def test_towers_that_only_a_retired_uav_can_reach_do_not_make_a_run_unsafe(tmp_path):
    kinds = {"name": "far", "count": 1}, {"name": "near", "count": 1, "battery_wh": 80}
    files = {
        "pads": table(tmp_path / "p.csv", [(60, 0)], "p"),
        "fleet": fleet_file(tmp_path / "f.toml", *kinds),
    }
    towers, run = table(tmp_path / "t.csv", [(0, y) for y in (200, 2100, 2300, 2500)]), tmp_path / "run"
    made = polehop.make_site(towers, tmp_path / "s.json", flat=True, **files)
    assert "had retired" in polehop.train(made.path, run, rule="follower", generations=0).notes[-1]
    assert "Safe in the model" in (run / "report.html").read_text("utf-8")
    found = polehop.evaluate(run, draws=40)
    assert found.scores["rule"].violations == 0 < found.scores["rule"].out_of_reach < 30
    assert "had retired" in found.notes[0]


def test_earlier_results_stay_unless_forced(site, run, tmp_path):
    folder = run.files[0].parent
    assert "earlier results" in refusal(polehop.train, [site.path], folder, generations=0)
    polehop.export(folder, "kml", tmp_path)
    assert "earlier results" in refusal(polehop.export, folder, "kml", tmp_path)
    assert polehop.export(folder, "kml", tmp_path, force=True).files == (tmp_path / "routes.kml",)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: polehop.export("run", "pdf", "out"), "Use one of: bundle"),
        (lambda: polehop.export("run", "plan", "out", autopilot="inav"), "Use one of: ardupilot, px4"),
        (lambda: polehop.evaluate("run", draws=1), "--draws"),
        (lambda: polehop.evaluate("run", conditions="stormy"), "--conditions"),
        (lambda: polehop.evaluate("run", draws=1e2), "--draws: 100.0 is not a whole number"),
        (lambda: polehop.replay("run", seed="1", output="out"), "--seed: '1' is not a whole number"),
        (lambda: polehop.train([], "out"), "0 sites"),
        (lambda: polehop.train("site.json", "out", seed=-1), "--seed"),
        (lambda: polehop.make_site("t.csv", zones="z.kml", zone_margin=float("nan")), "--zone-margin"),
        (lambda: polehop.make_site("t.csv", height_unit="yd"), "Use one of: m, ft"),
    ],
)
def test_a_bad_argument_is_an_input_error_and_writes_nothing(call, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in refusal(call)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["train", "evaluate"])
def test_a_command_and_its_function_have_the_same_defaults(name):
    (command,) = (c.callback for c in build_app().registered_commands if c.callback.__name__ == name)
    options, arguments = (inspect.signature(f).parameters for f in (command, getattr(polehop, name)))
    shared = options.keys() & arguments.keys()
    assert options.keys() - shared <= {"out", "as_json"}
    assert {key: options[key].default for key in shared} == {key: arguments[key].default for key in shared}
