"""What the model needs to know of a site's pads and its fleet's packs."""

from __future__ import annotations

from array import array

from polehop_runtime.formats.curves import CHARGE_CURVES, Curve
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import SERVICES, Pad, Site
from polehop_runtime.model.charging import PLUG, Chargers, hop_energy
from polehop_runtime.model.pads import PAD_RADIUS_M
from polehop_runtime.model.uav import Air, UavModel

HOP_HEIGHT_M = 10.0  # of the hop from a UAV's own spot onto a dock
HOP_PAUSES_S = 50.0  # of that hop: to lift off, stop twice, find the dock's target and land slowly


def bays_of(pad: Pad) -> int:
    """How many UAVs a pad serves at once; 0 is no limit."""
    return 1 if pad.is_dock else pad.bays or 0


def _curves(site: Site) -> list[Curve]:
    """Each once. The first is the straight one, which a planar site's UAVs have."""
    rated = (kind.charge_points() for kind in site.fleet if isinstance(kind, UavType))
    return list(dict.fromkeys([CHARGE_CURVES["linear"], *rated]))


def tapers(site: Site) -> bool:
    """Whether any pack charges at an uneven rate, so that how full it gets bears on the best routes."""
    return any(share != time for curve in _curves(site) for share, time in curve)


def build_chargers(site: Site) -> Chargers:
    services = [PLUG] * len(site.towers) + [SERVICES.index(pad.service) for pad in site.pads]
    numbers = (value for curve in _curves(site) for point in curve for value in point)
    return Chargers(array("b", services), array("d", numbers))


def with_charging(model: UavModel, site: Site, uav: int) -> UavModel:
    """Add to a geographic UAV's model how it is served on pads.

    Where a site has a dock, the floor rises by the hop onto it. So whatever the guard allows ends with enough
    for that hop, and the hop ends above the reserve.
    """
    rated, curves = site.rated(uav), _curves(site)
    hop_time = 0.0
    if any(pad.is_dock for pad in site.pads):
        hop_time = HOP_PAUSES_S + HOP_HEIGHT_M / rated.climb_speed + PAD_RADIUS_M / rated.cruise_speed
    worst = Air(0.0, 0.0, float(rated.max_wind), float(rated.max_drain))
    return model._replace(
        floor=model.floor + hop_energy(model._replace(hop_time=hop_time), worst),
        curve=float(sum(2 * len(curve) for curve in curves[: curves.index(rated.charge_points())])),
        swap_time=float(rated.swap_time),
        hop_time=hop_time,
        end_pad=float(site.start_node(uav)) if rated.end == "start" else 0.0,
    )
