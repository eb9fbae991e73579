import json

import pytest

from polehop_runtime.formats.mission import pack_mission
from tests.sim.audit.flights import Flight, mission_of
from tests.support import geographic_site, polehop

SITE = geographic_site([(100, 0), (0, 200)])


@pytest.fixture
def flown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("run", "logs"):
        (tmp_path / name).mkdir()
    (tmp_path / "run/mission.msgpack").write_bytes(pack_mission(mission_of(SITE)))
    for uav in (1, 2):
        (tmp_path / f"logs/uav{uav}.tlog").write_bytes(Flight(SITE, uav).fly(f"t{uav}", "c1").data())
    return tmp_path


def test_a_clean_flight_passes_and_leaves_four_files(flown):
    ran = polehop("audit", "run", "logs/uav1.tlog", "logs/uav2.tlog", "-o", "out")
    assert (ran.status, ran.err) == (0, "")
    assert ran.out.startswith("Passed: 2 of 2 towers, every UAV on a pad, no battery under its reserve")
    assert {path.name for path in (flown / "out").iterdir()} == {
        "verdict.json",
        "report.html",
        "inspections.csv",
        "shots.csv",
    }
    assert json.loads((flown / "out/verdict.json").read_text())["passed"] is True


def test_a_violation_exits_with_1_and_nothing_is_written_unasked(flown):
    before = set(flown.rglob("*"))
    ran = polehop("audit", "run", "logs/uav1.tlog")
    assert ran.status == 1
    assert "Add UAV 2's log" in ran.out
    assert "t2 (never reached)" in ran.out
    assert set(flown.rglob("*")) == before


def test_an_earlier_verdict_is_replaced_only_by_force_and_the_logs_beside_it_stay(flown):
    assert polehop("audit", "run", "logs/uav1.tlog", "-o", "logs").status == 1
    assert polehop("audit", "run", "logs", "-o", "logs").status == 2
    assert polehop("audit", "run", "logs", "-o", "logs", "--force").status == 0
    assert len(list(flown.glob("logs/*.tlog"))) == 2


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ("none.tlog", "no such file"),
        ("run", "no .tlog file"),
        ("run/mission.msgpack", "no time-stamped MAVLink"),
    ],
)
def test_what_is_no_log_exits_with_2_and_leaves_no_folder(flown, log, words):
    ran = polehop("audit", "run", log, "-o", "out")
    assert ran.status == 2
    assert words in ran.err
    assert not (flown / "out").exists()
