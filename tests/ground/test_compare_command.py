import csv
import re
import statistics
from contextlib import contextmanager
from dataclasses import replace

import pytest

from polehop import console
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site_format import save_site
from polehop_trainer.research import classic
from polehop_trainer.research.compare import methods
from polehop_trainer.research.compare.study import load_outcome
from tests.support import ROOT, geographic_site, planar_site, polehop, scattered

SITE = planar_site(scattered(14, 14), [(4, 4), (10, 10)], uavs=2)
SHORT = ("--population", 10, "--generations", 4)


@pytest.fixture
def site(tmp_path):
    save_site(SITE, tmp_path / "site.json")
    return tmp_path / "site.json"


@pytest.fixture
def trials(monkeypatch):
    """The trials that are run from now on."""
    ran = []
    for name, method in methods.METHODS.items():
        monkeypatch.setitem(
            methods.METHODS, name, lambda site, trial, run=method: ran.append(trial) or run(site, trial)
        )
    return ran


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_default_is_the_published_protocol_and_the_tables_agree_with_the_runs(site, tmp_path):
    out = tmp_path / "out"
    ran = polehop("compare", site, *SHORT, "-o", out)
    assert (ran.status, ran.err) == (0, "")
    runs, costs = rows(out / "runs.csv"), rows(out / "costs.csv")
    assert [row["method"] for row in costs] == list(methods.PUBLISHED)
    assert len(runs) == 90
    for row in costs:
        own = [run for run in runs if run["method"] == row["method"]]
        feasible = [float(run["cost"]) for run in own if run["unfinished"] == run["stranded"] == "0"]
        assert int(rows(out / "feasible.csv")[0][row["method"]]) == len(feasible)
        expected = (min(feasible), statistics.mean(feasible), statistics.stdev(feasible))
        assert [float(row[key]) for key in ("best", "mean", "deviation")] == pytest.approx(
            expected, abs=0.006
        )
    for tally, row in zip(rows(out / "wins.csv"), costs[1:], strict=True):
        assert row["reference_result"] == "loss"  # forty rules are no match for a constructed route
        assert (tally["wins"], tally["ties"], tally["losses"]) == ("0", "0", "1")
    assert classic.route(SITE, parse_rule(runs[0]["rule"])).cost(SITE) == pytest.approx(
        float(runs[0]["cost"])
    )
    pictures = re.findall(r"\]\((.*?)\)", (out / "comparison.md").read_text("utf-8"))
    assert [(out / name).read_bytes()[:4] for name in pictures] == [b"\x89PNG"] * 2


def test_the_planner_and_both_field_rules_take_part(site, tmp_path):
    names = ("planner", "field", "field-no-plan")
    ran = polehop("compare", site, "--methods", *names, "--runs", 1, *SHORT, "-o", tmp_path / "out")
    assert ran.status == 0
    assert "too few" in ran.err
    planner, field, no_plan = rows(tmp_path / "out/costs.csv")
    assert (planner["method"], field["method"], no_plan["method"]) == names
    assert float(field["mean"]) < 1.02 * float(planner["mean"]) < 1.02 * float(no_plan["mean"])


def test_after_ctrl_c_the_same_command_runs_only_what_is_left(site, tmp_path, trials, monkeypatch):
    @contextmanager
    def interrupting(_):
        def progress(done, _):
            if done >= 0.5:
                raise KeyboardInterrupt

        yield progress

    command = ("compare", site, "--methods", "TS-FH,classic", "--runs", 3, *SHORT)
    with monkeypatch.context() as patch:
        patch.setattr(console, "progress", interrupting)
        assert polehop(*command, "--workers", 1, "-o", tmp_path / "broken").status != 0
    assert [path.name for path in (tmp_path / "broken").iterdir()] == ["trials"]
    assert polehop(*command, "--workers", 1, "-o", tmp_path / "broken").status == 0
    assert len(trials) == 6
    assert polehop(*command, "--workers", 3, "-o", tmp_path / "whole").status == 0
    assert files(tmp_path / "broken") == files(tmp_path / "whole")


def test_finished_results_are_kept_extended_or_redone_as_asked(site, tmp_path, trials):
    command = ("compare", site, "--methods", "ts-fh", *SHORT, "-o", tmp_path / "out")
    polehop(*command, "--runs", 2)
    assert polehop(*command, "--runs", 2).status == 2
    for options, run_now in [(["--resume"], 1), (["--force"], 3), (["--resume", "--random-start"], 3)]:
        trials.clear()
        assert polehop(*command, "--runs", 3, *options).status == 0
        assert len(trials) == run_now
    save_site(replace(SITE, towers=SITE.towers[1:]), site)
    trials.clear()
    polehop(*command, "--runs", 3, "--resume")
    assert len(trials) == 3


def test_odd_and_repeated_names_and_hopeless_sites_still_give_tables(tmp_path):
    name = "=cmd|'../$x^$'"
    save_site(replace(planar_site([(1, 1), (90, 90)]), name=name), tmp_path / "a.json")
    save_site(replace(geographic_site([(500, 0), (0, 900)]), name=name), tmp_path / "b.json")
    options = ("--methods", "classic", "--methods", "cga-rh", "--runs", 1, *SHORT)
    ran = polehop("compare", tmp_path / "a.json", tmp_path / "b.json", *options, "-o", tmp_path / "out")
    assert ran.status == 0
    assert "straight lines" in ran.err
    assert [list(row.values()) for row in rows(tmp_path / "out/feasible.csv")] == [
        ["cmd-x", "0", "0"],
        ["cmd-x-2", "1", "1"],
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--methods", "classic,tabu"), "'tabu' is unknown"),
        (("--methods", ","), "is empty"),
        (("--population", 1), "--population is 1"),
        (("--workers", 0), "--workers is 0"),
        (("--scheduler", ""), "--scheduler is empty"),
        (("missing.json",), "no such file"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(site, tmp_path, options, message):
    ran = polehop("compare", site, *options, "-o", tmp_path / "out")
    assert ran.status == 2
    assert message in ran.err
    assert not (tmp_path / "out").exists()


def test_a_version_1_trial_still_opens():
    flown, curve, rule = load_outcome(ROOT / "tests/formats/trial-1.msgpack")
    assert classic.route(SITE, parse_rule(rule)).routes == flown.routes
    assert curve[-1] == pytest.approx(classic.fitness(SITE, flown))
