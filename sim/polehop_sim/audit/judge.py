"""Puts every check to the logs of a mission."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Site
from polehop_sim.audit import airspace, battery, gaps, modes
from polehop_sim.audit.camera import triggers
from polehop_sim.audit.inspections import HOLD_SHARE, Target, Visit, inspections, visits, why_missed
from polehop_sim.audit.landings import landings
from polehop_sim.audit.places import Places
from polehop_sim.audit.separation import closest_approach
from polehop_sim.audit.track import Track, read_track
from polehop_sim.audit.verdict import Finding, Inspection, UavResult, Verdict, in_order
from polehop_sim.logs.tlog import Tlog, autopilots

_NAMED_TOWERS = 8
_MAX_ALIKE = 50  # findings of one kind for one UAV


def audit(mission: Mission, logs: Iterable[Tlog]) -> Verdict:
    """The verdict on a mission, from its autopilots' telemetry: in one log, one for each UAV, or more."""
    site, places, logs = mission.site, Places(mission.site), list(logs)
    heard, numbers = autopilots(logs), range(1, len(site.uavs) + 1)
    tracks = {uav: read_track(heard[uav], places.frame) for uav in numbers if uav in heard}
    sorties = [sortie for track in tracks.values() for sortie in track.sorties]
    first_s = min((float(track.autopilot.heartbeats["time_s"][0]) for track in tracks.values()), default=0.0)
    start_s = min((armed_s for armed_s, _ in sorties), default=first_s)
    end_s = max((disarmed_s for _, disarmed_s in sorties), default=start_s)

    closest_m, warnings = closest_approach(list(tracks.values()))
    warnings += (finding for log in logs for finding in gaps.damage(log))
    if others := ", ".join(str(system) for system in heard if system not in numbers):
        message = f"The logs also hold system id {others}, which is no UAV of this mission and was left out."
        warnings.append(Finding("other-system", message))

    found: list[Visit] = []
    for uav, track in tracks.items():
        shots = triggers(track.autopilot)
        altitudes = places.holding_altitudes_m(uav - 1) + places.offset_m(track)
        hold_s = HOLD_SHARE * site.rated(uav - 1).inspect_time
        found += visits(track, shots, places, Target(altitudes, altitudes, hold_s))
        if shots and not any(shot.confirmed for shot in shots):
            message = f"UAV {uav}'s triggers were accepted, but no camera confirmed one. Check its pictures."
            warnings.append(Finding("camera", message, uav))
        warnings += _warnings(track, site, end_s)
    done = inspections(found)
    missed = sorted(set(range(len(site.towers))) - {inspection.tower for inspection in done})

    judged = [_judge_uav(uav, tracks.get(uav), places, done) for uav in numbers]
    violations = [finding for _, findings in judged for finding in findings]
    violations += [_missed_towers(site, missed, found)] if missed else []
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
    )


def inspected_towers(site: Site, logs: Iterable[Tlog]) -> set[str]:
    """The ids of the towers that some flights inspected.

    Those flights may have been another fleet's, so any system id counts, at any height from a tower's
    clearance up to the ceiling or this fleet's highest level.
    """
    places, uavs = Places(site), range(len(site.uavs))
    low = places.tower_tops_m + site.heights.clearance
    high = np.max(
        [places.tower_grounds_m + site.heights.ceiling, *map(places.holding_altitudes_m, uavs)], axis=0
    )
    hold_s = HOLD_SHARE * min(site.rated(uav).inspect_time for uav in uavs)
    found: list[Visit] = []
    for autopilot in autopilots(logs).values():
        track = read_track(autopilot, places.frame)
        offset_m = places.offset_m(track)
        found += visits(track, triggers(autopilot), places, Target(low + offset_m, high + offset_m, hold_s))
    return {site.towers[inspection.tower].id for inspection in inspections(found)}


def _judge_uav(
    uav: int, track: Track | None, places: Places, done: Sequence[Inspection]
) -> tuple[UavResult, list[Finding]]:
    if track is None:
        message = (
            f"No log has an autopilot with system id {uav}. Add UAV {uav}'s log, even if it stayed parked."
        )
        return UavResult(uav), [Finding("no-log", message, uav)]
    rated, landed = places.site.rated(uav - 1), landings(track, places)
    result = UavResult(
        uav,
        pad=landed.pad,
        lowest_battery=battery.lowest_battery(track, rated),
        length_m=track.length_m,
        flight_s=sum(disarmed_s - armed_s for armed_s, disarmed_s in track.sorties),
        charges=landed.arrivals,
        inspected=sum(inspection.uav == uav for inspection in done),
        track=track,
    )
    return result, [
        *modes.failsafes(track.autopilot),
        *battery.under_reserve(track, rated),
        *battery.unknown_battery(track, rated),
        *gaps.unseen_flight(track),
        *airspace.clearance(track, places),
        *airspace.zones(track, places),
        *landed.violations,
    ]


def _warnings(track: Track, site: Site, end_s: float) -> Iterator[Finding]:
    yield from modes.takeovers(track.autopilot)
    yield from modes.lost_companion(track.autopilot)
    yield from modes.alerts(track.autopilot)
    yield from battery.low_voltage(track, site.rated(track.uav - 1))
    yield from gaps.wrong_clock(track)
    yield from gaps.fell_silent(track, end_s)


def _missed_towers(site: Site, missed: Sequence[int], found: Sequence[Visit]) -> Finding:
    named = [
        f"{site.towers[tower].id} ({why_missed([visit for visit in found if visit.tower == tower])})"
        for tower in missed[:_NAMED_TOWERS]
    ]
    more = f" and {len(missed) - len(named):,} more" if len(missed) > len(named) else ""
    count = "1 tower was" if len(missed) == 1 else f"{len(missed):,} towers were"
    return Finding("towers-missed", f"{count} not inspected: {', '.join(named)}{more}.")


def _capped(findings: Iterable[Finding]) -> Iterator[Finding]:
    """A radio that drops every minute is one problem, not a thousand."""
    counts: Counter[tuple[str, int | None]] = Counter()
    for finding in findings:
        counts[finding.kind, finding.uav] += 1
        if counts[finding.kind, finding.uav] <= _MAX_ALIKE or finding.kind == "near-miss":
            yield finding
    for (kind, uav), count in counts.items():
        if count > _MAX_ALIKE and kind != "near-miss":
            whose = f"UAV {uav} has" if uav else "There are"
            yield Finding(kind, f"{whose} {count - _MAX_ALIKE:,} more findings of the kind {kind}.", uav)
