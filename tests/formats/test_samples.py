"""The samples of the versions that came after release 0.1.0. tests/released has those of the release."""

import json
import re
import tomllib
from dataclasses import replace
from pathlib import Path

import msgpack
import pytest

from polehop.gis.fleet_file import read_fleet
from polehop_runtime.docks.ledger import unpack_ledger
from polehop_runtime.formats import site_format
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.formats.rule_text import format_rule
from polehop_runtime.formats.site_format import load_site, site_document
from polehop_runtime.stored.journal import unpack_journal
from polehop_sim import scenario_format
from tests.support import ROOT, polehop

SAMPLES = Path(__file__).parent
SITE, MISSION = SAMPLES / "site-v2.json", SAMPLES / "mission-v2.msgpack"


def test_a_site_of_version_2_opens_whole():
    site = load_site(SITE)
    assert json.loads(json.dumps(site_document(site))) == json.loads(SITE.read_text())
    assert site.spans[-1] == ("T3", "T4") and site.obstacles[0].height_m == 40 and site.pads[1].is_dock
    assert [point.shot for point in site.towers[0].tour if point.shot] == ["right", "left"]


def test_a_fleet_file_with_curves_and_shots_opens_whole():
    fleet, site = read_fleet(SAMPLES / "fleet-with-shots.toml"), load_site(SITE)
    assert (fleet.types, fleet.views) == (site.fleet, site.views)
    assert (fleet.types[0].charge_curve, fleet.types[0].end) == ("cc-cv", "start")


def test_a_mission_of_version_2_keeps_its_identity_its_rule_and_its_charges():
    mission = load_mission(MISSION)
    assert (mission.site, mission.checksum.hex()) == (load_site(SITE), "81de43c3fe9a511d")
    assert format_rule(mission.rule) == "200 * HINT - DFH + CHARGE * TAPER - SHORT"
    assert mission.charge_to == ((1.0, 0.6), (1.0,))


def test_a_journal_of_version_2_adds_the_round_the_day_and_the_wait_for_a_crew():
    first, second = (unpack_journal((SAMPLES / f"journal-{n}.msgpack").read_bytes(), "") for n in (1, 2))
    assert second == replace(first, round=3, day_left_s=900.0, awaits_release=True)


def test_a_docks_ledger_keeps_its_promise():
    ledger = unpack_ledger((SAMPLES / "dock-1.msgpack").read_bytes(), "")
    assert (ledger.holder, ledger.nonce, ledger.promised, ledger.opened) == (2, 99, True, True)


def test_every_version_of_every_msgpack_format_has_a_sample():
    sources = (path.read_text("utf-8") for path in ROOT.glob("*/polehop*/**/*.py"))
    newest = dict(pair for text in sources for pair in re.findall(r'Envelope\(\s*"([a-z-]+)",\s*(\d+)', text))
    sampled = {tuple(msgpack.unpackb(path.read_bytes())[:2]) for path in SAMPLES.glob("*.msgpack")}
    assert sampled == {(name, n) for name, last in newest.items() for n in range(1, int(last) + 1)}


def test_every_version_of_a_site_and_a_scenario_has_a_sample():
    sites = {json.loads(path.read_text())["version"] for path in SAMPLES.glob("site-*.json")}
    scenarios = {
        tomllib.loads(path.read_text()).get("version", 1) for path in SAMPLES.glob("scenario-*.toml")
    }
    assert sites == set(range(1, site_format.VERSION + 1))
    assert scenarios == set(range(1, scenario_format.VERSION + 1))


@pytest.mark.parametrize(("mission", "old"), [(SAMPLES / "0.1.0" / "run", True), (MISSION, False)])
def test_only_a_site_of_version_1_is_said_to_need_making_again(tmp_path, mission, old):
    ran = polehop("export", mission, "--format", "params", "-o", tmp_path)
    assert ran.status == 0 and ("Make it again with `polehop site`" in ran.err) == old
