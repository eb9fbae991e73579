"""What commands say about sites and routes."""

from collections.abc import Iterator

from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import warnings_of_age

_NAMED_TOWERS = 10


def warnings_about(site: Site) -> Iterator[str]:
    """Name what will be left undone or assumed, before any work starts."""
    yield from warnings_of_age(site)
    lost = unreachable(site)
    for tower, reason in lost[:_NAMED_TOWERS]:
        yield f"{site.name}: no UAV can reach tower {site.towers[tower].id}: {reason}."
    if len(lost) > _NAMED_TOWERS:
        yield f"{site.name}: nor {len(lost) - _NAMED_TOWERS:,} more towers. Add pads near them."
    if not site.planar and site.elevation == "unknown":
        yield (
            f"{site.name} has no elevations and is taken as flat. To deploy or export it, make the site "
            "with --terrain, or with --flat if it is."
        )


def calm_line(site: Site, flown: Flown) -> str:
    towers = f"{len(site.towers) - flown.unfinished:,} of {len(site.towers):,} towers"
    flying = f"{sum(len(route) > 1 for route in flown.routes)} of {len(site.uavs)} UAVs"
    if site.planar:
        spent = f"time {flown.time:,.1f}, distance {flown.length:,.1f}"
    else:
        spent = f"{flown.time / 3600:,.2f} h, {flown.length / 1000:,.1f} km"
    battery = "" if flown.lowest_battery is None else f", lowest battery {max(flown.lowest_battery, 0):.0%}"
    return (
        f"Calm: cost {flown.cost(site):,.2f}; {towers} by {flying}; "
        f"{spent}, {flown.charges:,} landing{'s' * (flown.charges != 1)}{battery}"
    )


def out_of_reach_notes(missions: int, draws: int) -> Iterator[str]:
    if missions:
        yield (
            f"In {missions:,} of {draws:,} missions towers were left, because the only UAV that could reach "
            "them had retired. A second UAV with that reach, or more pads, would help."
        )


def flown_warnings(flown: Flown) -> list[str]:
    return [f"{flown.stranded} of the UAVs end away from a pad."] if flown.stranded else []
