import json

import pytest

from polehop_runtime.formats.site_format import save_site
from tests.support import planar_site, polehop


@pytest.fixture
def site_file(tmp_path):
    save_site(planar_site([(3, 0), (3, 4)], uavs=2), tmp_path / "site.json")
    return tmp_path / "site.json"


@pytest.mark.parametrize("budget", [(), ("--seconds", 0.05, "--seed", 3)])
def test_plan_writes_the_cheapest_routes(site_file, tmp_path, budget):
    ran = polehop("plan", site_file, *budget, "-o", tmp_path / "routes.json")
    written = json.loads((tmp_path / "routes.json").read_text())
    assert ran.status == 0 and "routes.json" in ran.out
    assert sorted(written["routes"]) == [["c1", "t1", "c1"], ["c1", "t2", "c1"]]
    assert written["cost"] == pytest.approx(5 * 16 + 5 * 2 + 20 * 7)


def test_a_tower_out_of_reach_is_named_and_the_status_is_one(tmp_path):
    save_site(planar_site([(3, 0), (50, 0)]), tmp_path / "site.json")
    ran = polehop("plan", tmp_path / "site.json", "-o", tmp_path / "routes.json")
    assert ran.status == 1 and "t2" in ran.err
    assert json.loads((tmp_path / "routes.json").read_text())["unfinished"] == 1


@pytest.mark.parametrize("seconds", ["0", "-1", "nan", "inf"])
def test_a_budget_that_is_no_length_of_time_is_refused(site_file, tmp_path, seconds):
    ran = polehop("plan", site_file, "--seconds", seconds, "-o", tmp_path / "routes.json")
    assert ran.status == 2 and "--seconds" in ran.err and not (tmp_path / "routes.json").exists()


def test_the_routes_replace_neither_the_site_nor_a_folder(site_file, tmp_path):
    before = site_file.read_bytes()
    assert polehop("plan", site_file, "-o", site_file).status == 2
    assert polehop("plan", site_file, "-o", tmp_path).status == 2
    assert site_file.read_bytes() == before
