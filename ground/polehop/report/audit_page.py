"""The files that a replay or an audit leaves: the verdict, the report and two tables."""

from collections.abc import Sequence
from pathlib import Path

from polehop import words
from polehop.report.decision_log import read_decisions
from polehop.report.drawing import SERVICES
from polehop.report.events import in_words
from polehop.report.flight_data import flight_data, photo_data
from polehop.report.map_data import map_data
from polehop.report.page import Headline, KeyFigure, render
from polehop.report.promises import promises
from polehop.report.stops import stops
from polehop.report.tables import inspections_csv, shots_csv
from polehop_runtime.files import write_whole
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Site
from polehop_sim.audit import Verdict
from polehop_sim.audit.places import Places

AUDIT_FILES = ("verdict.json", "report.html", "inspections.csv", "shots.csv")


def write_audit(
    folder: Path,
    mission: Mission,
    verdict: Verdict,
    *,
    title: str = "Replay",
    subtitle: str = "",
    decisions: Path | None = None,
    staged: Sequence[tuple[float, str]] = (),
) -> list[Path]:
    """Write `AUDIT_FILES`.

    `decisions` is the folder that holds the runtimes' decision logs, and `staged` lists a scenario's events.
    """
    site, logs = mission.site, read_decisions(decisions, mission, verdict)
    data = {
        "map": map_data(site),
        "uavs": flight_data(site, verdict),
        "duration": verdict.time_s,
        "inspections": [
            (round(done.time_s - verdict.start_s, 1), done.tower, done.uav - 1)
            for done in verdict.inspections
        ],
        "ceiling": site.heights.ceiling,
        "photos": photo_data(site, verdict),
        "decisions": logs.page_data(),
    }
    page = render(
        "audit.html",
        data,
        title=title,
        subtitle=subtitle,
        site=site,
        verdict=verdict,
        headline=_headline(site, verdict),
        tiles=_tiles(site, verdict),
        promises=promises(site, verdict),
        logs=logs,
        staged=[(time_s, in_words(event)) for time_s, event in staged],
        stops=stops(site, verdict),
        service_of=SERVICES,
    )
    paths = [folder / name for name in AUDIT_FILES]
    contents = (
        verdict.to_json().encode(),
        page.encode(),
        inspections_csv(site, verdict),
        shots_csv(site, verdict),
    )
    for path, content in zip(paths, contents, strict=True):
        write_whole(path, content)
    return paths


def _headline(site: Site, verdict: Verdict) -> Headline:
    text = f"{verdict.summary()}."
    if not verdict.passed:
        return Headline("bad", f"Failed, with {words.count(len(verdict.violations), 'violation')}", text)
    tone, title = "good", f"Passed: every tower inspected in {words.duration(verdict.time_s)}"
    if verdict.near_misses:
        title = f"Passed, but two UAVs came within {verdict.closest_approach_m:.1f} m"
    if verdict.warnings:
        tone, text = "caution", f"{text} Read the {words.count(len(verdict.warnings), 'warning')} below."
    if site.elevation == "unknown" or not site.knows_wires:
        tone, text = "caution", f"{text} Not everything could be checked: see below."
    return Headline(tone, title, text)


def _tiles(site: Site, verdict: Verdict) -> list[KeyFigure]:
    flying = sum(uav.flight_s > 0 for uav in verdict.uavs)
    twice = f", {words.count(verdict.duplicates, 'duplicate')}" if verdict.duplicates else ""
    battery_broken = bool(verdict.kinds & {"reserve", "unknown-battery"})
    tiles = [
        KeyFigure("Towers", f"{verdict.inspected:,}", f"of {verdict.towers:,}{twice}", bool(verdict.missed)),
        KeyFigure("Time", words.duration(verdict.time_s), "first arming to last landing"),
        KeyFigure("Distance", words.length(site, verdict.length_m), f"by {words.count(flying, 'UAV')}"),
        KeyFigure("Charges", f"{verdict.charges:,}", "landings on a pad, the last included"),
        KeyFigure(
            "Lowest battery", words.percent(verdict.lowest_battery), words.reserves(site), battery_broken
        ),
    ]
    if verdict.closest_approach_m is not None:
        closest = f"{words.figure(verdict.closest_approach_m)} m"
        tiles.append(KeyFigure("Closest approach", closest, "between two UAVs", verdict.near_misses > 0))
    if verdict.highest_m is not None:
        ceiling = f"above the ground; ceiling {site.heights.ceiling:g} m"
        tiles.append(KeyFigure("Highest", f"{verdict.highest_m:,.0f} m", ceiling, "ceiling" in verdict.kinds))
    if verdict.closest_wire_m is not None:
        limit_m, nearest_m = Places(site).limit_m, verdict.closest_wire_m
        label = "Closest wire" if site.knows_wires else "Closest tower"
        tiles.append(KeyFigure(label, f"{nearest_m:.1f} m", f"limit {limit_m:.3g} m", nearest_m < limit_m))
    return tiles
