"""A fleet at one moment, in the words and the shape that the live page shows."""

import base64
import math
from collections.abc import Iterator

import numpy as np

from polehop import words
from polehop.station.advice import without_companion
from polehop.watch.fleet import Fleet
from polehop.watch.uav import QUIET_S, STALE_S, Uav
from polehop_runtime.formats.site import Pad
from polehop_runtime.mavlink.codec import mav, text_of
from polehop_runtime.model.fleet_state import WORKING
from polehop_runtime.states import Phase
from polehop_sim.audit.docks import DOCK_RADIUS_M
from polehop_sim.audit.places import PAD_RADIUS_M

_PHASES = {
    Phase.WAITING: "waiting for an order",
    Phase.BLIND: "flying with no position",
    Phase.YIELDED: "taken over",
}


def fleet_state(fleet: Fleet, now_s: float) -> dict[str, object]:
    return {
        "mission": fleet.checksum.hex(),
        "done": base64.b64encode(np.packbits(fleet.work.done, bitorder="little").tobytes()).decode(),
        "working": len(fleet.working(now_s)),
        "finish": _finish(fleet, now_s),
        "uavs": [_uav(fleet, uav, now_s) for uav in fleet.uavs.values()],
        "pads": _pads(fleet),
    }


def _finish(fleet: Fleet, now_s: float) -> dict[str, object]:
    working = len(fleet.working(now_s))
    if fleet.work.done.all():
        return {"left_s": None, "words": "done", "note": "every tower is reported done"}
    left_s = fleet.left_s(now_s)
    if left_s is None:
        why = "too few towers to tell the pace" if working else "no UAV is known to be at work"
        return {"left_s": None, "words": "unknown", "note": why}
    about = words.duration(max(left_s, 90)) if left_s > 60 else "1 min"
    return {
        "left_s": round(left_s),
        "words": f"in {about}",
        "note": f"with {words.count(working, 'UAV')} at work",
    }


def _uav(fleet: Fleet, uav: Uav, now_s: float) -> dict[str, object]:
    def age_s(time_s: float) -> float | None:
        return round(now_s - time_s, 1) if math.isfinite(time_s) else None

    presence, notice = uav.presence if uav.has_companion else None, uav.notice
    has_target = presence and (presence.in_flight or presence.target < len(fleet.site.towers))
    return {
        "age_s": age_s(uav.heard_s),
        "armed": uav.armed,
        "phase": _phase(uav),
        "place": uav.place and [round(value, 1) for value in uav.place],
        "height_m": _height_m(fleet, uav),
        "battery": uav.battery_percent,
        "reserve": round(100 * fleet.site.rated(uav.number - 1).reserve),
        "target": presence.target if presence and has_target else None,
        "off_pad": _off_pad(fleet, uav) is not None,
        "troubles": list(_troubles(fleet, uav)),
        "alerts": [(text_of(alert.text), age_s(alert.time_s)) for alert in reversed(uav.alerts)],
        "notice": (text_of(notice.text), age_s(notice.time_s)) if notice and not notice.is_alert else None,
    }


def _phase(uav: Uav) -> str:
    if uav.phase is None or not uav.has_companion:
        return "armed" if uav.armed else "on the ground"
    if uav.phase == Phase.PARKED and uav.presence and uav.presence.status != WORKING:
        return "parked, with no work"
    return _PHASES.get(uav.phase, uav.phase.name.lower().replace("_", " "))


def _height_m(fleet: Fleet, uav: Uav) -> int | None:
    if not uav.armed or uav.place is None or uav.altitude_m is None:
        return None
    if not fleet.site.hilly:
        return round(uav.above_home_m)
    if fleet.site.ground is None:
        return None
    return round(uav.altitude_m - float(fleet.places.ground_m(*np.array(uav.place)[:, None])[0]))


def _off_pad(fleet: Fleet, uav: Uav) -> str | None:
    """Where it is, if it stands on the ground away from every pad."""
    if uav.armed or uav.place is None or not uav.has_fix or uav.heard_s - uav.positioned_s > QUIET_S:
        return None
    pad, distance_m = fleet.places.nearest_pad(*uav.place)
    if distance_m <= PAD_RADIUS_M:
        return None
    lat, lon = fleet.places.frame.to_geo(*uav.place)
    return f"{distance_m:,.0f} m from pad {pad.id}, at {lat:.5f}, {lon:.5f}"


def _troubles(fleet: Fleet, uav: Uav) -> Iterator[str]:
    """What was wrong when it was last heard."""

    def stale(time_s: float) -> bool:
        return uav.heard_s - max(time_s, uav.found_s) > STALE_S

    beat, reserve = uav.heartbeat, fleet.site.rated(uav.number - 1).reserve
    if uav.other_mission:
        yield "It carries another mission than this page shows."
    if uav.elsewhere:
        yield "It reports a position far from this site."
    if where := _off_pad(fleet, uav):
        yield f"It is on the ground away from every pad: {where}."
    if uav.battery_percent is not None and uav.armed and uav.battery_percent < round(100 * reserve, 6):
        yield f"Its battery is under the reserve of {reserve:.0%}."
    if uav.phase == Phase.YIELDED and not stale(uav.companion_s):
        yield "A pilot or a failsafe has the aircraft."
    if beat is None:
        return
    if stale(uav.autopilot_s):
        yield "Its companion is heard, but its autopilot is not."
        return
    if uav.armed and beat.system_status in (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY):
        yield "Its autopilot is in failsafe."
    if stale(uav.companion_s) and (advice := without_companion(beat)):
        yield advice[0].upper() + advice[1:]
    if not uav.has_fix:
        yield "It has no satellite fix."
    elif stale(uav.positioned_s) and not uav.elsewhere:
        yield "Its autopilot sends no position. The map may show an old one, and the log will have a gap."
    if uav.armed and stale(uav.battery_s):
        yield "It sends no battery reading."


def _pads(fleet: Fleet) -> list[dict[str, object]]:
    """Only the pads where something is going on. UAVs are listed in the order that they landed."""
    site, towers = fleet.site, len(fleet.site.towers)
    standing: dict[int, list[Uav]] = {}
    coming: dict[int, list[int]] = {}
    for uav in sorted(fleet.uavs.values(), key=lambda uav: uav.landed_s):
        if uav.armed:
            if uav.presence and uav.presence.target >= towers and uav.has_companion:
                coming.setdefault(uav.presence.target - towers, []).append(uav.number)
        elif uav.place:
            pad, distance_m = fleet.places.nearest_pad(*uav.place)
            if distance_m <= PAD_RADIUS_M:
                standing.setdefault(site.node_of[pad.id] - towers, []).append(uav)
    dead = {pad for pads in fleet.dead_pads.values() for pad in pads if pad < len(site.pads)}
    return [
        {
            "pad": index,
            "dead": index in dead,
            "coming": coming.get(index, []),
            **_queue(site.pads[index], standing.get(index, [])),
        }
        for index in sorted({*standing, *coming, *dead})
    ]


def _queue(pad: Pad, standing: list[Uav]) -> dict[str, list[int]]:
    wanting = [uav for uav in standing if uav.phase == Phase.CHARGING and uav.has_companion]
    if pad.is_dock:
        served = [
            uav for uav in standing if uav.place and math.dist(uav.place, (pad.x, pad.y)) <= DOCK_RADIUS_M
        ]
    else:
        served = wanting[: pad.bays]
    return {
        "served": [uav.number for uav in served],
        "waiting": [uav.number for uav in wanting if uav not in served],
        "parked": [uav.number for uav in standing if uav not in served and uav not in wanting],
    }
