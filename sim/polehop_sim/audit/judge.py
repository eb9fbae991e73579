"""Puts every check to the logs of a mission."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Site
from polehop_sim.audit import airspace, battery, duties, gaps, heights, modes
from polehop_sim.audit.docks import shared_docks
from polehop_sim.audit.inspections import Coverage, marks_of, poor_aim
from polehop_sim.audit.landings import landings
from polehop_sim.audit.places import Places
from polehop_sim.audit.separation import closest_approach
from polehop_sim.audit.track import Track, read_track
from polehop_sim.audit.verdict import PASSES, Finding, Inspection, Photo, UavResult, Verdict, in_order
from polehop_sim.audit.wires import Obstacles, clearances
from polehop_sim.logs.log import YEAR_2000_S, Log, autopilots

_NAMED_TOWERS = 8
_MAX_ALIKE = 50  # findings of one kind for one UAV


def audit(mission: Mission, logs: Iterable[Log]) -> Verdict:
    """The verdict on a mission, from its autopilots' telemetry: in one log, one for each UAV, or more."""
    site, places, logs = mission.site, Places(mission.site), list(logs)
    heard, numbers = autopilots(logs), range(1, len(site.uavs) + 1)
    tracks = {
        uav: heights.levelled(read_track(heard[uav], places.frame, site.rated(uav - 1).battery_id), places)
        for uav in numbers
        if uav in heard
    }
    sorties = [sortie for track in tracks.values() for sortie in track.sorties]
    first_s = min((float(track.autopilot.heartbeats["time_s"][0]) for track in tracks.values()), default=0.0)
    start_s = min((armed_s for armed_s, _ in sorties), default=first_s)
    end_s = max((disarmed_s for _, disarmed_s in sorties), default=start_s)

    closest_m, passes = closest_approach(list(tracks.values()))
    warnings = [finding for finding in passes if finding.kind == "near-miss"]
    warnings += (finding for log in logs for finding in gaps.damage(log))
    if others := ", ".join(str(system) for system in heard if system not in numbers):
        message = f"The logs also hold system id {others}, which is no UAV of this mission and was left out."
        warnings.append(Finding("other-system", message))

    survey = Coverage(places, marks_of(places))
    for uav, track in tracks.items():
        level_m = None if survey.aimed else places.holding_altitudes_m(uav - 1)
        survey.add(track, site.rated(uav - 1).inspect_time, None if level_m is None else (level_m, level_m))
        warnings += _warnings(track, places, end_s)
    done, photos = survey.results()
    warnings += [*survey.warnings, *poor_aim(photos)]
    missed = sorted(set(range(len(site.towers))) - {inspection.tower for inspection in done})

    wires = Obstacles(places)
    judged = [_judge_uav(uav, tracks.get(uav), wires, done) for uav in numbers]
    for result in (result for result, _ in judged if result.uav in tracks):
        warnings += duties.wrong_end(tracks[result.uav], result.pad, places)
    violations = [finding for _, findings in judged for finding in findings]
    violations += [finding for finding in passes if finding.kind == "separation"]
    violations += shared_docks(list(tracks.values()), places)
    violations += [_missed_towers(site, missed, survey)] if missed else []
    return Verdict(
        towers=len(site.towers),
        missed=tuple(site.towers[tower].id for tower in missed),
        violations=in_order(_capped(violations)),
        warnings=in_order(_capped(warnings)),
        closest_approach_m=closest_m,
        start_s=start_s,
        time_s=end_s - start_s,
        uavs=tuple(result for result, _ in judged),
        inspections=tuple(done),
        photos=tuple(photos),
        unchecked=tuple(_unchecked(places, tracks.values(), photos)),
    )


def inspected_towers(site: Site, logs: Iterable[Log]) -> dict[str, bool]:
    """The ids of the towers that some flights inspected, each with whether they took this site's own shots.

    Those flights may have been another fleet's, so any system id counts. A log does not say which mission it
    flew. Unless it shows a side view of this site, it also gets the test of version 1, at any height from a
    tower's clearance up to the ceiling or this fleet's highest level.
    """
    places, uavs = Places(site), range(len(site.uavs))
    tracks = [
        heights.levelled(read_track(heard, places.frame), places) for heard in autopilots(logs).values()
    ]
    inspect_time = min(site.rated(uav).inspect_time for uav in uavs)
    done: list[Inspection] = []
    if marks := marks_of(places):
        survey = Coverage(places, marks)
        for track in tracks:
            survey.add(track, inspect_time)
        done, photos = survey.results()
        side_views = {(mark.tower, mark.name) for mark in marks if not mark.overhead}
        newer = {photo.uav for photo in photos if (photo.tower, photo.shot) in side_views}
        tracks = [track for track in tracks if track.uav not in newer]
    low = places.tower_tops_m + site.heights.clearance
    high = np.max(
        [places.tower_grounds_m + site.heights.ceiling, *map(places.holding_altitudes_m, uavs)], axis=0
    )
    survey = Coverage(places, [])
    for track in tracks:
        survey.add(track, inspect_time, (low, high))
    held = {site.towers[inspection.tower].id: not marks for inspection in survey.results()[0]}
    return held | {site.towers[inspection.tower].id: True for inspection in done}


def _judge_uav(
    uav: int, track: Track | None, wires: Obstacles, done: Sequence[Inspection]
) -> tuple[UavResult, list[Finding]]:
    if track is None:
        message = (
            f"No log has an autopilot with system id {uav}. Add UAV {uav}'s log, even if it stayed parked."
        )
        return UavResult(uav), [Finding("no-log", message, uav)]
    places = wires.places
    rated, landed, kept = places.site.rated(uav - 1), landings(track, places), clearances(track, wires)
    result = UavResult(
        uav,
        pad=landed.pad,
        lowest_battery=battery.lowest_battery(track, rated),
        length_m=track.length_m,
        flight_s=sum(disarmed_s - armed_s for armed_s, disarmed_s in track.sorties),
        charges=landed.arrivals,
        inspected=sum(inspection.uav == uav for inspection in done),
        highest_m=kept.highest_m,
        closest_wire_m=kept.closest_wire_m,
        over_line_s=kept.over_line_s,
        track=track,
    )
    return result, [
        *modes.failsafes(track.autopilot, acted=True),
        *battery.under_reserve(track, rated),
        *battery.unknown_battery(track, rated),
        *gaps.unseen_flight(track),
        *airspace.clearance(track, places),
        *airspace.zones(track, places),
        *kept.violations,
        *landed.violations,
        *duties.late(track),
    ]


def _warnings(track: Track, places: Places, end_s: float) -> Iterator[Finding]:
    yield from modes.failsafes(track.autopilot, acted=False)
    yield from heights.drift(track, places)
    yield from heights.datum(track, places)
    yield from modes.takeovers(track.autopilot)
    yield from modes.lost_companion(track.autopilot)
    yield from modes.alerts(track.autopilot)
    yield from battery.low_voltage(track, places.site.rated(track.uav - 1))
    yield from duties.unreleased(track, places)
    yield from gaps.wrong_clock(track)
    yield from gaps.fell_silent(track, end_s)


def _unchecked(places: Places, tracks: Collection[Track], photos: Sequence[Photo]) -> Iterator[str]:
    site = places.site
    if aside := len(site.set_aside):
        yield f"{aside:,} more tower{'s are' if aside > 1 else ' is'} set aside in the site, and not counted."
    if site.elevation == "points" and site.knows_wires:
        yield "The site has no terrain: heights over a hill or a valley between towers are not known."
    yield from heights.doubtful_pads(places)
    if astray := [str(t.uav) for t in tracks if not places.is_mapped(*t.xyz[t.armed, :2].T).all()]:
        yield f"UAV {', '.join(astray)} flew where the site has no ground: its height there is not known."
    if site.elevation == "unknown":
        yield "The site has no elevations, so clearance over hills was not checked."
    if not site.knows_wires:
        bound = " Heights above the ground are the least that they can have been." * site.hilly
        yield f"The site is of version 1 and has no spans: towers were checked, but no wires.{bound}"
    undated = [
        t for t in tracks if t.autopilot.logs[0].onboard and t.autopilot.heartbeats["time_s"][0] < YEAR_2000_S
    ]
    if undated and len(tracks) > 1:
        yield "An onboard log has no satellite time. Separation holds only if the UAVs booted together."
    if blind := [str(t.uav) for t in tracks if 2 * np.isnan(t.receiver_m[t.armed]).sum() > t.armed.sum()]:
        yield f"No satellite altitude from UAV {', '.join(blind)}: drift between two pads would go unseen."
    if site.knows_wires and (fixed := sum(photo.pitch is None for photo in photos)):
        yield f"No gimbal told its angle for {fixed:,} of {len(photos):,} shots: their pitch is unchecked."


def _missed_towers(site: Site, missed: Sequence[int], survey: Coverage) -> Finding:
    named = [f"{site.towers[tower].id} ({survey.why_missed(tower)})" for tower in missed[:_NAMED_TOWERS]]
    more = f" and {len(missed) - len(named):,} more" if len(missed) > len(named) else ""
    count = "1 tower was" if len(missed) == 1 else f"{len(missed):,} towers were"
    return Finding("towers-missed", f"{count} not inspected: {', '.join(named)}{more}.")


def _capped(findings: Iterable[Finding]) -> Iterator[Finding]:
    """A radio that drops every minute is one problem, not a thousand."""
    counts: Counter[tuple[str, int | None]] = Counter()
    for finding in findings:
        counts[finding.kind, finding.uav] += 1
        if counts[finding.kind, finding.uav] <= _MAX_ALIKE or finding.kind in PASSES:
            yield finding
    for (kind, uav), count in counts.items():
        if count > _MAX_ALIKE and kind not in PASSES:
            whose = f"UAV {uav} has" if uav else "There are"
            yield Finding(kind, f"{whose} {count - _MAX_ALIKE:,} more findings of the kind {kind}.", uav)
