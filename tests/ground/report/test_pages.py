import csv
import io
import json
import re
from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest
from hypothesis import given

from benchmarks.audit import fly
from polehop.report import (
    Outcome,
    Training,
    decision_log,
    flight_data,
    training_report,
    write_audit,
)
from polehop.report.decision_log import read_decisions
from polehop.report.drawing import pen, route_lines
from polehop.report.events import in_words
from polehop.report.figures import convergence, rule_tree
from polehop.report.picture import routes_picture
from polehop.report.tables import inspections_csv
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Airspace, SetAside
from polehop_sim.audit import audit
from polehop_sim.logs.files import read_log
from polehop_sim.scenario import EVENTS
from polehop_trainer.gep import Generation
from tests.ground.report.samples import (
    BOOT,
    FORMULA,
    MARKUP,
    MISSION,
    SITE,
    TRAINING,
    decision,
    write_decisions,
    write_failed_flight,
)
from tests.sim.audit.flights import EPOCH_S, Flight, mission_of, verdict_of
from tests.strategies import rules
from tests.support import geographic_site, planar_site


def headline(training):
    return re.search(r'id="verdict">(.*?)</h2>\s*<p>(.*?)</p>', training_report(training)).groups()


def unpacked(column):
    return np.cumsum(column) / 10


def test_every_event_of_a_scenario_is_told_in_words():
    told = {event: in_words(f"UAV 2: {event}") for event in EVENTS}
    assert told["retire"] == "UAV 2: the operator recalled it (retire)."


def test_a_clean_training_run_says_how_long_it_takes():
    title, text = headline(TRAINING)
    assert title.startswith("Safe")
    assert "1 h 30 min" in text
    assert "200 rough missions" in text


def test_the_headline_owns_up_to_towers_that_are_set_aside():
    site = replace(SITE, set_aside=(SetAside("far", 47.0, 9.5, "too far"),))
    assert (
        "leaves out 1 tower" in headline(replace(TRAINING, mission=replace(TRAINING.mission, site=site)))[1]
    )


def test_a_violation_in_rough_conditions_is_not_safe():
    title, text = headline(
        replace(TRAINING, comparison=[Outcome("rule", "rough", 9, violations=2, draws=50)])
    )
    assert title == "Not safe to fly"
    assert "2 violations in 50 missions" in text


def test_a_run_with_no_plan_explains_only_the_rules_that_it_is_compared_with():
    def page(plan):
        return training_report(replace(TRAINING, mission=replace(TRAINING.mission, plan=plan)))

    assert "The follower keeps to the plan" in page(TRAINING.flown.routes)
    assert "The follower keeps to the plan" not in page(None)


def test_a_site_with_no_elevations_is_not_ready_to_fly():
    mission = replace(TRAINING.mission, site=replace(SITE, elevation="unknown"))
    assert "--terrain" in headline(replace(TRAINING, mission=mission))[1]


def test_a_stranded_classic_run_on_a_planar_site_is_reported_without_units():
    mission = mission_of(planar_site([(1, 1), (9, 9)], uavs=2))
    training = Training(mission, Flown(((2, 0), (2,)), 1.4, 0, 2.7, unfinished=1, stranded=1), classic=True)
    assert headline(training)[1].endswith("1 tower left and 1 UAV stranded off a pad.")
    shown = training_report(training).partition("<script")[0]
    assert "stranded at t1" in shown
    assert " km" not in shown


@given(rules)
def test_no_two_nodes_of_a_rules_tree_overlap(rule):
    tree = rule_tree(rule)
    edges = sorted((node.y, node.x - node.width / 2, node.x + node.width / 2) for node in tree.nodes)
    assert len(edges) == len(rule.code)
    assert all(0 <= left < right <= tree.width and y < tree.height for y, left, right in edges)
    assert all(a[0] < b[0] or a[2] < b[1] for a, b in zip(edges, edges[1:], strict=False))  # noqa: RUF007


@pytest.mark.parametrize("costs", [[5, 5, 5], [0, 0], [1e9, 120, 100], [float("inf"), 3, 2]])
def test_convergence_keeps_the_final_cost_in_view(costs):
    plot = convergence([Generation(cost, 1e12) for cost in costs])
    x, y = map(float, plot.best.split()[-1].split(","))
    _, top, right, bottom = plot.box
    assert x == right
    assert top <= y <= bottom


def test_routes_are_drawn_around_zones():
    walls = ((40, -10, 60, -10), (60, -10, 60, 50), (60, 50, 40, 50), (40, 50, 40, -10))
    corners = ((39, -11, 40, 50, 60, -10), (61, -11, 40, -10, 60, 50))
    site = geographic_site([(100, 0)], airspace=Airspace(walls=walls, corners=corners, hops=(0, 1, 0, 1)))
    assert route_lines(site, ((1, 0),))[0][1:3] == [(39, -11), (61, -11)]


def test_no_two_of_thirty_uavs_are_drawn_alike():
    assert len({pen(uav) for uav in range(30)}) == 30


def test_the_picture_shows_each_uav_in_its_colour_whatever_the_names():
    pixels = matplotlib.image.imread(
        io.BytesIO(routes_picture(replace(SITE, name="$\\x$ 四国"), TRAINING.flown))
    )
    the_map = np.rint(255 * pixels[150:-120, :, :3]).reshape(-1, 3)
    colours = {"#" + bytes(colour).hex() for colour in np.unique(the_map.astype(np.uint8), axis=0)}
    assert {pen(0).colour, pen(1).colour} <= colours
    assert pen(2).colour not in colours


def test_the_csv_says_who_inspected_each_tower_and_when(tmp_path):
    write_failed_flight(tmp_path)
    rows = list(csv.DictReader(io.StringIO((tmp_path / "inspections.csv").read_text("utf-8-sig"))))
    assert [(row["tower"], row["status"], row["uav"]) for row in rows] == [
        (MARKUP, "inspected", "1"),
        ("'" + FORMULA, "inspected", "1"),
        ("007", "inspected", "2"),
        ("Öd 4", "missed", ""),
    ]
    assert (rows[0]["time_utc"], rows[0]["elapsed_s"]) == ("2027-01-15T08:01:33Z", "90.0")


@pytest.mark.parametrize("name", ["+1", "-2", "@a", " =1", "\t=1", "a;=1", 'a;"=1'])
def test_no_name_starts_a_formula_in_a_spreadsheet(name):
    site = replace(SITE, towers=(replace(SITE.towers[0], id=name),))
    cell = list(csv.reader(io.StringIO(inspections_csv(site, verdict_of(Flight(site))).decode())))[1][0]
    assert re.search(r"'[-+=@]", cell)
    assert cell.replace("'", "") == name


def test_a_thinned_track_stays_within_two_metres_at_every_moment(tmp_path):
    verdict = write_failed_flight(tmp_path)
    track, (times, x, y, *_) = (
        verdict.uavs[0].track,
        map(unpacked, flight_data.flight_data(SITE, verdict)[0]["path"]),
    )
    assert len(times) < len(track.time_s) / 15
    for thinned, true in ((x, track.xyz[:, 0]), (y, track.xyz[:, 1])):
        assert np.abs(np.interp(track.time_s - verdict.start_s, times, thinned) - true).max() < 2


def test_a_track_over_the_budget_keeps_its_largest_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(flight_data, "_MAX_POINTS", 24)
    paths = [uav["path"] for uav in flight_data.flight_data(SITE, write_failed_flight(tmp_path))]
    assert sum(len(path[0]) for path in paths) <= 24
    assert unpacked(paths[1][1]).min() == pytest.approx(-700, abs=1)


def test_charging_is_told_from_waiting_on_the_pad(tmp_path):
    phases = flight_data.flight_data(SITE, write_failed_flight(tmp_path))[0]["phases"]
    (start, end), landed = unpacked(phases["charging"]), unpacked(phases["flying"])[1]
    assert (start - landed, end - landed) == pytest.approx((60, 180), abs=12)


def test_decisions_follow_the_autopilots_clock_through_a_reboot(tmp_path, monkeypatch):
    flight = Flight(SITE).wait(98)
    monkeypatch.setattr("tests.sim.audit.flights.EPOCH_S", flight.now_s)
    write_decisions(tmp_path, BOOT, decision(80), decision(20, "007"))
    verdict = verdict_of(flight.wait(50))
    found = read_decisions(tmp_path, MISSION, verdict).decisions
    assert [entry.time_s + verdict.start_s - EPOCH_S for entry in found] == [80, 120]


@pytest.mark.parametrize(
    ("records", "kept", "note"),
    [
        ([BOOT, decision(3), [1], {"event": "decision"}, decision("x"), decision(4, "t99")], 1, "left out 4"),
        ([BOOT | {"mission": "00"}, decision(3), BOOT, decision(4, "007")], 1, "another flight"),
        ([BOOT | {"version": 2}, decision(3)], 0, "newer format"),
    ],
)
def test_a_bad_decision_log_costs_only_its_bad_lines(tmp_path, records, kept, note):
    write_decisions(tmp_path, *records)
    logs = read_decisions(tmp_path, MISSION, verdict_of(Flight(SITE).wait(10)))
    assert len(logs.decisions) == kept
    assert note in logs.notes[0]


def test_too_many_decisions_are_thinned_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(decision_log, "_MAX_PAGE_BYTES", 600)
    write_decisions(tmp_path, *(decision(t, ("007", FORMULA)[t % 2]) for t in range(50)))
    logs = read_decisions(tmp_path, MISSION, verdict_of(Flight(SITE).wait(50)))
    assert len(json.dumps(logs.page_data(), separators=(",", ":"))) <= 600
    assert "one decision in 4" in logs.notes[0]


@pytest.mark.slow
def test_seven_thousand_towers_fit_in_ten_megabytes_with_nothing_dropped(tmp_path):
    mission, _ = fly(tmp_path, 7000, 30)
    verdict = audit(mission, map(read_log, tmp_path.glob("*.tlog")))
    write_audit(tmp_path, mission, verdict, decisions=tmp_path)
    assert verdict.inspected == 7000
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    assert "To stay small" not in (tmp_path / "report.html").read_text("utf-8")
