"""What a verdict of "Passed" means, in plain words, and which parts of it a flight kept."""

from polehop_runtime.formats.site import Site
from polehop_sim.audit import Verdict
from polehop_sim.audit.places import Places
from polehop_sim.audit.separation import NEAR_MISS_M


def promises(site: Site, verdict: Verdict) -> list[tuple[str, bool]]:
    """Those that the site gives no occasion for, or that no logged flight put to the test, are left out."""
    flying = sum(uav.flight_s > 0 for uav in verdict.uavs)
    near = "wires, towers and the ground" if site.knows_wires else "towers and the ground"
    zoned, docks = site.airspace.no_fly or site.airspace.fence, any(pad.is_dock for pad in site.pads)
    listed: list[tuple[str, object, set[str]]] = [
        ("Inspect every tower", True, {"towers-missed"}),
        ("Keep each battery above its reserve", flying, {"reserve", "unknown-battery", "empty"}),
        (
            "End every flight gently on a pad",
            flying,
            {"off-pad", "still-armed", "disarmed-in-air", "hard-landing", "crash"},
        ),
        (f"Stay under the ceiling of {site.heights.ceiling:g} m", flying, {"ceiling"}),
        (f"Keep {Places(site).limit_m:.3g} m from {near}", flying, {"wire", "clearance"}),
        (f"Keep {NEAR_MISS_M:g} m between UAVs", flying and len(site.uavs) > 1, {"separation"}),
        ("Stay out of forbidden airspace", flying and zoned, {"zone"}),
        ("Use a dock one at a time", flying and docks, {"dock"}),
        ("Need no failsafe of the autopilot", flying, {"failsafe"}),
        ("Show every flight in the logs", True, {"no-log", "log-gap", "wrong-site"}),
    ]
    broken = verdict.kinds | ({"separation"} if verdict.near_misses else set())
    found = [(words, not kinds & broken) for words, applies, kinds in listed if applies or kinds & broken]
    if others := broken.difference(*(kinds for _, _, kinds in listed)):
        found.append((f"Break no other rule ({', '.join(sorted(others))})", False))
    return found
