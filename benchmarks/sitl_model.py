"""Does the autopilot take the time and the energy that the model gives it?"""

import numpy as np

from benchmarks import sitl_sites
from benchmarks.sitl_rig import Rig, Rows, outcome
from polehop_export.fixed.sorties import Flights
from polehop_runtime.decision.build_tables import build_tables, model_of
from polehop_runtime.model.inspection import inspection_time
from polehop_runtime.model.site_tables import point_of
from polehop_sim.scenario import Scenario

TOLERANCE = 0.1
AIM_DEGREES = 5.0
_AT_THE_GATE_M = 1.0


def _beside(flown: float, predicted: float) -> tuple[str, bool]:
    error = flown / predicted - 1
    return f"{flown:.1f} / {predicted:.1f} ({error:+.1%})", abs(error) <= TOLERANCE


def hills(rig: Rig) -> Rows:
    """One sortie, from arming to disarming. The ground of PX4's simulator is level, so it flies no slope."""
    for make in (sitl_sites.ridge, sitl_sites.slope)[: 1 if rig.real and rig.autopilot == "px4" else 2]:
        mission = make(rig.folder / f"{make.__name__}-site")
        site, result = mission.site, rig.fly(mission, Scenario(make.__name__))
        verdict = result.verdict
        towers = (inspection.tower for inspection in verdict.inspections)
        route = site.start_node(0), *towers, site.node_of[verdict.uavs[0].pad]
        (sortie,) = Flights(mission, (route,), "").sorties
        time, in_time = _beside(verdict.time_s, sortie.time_s)
        predicted_wh = (1 - sortie.battery_left) * site.rated(0).battery_wh
        energy, in_energy = _beside(result.flight.uavs[0].energy_wh, predicted_wh)
        cells = {
            "sortie": make.__name__,
            "verdict": outcome(result),
            "seconds, flown / model": time,
            "Wh, flown / model": energy,
            "highest": f"{verdict.highest_m:.1f} m",
            "nearest wire": f"{verdict.closest_wire_m:.1f} m",
        }
        yield cells, result.passed and in_time and in_energy


def corners(rig: Rig) -> Rows:
    """A tower's time runs from reaching its gate to leaving it, so it includes the next decision."""
    mission = sitl_sites.bend(rig.folder / "site")
    site, result = mission.site, rig.fly(mission, Scenario("corners"))
    tables, model, track = build_tables(site), model_of(site, 0), result.verdict.uavs[0].track
    times = np.arange(track.time_s[0], track.time_s[-1], 0.1)  # positions come only once a second
    places = np.column_stack([np.interp(times, track.time_s, axis) for axis in track.xyz.T])
    for node, tower in enumerate(site.towers):
        photos = [photo for photo in result.verdict.photos if photo.tower == node]
        gate = point_of(tables, model, node)
        there_s = times[np.linalg.norm(places - gate[:3], axis=1) <= _AT_THE_GATE_M]
        stays = np.split(there_s, np.flatnonzero(np.diff(there_s) > 3) + 1)
        came_s = max((stay[0] for stay in stays if stay[0] <= photos[0].time_s), default=np.nan)
        left_s = min((stay[-1] for stay in stays if stay[-1] >= photos[-1].time_s), default=np.nan)
        time, in_time = _beside(left_s - came_s, inspection_time(tables, model, node))
        worst = max(photo.aim_error_deg for photo in photos)
        cells = {
            "tower": tower.id,
            "verdict": outcome(result),
            "shots": str(len(photos)),
            "worst aim": f"{worst:.1f}°",
            "seconds, flown / model": time,
        }
        yield cells, result.passed and in_time and worst <= AIM_DEGREES
