"""The reports in a real browser, as an operator uses them."""

from dataclasses import replace

import pytest

from polehop.report import training_report, write_audit
from polehop_runtime.formats.routes import Flown
from polehop_sim.audit import audit
from tests.ground.report.samples import (
    FORMULA,
    MARKUP,
    MISSION,
    TRAINING,
    write_failed_flight,
    write_flight_over_a_hill,
)
from tests.sim.audit.flights import mission_of
from tests.support import geographic_site, scattered

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)


# How many pixels of the routes' layer have a colour.
PAINTED = """([r, g, b]) => {
  const {data} = map.work.getContext("2d").getImageData(0, 0, map.work.width, map.work.height);
  let count = 0;
  for (let i = 0; i < data.length; i += 4) count += data[i] === r && data[i + 1] === g && data[i + 2] === b;
  return count;
}"""
BLUE, ORANGE = [0x00, 0x72, 0xB2], [0xE6, 0x9F, 0x00]


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    write_audit(folder, MISSION, audit(MISSION, []))
    (folder / "report.html").rename(folder / "empty.html")
    write_flight_over_a_hill(folder)
    (folder / "report.html").rename(folder / "hill.html")
    write_failed_flight(folder)
    (folder / "training.html").write_text(training_report(TRAINING), "utf-8")
    return folder


@pytest.fixture
def show(browser, reports):
    """Opens a report. No test passes if its page asked for anything else, or had an error."""
    page, faults = browser.new_page(offline=True), []
    page.set_default_timeout(30_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))

    def open_report(name="report", width=1280):
        page.set_viewport_size({"width": width, "height": 900})
        page.goto((reports / f"{name}.html").as_uri())
        expect(page.locator("#scale")).not_to_be_empty()
        return page

    yield open_report
    page.close()
    assert faults == []


def settled(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page


@pytest.mark.parametrize("name", ["report", "training", "empty"])
def test_names_stay_text_and_a_narrow_screen_needs_no_sideways_scroll(show, name):
    page = show(name, width=360)
    expect(page.locator("h1")).to_have_text(MARKUP)
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("#verdict").bounding_box()["y"] < 300


def test_the_map_pans_zooms_and_keeps_a_true_scale_bar(show):
    page = show("training")
    page.locator("#map").scroll_into_view_if_needed()

    def tower():
        box, (x, y) = page.locator("#map").bounding_box(), settled(page).evaluate("map.spot(1)")
        return box["x"] + 1 + x, box["y"] + 1 + y

    def apart_m():
        """Towers 0 and 1, as measured with the scale bar."""
        pixels, (length, unit) = (
            settled(page).evaluate("map.spot(0)[1] - map.spot(1)[1]"),
            page.inner_text("#scale").split(),
        )
        return (
            pixels
            / page.locator("#scale").bounding_box()["width"]
            * float(length)
            * {"m": 1, "km": 1000}[unit]
        )

    (x, y), scale = tower(), page.inner_text("#scale")
    assert apart_m() == pytest.approx(500, rel=0.02)
    page.mouse.move(x, y)
    expect(page.locator("#tip")).to_have_text(f"{FORMULA}: tower 2 of UAV 1")
    page.mouse.wheel(0, -300)
    page.mouse.wheel(0, -300)
    expect(page.locator("#scale")).not_to_have_text(scale)
    assert tower() == pytest.approx((x, y), abs=8)
    assert apart_m() == pytest.approx(500, rel=0.02)
    x, y = tower()
    page.mouse.down()
    page.mouse.move(x - 90, y + 40)
    page.mouse.up()
    assert tower() == pytest.approx((x - 90, y + 40), abs=3)
    page.click("#zoom-fit")
    expect(page.locator("#scale")).to_have_text(scale)


def test_a_large_site_slides_under_a_gesture_and_is_then_drawn_afresh(show, reports):
    mission = mission_of(geographic_site(scattered(7000, 50_000)))
    flown = Flown(((7000, *range(20), 7000), (7000,)), 1.0, 1, 1.0)
    (reports / "large.html").write_text(
        training_report(replace(TRAINING, mission=mission, flown=flown)), "utf-8"
    )
    page = show("large")
    expect(page.locator("#map canvas").first).to_have_css("transform", "none")
    slid = page.evaluate("map.view.pan(30, -20), map.slide(), map.work.style.transform")
    assert slid == "translate(30px, -20px) scale(1)"
    page.wait_for_function("map.ready && map.drawn.x === map.view.x && !map.work.style.transform")


def test_the_legend_shows_one_uav_alone(show):
    page = show("training")
    assert min(page.evaluate(PAINTED, BLUE), page.evaluate(PAINTED, ORANGE)) > 100
    page.click(".chip >> text=UAV 2")
    assert settled(page).evaluate(PAINTED, BLUE) == 0
    assert page.evaluate(PAINTED, ORANGE) > 100


def test_training_shows_the_rule_its_tree_and_the_others_beside_it(show):
    page = show("training")
    expect(page.locator("#formula")).to_have_text("TN - min(DFH, DFNT) + 2.5 * SLACK")
    expect(page.locator("#tree g")).to_have_count(9)
    expect(page.locator(".features")).to_contain_text("energy left above the reserve")
    expect(page.locator("#comparison tr", has_text="Follower")).to_contain_text(["+5.0%", "+5.0%"])
    expect(page.locator("#convergence .best")).to_be_visible()


def test_the_flight_plays_pauses_and_scrubs(show):
    page = show()
    whole = page.evaluate(PAINTED, BLUE)
    page.locator("#scrub").fill("80")
    expect(page.locator("#now")).to_have_text("0:01:20")
    expect(page.locator(".lane").first).to_contain_text("inspecting · 96%")
    expect(page.locator("#profile .lane").first).to_contain_text("55 m above the ground")
    assert 0 < page.evaluate(PAINTED, BLUE) < whole / 2
    page.select_option("#speed", "1")
    page.click("#play")
    expect(page.locator("#now")).not_to_have_text("0:01:20")
    page.click("#play:text('Pause')")
    paused = settled(page).evaluate("now")
    assert settled(page).evaluate("now") == paused
    page.locator("#scrub").fill("280")
    expect(page.locator(".lane").first).to_contain_text("charging")


def test_clicking_a_violation_jumps_to_its_moment(show):
    page = show()
    expect(page.locator("#verdict")).to_have_text("Failed, with 2 violations")
    finding = page.locator("#findings button", has_text="under its reserve")
    finding.click()
    expect(page.locator("#now")).to_have_text(finding.locator("time").inner_text())
    expect(page.locator("#timeline .lane").last).to_contain_text("12%")
    assert page.evaluate("map.view.x") == pytest.approx(-700, abs=20)


def test_clicking_a_decision_shows_its_candidates_and_what_the_guard_removed(show):
    page = show()
    page.locator("#decisions button").first.click()
    expect(page.locator("#now")).to_have_text("0:00:00")
    expect(page.locator("#decision tbody tr")).to_have_text(
        [f"{MARKUP}1.5", "007no number", "Öd 43% of a battery short"]
    )
    share = page.evaluate("decisions.all[1].time / last")
    width = page.locator("#timeline").bounding_box()["width"]
    page.locator("#timeline").click(position={"x": 46 + share * (width - 48), "y": 89})
    expect(page.locator("#decision h3")).to_have_text(f"UAV 1 chose {FORMULA}")
    assert page.evaluate("window.ran") is None


def test_a_towers_shots_are_listed_and_the_one_not_taken_is_shown_first(show):
    page = show("hill")
    expect(page.locator("#tower option:checked")).to_have_text(FORMULA)
    expect(page.locator("#shot-rows tr")).to_contain_text(["225°", "315°", "45°", "north-westnot taken"])
    page.select_option("#tower", "0")
    expect(page.locator("#shot-rows .broken")).to_have_count(0)
    when = page.locator("#shot-rows button").first
    when.click()
    expect(page.locator("#now")).to_have_text(when.inner_text())
    expect(page.locator("#profile .lane").first).to_contain_text("60 m above the ground")
    assert page.evaluate("window.ran") is None


def test_stops_tell_waiting_beside_a_dock_from_charging_in_it(show):
    rows = show("hill").locator("#stops tbody tr")
    expect(rows).to_contain_text(["beside the dock", "full charge"])
    expect(rows.last).to_contain_text("93% → 99%")


def test_the_checklist_marks_what_was_broken_and_claims_nothing_without_a_flight(show):
    expect(show().locator("#checks .broken")).to_contain_text(["every tower", "above its reserve"])
    expect(show().locator("#checks li:not(.broken)")).to_have_count(6)
    expect(show("empty").locator("#checks li:not(.broken)")).to_have_count(0)
