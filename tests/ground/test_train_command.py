import json
import signal
import subprocess
import sys
import time

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.formats.rule_format import load_rule
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site_format import save_site
from polehop_trainer.generated import line_site, scattered_site
from polehop_trainer.stock_rules import FOLLOWER, general_rule, reads_plan
from tests.support import geographic_site, planar_site, polehop

QUICK = ("--population", 12, "--generations", 4)
RESULTS = ("rule.msgpack", "mission.msgpack", "routes.json", "report.html")


@pytest.fixture(autouse=True)
def sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_site(scattered_site(0, 14, 2, 2), tmp_path / "planar.json")
    save_site(line_site(0, 16, UavType(count=2)), tmp_path / "lines.json")


def results(folder):
    return [(folder / name).read_bytes() for name in RESULTS]


def test_a_run_is_the_same_whatever_the_number_of_workers(tmp_path):
    for workers in (1, 3):
        ran = polehop("train", "lines.json", "-o", f"run{workers}", *QUICK, "--workers", workers, "--seed", 5)
        assert ran.status == 0 and "16 of 16 towers" in ran.out and "Next: polehop replay" in ran.out
    assert results(tmp_path / "run1") == results(tmp_path / "run3")
    assert load_mission(tmp_path / "run1").plan is not None


def test_evolution_improves_on_the_rule_that_it_starts_from(tmp_path):
    polehop("route", "planar.json", "--rule", "DFH", "-o", "before.json")
    polehop("train", "planar.json", "-o", "run", "--no-plan", "--rule", "DFH", *QUICK)
    before, after = (json.loads((tmp_path / name).read_text()) for name in ("before.json", "run/routes.json"))
    mission = load_mission(tmp_path / "run")
    assert after["cost"] < 0.8 * before["cost"]
    assert mission.plan is None and not reads_plan(mission.rule)


def test_no_generations_pack_the_given_rule_unchanged_or_else_the_general_one(tmp_path):
    formula = "TN - min(DFH, DFNT) + 0 * RE - DFH * 1"
    polehop("train", "planar.json", "-o", "given", "--generations", 0, "--rule", formula)
    polehop("train", "planar.json", "-o", "default", "--generations", 0)
    assert load_rule(tmp_path / "given" / "rule.msgpack") == parse_rule(formula)
    assert load_mission(tmp_path / "default").rule == general_rule(with_plan=True)


@pytest.mark.parametrize("mode", [(), ("--no-plan",), ("--classic",)])
def test_route_gives_the_routes_of_the_run_that_made_the_rule(tmp_path, mode):
    polehop("train", "planar.json", "-o", "run", *QUICK, *mode)
    polehop("route", "planar.json", "--rule", "run/rule.msgpack", "-o", "routes.json", *mode)
    assert (tmp_path / "routes.json").read_text() == (tmp_path / "run" / "routes.json").read_text()


@pytest.mark.parametrize("place", ["planar.json", "run", "run/routes.json"])
def test_route_replaces_neither_the_site_nor_a_runs_routes(tmp_path, place):
    polehop("train", "planar.json", "-o", "run", "--no-plan", "--generations", 0)
    ran = polehop("route", "planar.json", "--rule", "DFH", "-o", place)
    assert ran.status == 2 and "Give -o another file" in ran.err


def test_where_nothing_can_beat_the_follower_it_is_shipped_and_that_is_said(tmp_path):
    save_site(planar_site([(1, 0), (2, 0)]), tmp_path / "trivial.json")
    ran = polehop("train", "trivial.json", "-o", "run", *QUICK)
    assert "the follower is shipped" in ran.out
    assert load_mission(tmp_path / "run").rule == FOLLOWER


def test_several_sites_train_one_rule_and_the_mission_is_for_the_first(tmp_path):
    assert polehop("train", "lines.json", "planar.json", "-o", "run", "--no-plan", *QUICK).status == 0
    assert load_mission(tmp_path / "run").site.name == "lines-0"


def test_an_unreachable_tower_is_named_and_left(tmp_path):
    save_site(geographic_site([(500, 0), (9000, 0)]), tmp_path / "far.json")
    ran = polehop("train", "far.json", "-o", "run", "--no-plan", *QUICK)
    assert ran.status == 1 and "no UAV can reach tower t2: a trip from pad c1 (9.0 km away)" in ran.err
    assert json.loads((tmp_path / "run" / "routes.json").read_text())["unfinished"] == 1
    assert polehop("evaluate", "run", "--draws", 5).status == 1


def test_an_earlier_run_is_replaced_only_when_asked(tmp_path):
    pack = ("train", "planar.json", "-o", "run", "--no-plan", "--generations", 0, "--rule")
    polehop(*pack, "TN")
    (tmp_path / "run" / "notes.txt").write_text("mine")
    for unasked in (polehop(*pack, "DFH"), polehop(*pack, "DFH", "--resume")):
        assert unasked.status == 2 and "--force" in unasked.err
    assert load_mission(tmp_path / "run").rule == parse_rule("TN")
    assert polehop(*pack, "DFH", "--force").status == 0
    assert load_mission(tmp_path / "run").rule == parse_rule("DFH")
    assert {path.name for path in (tmp_path / "run").iterdir()} == {*RESULTS, "notes.txt"}


def test_resuming_with_other_settings_never_replaces_a_finished_run(tmp_path):
    train = ("train", "planar.json", "-o", "run", "--no-plan")
    polehop(*train, *QUICK)
    before = results(tmp_path / "run")
    for other in (("--generations", 0, "--rule", "DFH"), (*QUICK, "--seed", 1)):
        assert polehop(*train, *other, "--resume").status == 2
    assert polehop(*train, *QUICK, "--resume").status == 0
    assert results(tmp_path / "run") == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_training_resumes_to_the_files_of_an_unbroken_one(tmp_path, stop):
    train = ("train", "lines.json", "--no-plan", "--population", "10", "--generations", "16", "-o")
    polehop(*train, "unbroken")
    slowly = (  # each generation saves, and lasts long enough to be caught
        "import time, polehop.cli, polehop_trainer.gep.engine as engine; step = engine._advance;"
        "engine.SAVE_EVERY_S = 0; engine._advance = lambda *a: time.sleep(0.3) or step(*a);"
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); polehop.cli.main()"
    )
    with subprocess.Popen([sys.executable, "-c", slowly, *train, "run"], stderr=subprocess.PIPE) as process:
        while not (tmp_path / "run" / "checkpoint.msgpack").exists():
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate()[1]
    assert not any((tmp_path / "run" / name).exists() for name in RESULTS)
    assert "--resume" in polehop(*train, "run").err
    assert polehop(*train, "run", "--resume").status == 0
    assert results(tmp_path / "run") == results(tmp_path / "unbroken")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("missing.json",), "missing.json: no such file"),
        (("planar.json", "--rule", "TN +"), "--rule, character 5"),
        (("planar.json", "--rule", "gone.msgpack"), "gone.msgpack: no such file"),
        (("planar.json", "--rule", "planar.json"), "at most 256 bytes"),
        (("planar.json", "--population", 0), "--population"),
        (("planar.json", "--classic", "--conditions", "rough"), "only calm"),
        (("planar.json", "--classic", "--rule", "SLACK"), "SLACK"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, arguments, message):
    ran = polehop("train", *arguments, "-o", "run")
    assert ran.status == 2 and message in ran.err and len(ran.err.splitlines()) == 1
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_rule_may_be_a_text_file_as_an_editor_saves_it(tmp_path, encoding):
    (tmp_path / "my.txt").write_text("10 * TN\r\n - DFH\r\n", encoding)
    polehop("route", "planar.json", "--rule", "my.txt", "-o", "a.json")
    polehop("route", "planar.json", "--rule", "10 * TN - DFH", "-o", "b.json")
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()


def test_evaluate_compares_three_rules_on_the_same_draws(tmp_path):
    polehop("train", "lines.json", "-o", "run", "--generations", 0, "--rule", "follower")
    rough, again, other = (
        json.loads(polehop("evaluate", "run", "--json", "--draws", 60, "--seed", seed).out)
        for seed in (1, 1, 2)
    )
    assert rough == again != other and rough["rule"] == rough["follower"] != rough["nearest_first"]
    ours = rough["rule"]
    assert ours["mean_interval"][0] < ours["mean"] < ours["mean_interval"][1] < ours["p95"]
    assert ours["p95_interval"][0] <= ours["p95"] <= ours["p95_interval"][1]
    assert (ours["draws"], ours["violations"]) == (60, 0) and ours["lowest_battery"] >= 0.2
    assert ours["violation_rate_interval"] == pytest.approx([0, 1 - 0.025 ** (1 / 60)])
    calm = json.loads(polehop("evaluate", "run", "--json", "--conditions", "calm").out)["rule"]
    assert calm["mean"] == pytest.approx(json.loads((tmp_path / "run" / "routes.json").read_text())["cost"])
    assert "nearest-first" in polehop("evaluate", "run", "--draws", 10).out


@pytest.mark.slow
def test_charges_are_planned_unless_full_ones_are_asked_for(tmp_path):
    save_site(line_site(0, 60, UavType(count=1, charge_curve="cc-cv")), tmp_path / "tapering.json")
    for name, options in (("partial", ()), ("full", ("--full-charges",))):
        assert polehop("train", "tapering.json", "--generations", 0, *options, "-o", name).status == 0
        assert polehop("route", "tapering.json", *options, "-o", f"route-{name}.json").status == 0
        assert polehop("plan", "tapering.json", *options, "-o", f"plan-{name}.json").status == 0
    assert load_mission(tmp_path / "full").charge_to is None
    assert min(load_mission(tmp_path / "partial").charge_to[0]) < 0.95
    for file in ("{}/routes.json", "route-{}.json", "plan-{}.json"):
        partial, full = (
            json.loads((tmp_path / file.format(name)).read_text()) for name in ("partial", "full")
        )
        assert partial["time"] < 0.95 * full["time"] and "charge_to" not in full
