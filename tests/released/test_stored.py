"""What release 0.1.0 stored opens whole, and what polehop writes today still has all that it had then."""

import csv
import json
import shutil
import subprocess
import sys

import msgpack
import pytest

from polehop.deploy.installer import Refusal, check_idle, read_json
from polehop.gis.fleet_file import read_fleet
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.formats.routes import load_routes
from polehop_runtime.formats.rule_format import load_rule
from polehop_runtime.formats.rule_text import format_rule
from polehop_runtime.formats.site_format import load_site
from polehop_runtime.mavlink.fleet_key import load_key
from polehop_runtime.stored.folder import ProcessStatus, StateFolder
from tests.released.samples import FLIGHT, RUN, SAMPLES, TOWERS
from tests.support import polehop

SITE = SAMPLES / "site.json"
SHORT = ("--population", 8, "--workers", 1)


def document(path):
    return json.loads(path.read_text())


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def keys(content, path=""):
    """The path of every key in a JSON document."""
    if isinstance(content, list):
        return {key for item in content for key in keys(item, path)}
    if isinstance(content, dict):
        return {path, *(key for name, item in content.items() for key in keys(item, f"{path}/{name}"))}
    return {path}


def lost(stored, opened):
    """The values of a JSON object that the record read from it lacks."""
    return {key: value for key, value in stored.items() if getattr(opened, key) != value}


def test_the_site_opens_whole_from_its_file_and_from_the_mission():
    stored, site = document(SITE), load_site(SITE)
    for name in ("towers", "pads", "fleet"):
        for entry, opened in zip(stored[name], getattr(site, name), strict=True):
            assert not lost(entry, opened)
    assert not lost(stored["heights"], site.heights)
    assert site.elevation == "points" and site.terrain.columns == stored["terrain"]["columns"]
    assert [list(map(list, ring)) for ring in site.airspace.no_fly] == stored["airspace"]["no_fly"]
    assert load_mission(RUN).site == site


def test_a_run_keeps_its_identity_its_rule_and_its_routes():
    mission = load_mission(RUN)
    assert mission.checksum.hex() == "f0926405505c760c"
    assert mission.rule == load_rule(RUN / "rule.msgpack")
    assert format_rule(mission.rule) == "200 * HINT + 50 * (RELIEF + min(OWN, 0)) + 25 * TN - DFH"
    assert mission.plan == load_routes(RUN / "routes.json", mission.site) == ((5, 0, 1, 2, 6), (6, 3, 4, 6))


def test_the_files_that_made_the_site_make_it_again(tmp_path):
    assert read_fleet(SAMPLES / "fleet.toml").types == load_site(SITE).fleet
    files = [
        f"--{name.split('.')[0]}={SAMPLES / name}" for name in ("pads.csv", "zones.geojson", "fleet.toml")
    ]
    ran = polehop("site", SAMPLES / "towers.csv", *files, "-o", tmp_path / "site.json")
    assert ran.status == 0, ran.err
    for entry, tower in zip(document(SITE)["towers"], load_site(tmp_path / "site.json").towers, strict=True):
        assert not lost(entry, tower)


@pytest.mark.parametrize("mode", ["planned", "no-plan", "classic"])
def test_a_training_that_was_stopped_resumes(tmp_path, mode):
    def history():
        body = msgpack.unpackb((run / "checkpoint.msgpack").read_bytes())[2]
        return msgpack.unpackb(body)["history"]

    run = shutil.copytree(SAMPLES / "stopped" / mode, tmp_path / "run")
    before, flags = history(), [] if mode == "planned" else [f"--{mode}"]
    ran = polehop("train", SITE, "-o", run, "--resume", "--generations", 6, *SHORT, *flags)
    assert ran.status == 0, ran.err
    assert len(history()) > len(before) > 1
    assert [one[:2] for one in history()[: len(before)]] == [one[:2] for one in before]
    assert keys(document(RUN / "routes.json")) - {"/energy", "/lowest_battery"} <= keys(
        document(run / "routes.json")
    )


def test_a_comparison_resumes_from_its_trials_and_writes_the_same_tables(tmp_path, monkeypatch):
    monkeypatch.delattr("polehop_trainer.research.compare.study.run_trial")  # none may be run again
    shutil.copytree(SAMPLES / "compare" / "trials", tmp_path / "trials")
    study = ("--methods", "classic", "--runs", 2, "--generations", 3, *SHORT)
    ran = polehop("compare", SITE, "-o", tmp_path, "--resume", *study)
    assert ran.status == 0, ran.err
    for table in (SAMPLES / "compare").glob("*.csv"):
        assert rows(tmp_path / table.name) == rows(table)


def test_an_evaluation_has_its_keys():
    ran = polehop("evaluate", RUN, "--draws", 5, "--json")
    assert ran.status == 0 and keys(document(SAMPLES / "evaluate.json")) <= keys(json.loads(ran.out))


def test_a_stored_flight_gets_its_verdict_its_table_and_its_decisions_again(tmp_path):
    ran = polehop("audit", RUN, FLIGHT / "uav1.tlog", FLIGHT / "uav2.tlog", "-o", tmp_path)
    assert ran.status == 0, ran.out + ran.err
    stored, verdict = document(FLIGHT / "verdict.json"), document(tmp_path / "verdict.json")
    for key in ("format", "passed", "towers", "inspected", "missed", "lowest_battery", "time_s", "charges"):
        assert verdict[key] == stored[key], key
    for before, now in zip(rows(FLIGHT / "inspections.csv"), rows(tmp_path / "inspections.csv"), strict=True):
        assert list(now.items())[: len(before)] == list(before.items())
    page = (tmp_path / "report.html").read_text()
    records = map(json.loads, (FLIGHT / "uav1.decisions.jsonl").read_text().splitlines())
    reasons = {record["why"] for record in records if record["event"] == "decision"}
    assert reasons and all(reason in page for reason in reasons) and "from another flight" not in page


def test_a_stored_flight_counts_as_done(tmp_path):
    given = (SAMPLES / "towers.csv", "--pads", SAMPLES / "pads.csv", "--fleet", SAMPLES / "fleet.toml")
    ran = polehop("site", *given, "--done", FLIGHT / "uav1.tlog", "-o", tmp_path / "site.json")
    assert ran.status == 0, ran.err
    assert [tower.id for tower in load_site(tmp_path / "site.json").towers] == TOWERS[3:]


def test_a_replay_writes_the_files_and_the_keys_that_it_did(tmp_path):
    ran = polehop("replay", RUN, "-o", tmp_path, "--junit", tmp_path / "junit.xml")
    assert ran.status == 0, ran.out + ran.err
    assert {"junit.xml", *(path.name for path in FLIGHT.iterdir())} <= {p.name for p in tmp_path.iterdir()}
    assert keys(document(FLIGHT / "verdict.json")) <= keys(document(tmp_path / "verdict.json"))


@pytest.mark.parametrize("kind", ["plan", "waypoints", "kml", "geojson"])
def test_a_stored_run_exports(tmp_path, kind):
    ran = polehop("export", RUN, "--format", kind, "-o", tmp_path)
    assert ran.status == 0 and list(tmp_path.glob(f"*.{kind}")), ran.err


def test_a_stored_run_makes_a_bundle_that_passes_its_own_test(tmp_path):
    assert polehop("export", RUN, "--format", "bundle", "-o", tmp_path).status == 0
    said = subprocess.check_output([sys.executable, "-I", tmp_path / "polehop.pyz", "self-test"], text=True)
    assert "f0926405505c760c" in said


def test_a_companions_state_and_key_open(tmp_path):
    assert load_key(SAMPLES / "fleet.key") == bytes(range(32))
    status = read_json(SAMPLES / "state" / "uav1.status.json")
    assert status["pid"] and status.keys() - {"version", "pid", "written"} <= set(ProcessStatus._fields)
    check_idle({**status, "armed": False})
    with pytest.raises(Refusal, match="may be armed"):  # it was written with no autopilot to hear
        check_idle(status)
    folder = StateFolder(shutil.copytree(SAMPLES / "state", tmp_path / "state"), 1)
    assert folder.read_journal()
    folder.close()
