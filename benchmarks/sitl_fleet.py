"""Does every UAV end on a pad, above its reserve, whatever happens on the way?"""

import math
from collections.abc import Iterator
from dataclasses import replace

from benchmarks import sitl_sites
from benchmarks.sitl_rig import Rig, Rows, outcome
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Pad
from polehop_sim.audit import Verdict, audit
from polehop_sim.audit.track import Track
from polehop_sim.logs.files import read_log
from polehop_sim.replay import Replay
from polehop_sim.scenario import EVERY_UAV, Expect, Scenario, ScenarioEvent
from polehop_sim.scenario_format import load_scenario

_UNFINISHED = Expect(allow=("towers-missed",))
_ON_THE_DOCK_M = 3.0
_DEATHS = (0.05, 0.12, 0.2, 0.3, 0.42, 0.56, 0.75)  # as shares of the calm mission


def _row(mission: Mission, result: Replay) -> tuple[dict[str, str], bool]:
    verdict, uavs = result.verdict, result.flight.uavs
    lowest = min(uav.lowest_charge for uav in uavs)
    cells = {
        "mission": result.scenario.name,
        "verdict": outcome(result),
        "towers": f"{verdict.inspected} of {verdict.towers}",
        "sorties": str(sum(uav.takeoffs for uav in uavs)),
        "on a pad": f"{sum(uav.pad is not None for uav in verdict.uavs)} of {len(uavs)}",
        "lowest charge": f"{lowest:.0%}",
        "nearest wire": f"{verdict.closest_wire_m or 0:.1f} m",
    }
    staged = any(event.what == "takeover" for event in result.scenario.events)
    if gave_up := not staged and any("Taken over" in warning.message for warning in verdict.warnings):
        cells["verdict"] += ", with a takeover that nobody made"
    safe = verdict.landed_on_pad and lowest >= mission.site.rated(0).reserve
    return cells, safe and result.held and not (gave_up or result.flight.never_happened)


def _faults(calm: Verdict) -> Iterator[Scenario]:
    def at(share: float, what: str, **choices) -> ScenarioEvent:
        return ScenarioEvent(what, at_s=calm.start_s + share * calm.time_s, when="flying", **choices)

    for share in _DEATHS:
        death = at(share, "companion-dies", uav=EVERY_UAV)
        yield Scenario(f"both companions killed at {share:.0%}", events=(death,), expect=_UNFINISHED)
    death = ScenarioEvent("companion-dies", after=0.25, when="uploading")
    yield Scenario("a companion killed in an upload", events=(death,), expect=_UNFINISHED)
    yield Scenario("both companions restarted", events=(at(0.3, "restart", uav=EVERY_UAV),))
    yield replace(load_scenario("rc-loss"), name="RC and ground station lost")
    both = at(0.3, "rc-loss", uav=EVERY_UAV, seconds=600), at(0.4, "companion-dies", uav=1)
    yield Scenario("RC lost, then a companion killed", events=both, expect=_UNFINISHED)
    for mode, words in (("loiter", "a pilot takes over"), ("rtl", "a pilot selects return")):
        yield Scenario(words, events=(at(0.15, "takeover", mode=mode),), expect=Expect(require=("takeover",)))


def fleet(rig: Rig) -> Rows:
    """Twenty missions of two UAVs."""
    roomy = sitl_sites.line(rig.folder / "roomy")
    small = sitl_sites.line(
        rig.folder / "small", battery_wh=sitl_sites.SMALL_PACK_WH, inspect_time=sitl_sites.SLOW_INSPECTION_S
    )
    calm = rig.fly(roomy, Scenario("calm"))
    yield _row(roomy, calm)
    for seed, scenario in enumerate(_faults(calm.verdict)):
        yield _row(roomy, rig.fly(roomy, scenario, seed))

    last_sortie = ScenarioEvent("companion-dies", after=0.7, when="flying")
    for scenario in (
        Scenario("recharging"),
        replace(load_scenario("companion-restart"), name="recharging, with restarts"),
        Scenario("recharging, then a companion killed", events=(last_sortie,), expect=_UNFINISHED),
    ):
        result = rig.fly(small, scenario)
        cells, safe = _row(small, result)
        yield cells, safe and any(uav.takeoffs > 1 for uav in result.flight.uavs)

    first_photo_s = min(photo.time_s for photo in calm.verdict.photos)
    hold = ScenarioEvent("hold", 1, first_photo_s, when="flying")
    for name, events in (
        ("signed start", ()),
        ("signed hold and resume", (hold, replace(hold, what="resume", at_s=hold.at_s + 20))),
        ("signed recall", (ScenarioEvent("retire", after=0.25, when="flying"),)),
    ):
        yield _row(roomy, rig.fly(roomy, Scenario(name, events=events), signed=True))


def _landings_near(track: Track, pad: Pad) -> int:
    ends = (track.xyz[track.index_at(end_s), :2] for _, end_s in track.sorties)
    return sum(math.dist(end, (pad.x, pad.y)) < _ON_THE_DOCK_M for end in ends)


def dock(rig: Rig) -> Rows:
    """With a GPS error of 1.1 m, only the beacon seats a UAV on the dock's contacts. SIH has no beacon."""
    if rig.autopilot == "px4" and rig.real:
        return
    mission = sitl_sites.dock(rig.folder / "site")
    for name, parameters in (("exact GPS", {}), ("GPS 1.1 m off", {"SIM_GPS_GLITCH_X": 1e-5}))[
        : 1 + rig.real
    ]:
        result = rig.fly(mission, Scenario(name, parameters=parameters))
        cells, safe = _row(mission, result)
        landings = [_landings_near(uav.track, mission.site.pads[0]) for uav in result.verdict.uavs]
        cells["landings on the dock"] = " and ".join(map(str, landings))
        pack_wh = mission.site.rated(0).battery_wh
        recharged = [uav.energy_wh > 1.2 * (1 - uav.lowest_charge) * pack_wh for uav in result.flight.uavs]
        yield cells, safe and all(landings) and all(recharged)


def logs(rig: Rig) -> Rows:
    """The verdict from the autopilots' own logs and from the telemetry, of a good and a bad flight."""
    if not rig.real:
        return
    mission = sitl_sites.line(rig.folder / "site")
    put_down = ScenarioEvent("takeover", 1, after=0.25, when="flying", mode="land")
    for scenario in (Scenario("calm"), Scenario("a pilot lands off the pads", events=(put_down,))):
        rig.fly(mission, scenario, autopilot_logs=True)
        folder = rig.folder_of(scenario.name)
        own = [*folder.glob("*.bin"), *folder.glob("*.ulg")]
        a, b = (audit(mission, map(read_log, sorted(paths))) for paths in (folder.glob("*.tlog"), own))
        cells = {
            "mission": scenario.name,
            "verdict, tlog and onboard log": " / ".join(
                ", ".join(sorted(v.kinds)) or "passed" for v in (a, b)
            ),
            "towers": f"{a.inspected} / {b.inspected}",
            "seconds": f"{a.time_s:.0f} / {b.time_s:.0f}",
            "highest, m": f"{a.highest_m:.1f} / {b.highest_m:.1f}",
            "lowest battery": f"{a.lowest_battery:.0%} / {b.lowest_battery:.0%}",
        }
        same = [(v.kinds, v.missed, [uav.pad for uav in v.uavs]) for v in (a, b)]
        yield cells, same[0] == same[1] and a.passed != bool(scenario.events)
