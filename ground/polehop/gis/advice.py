"""Warnings about a site that can be flown, but that its operator should look at first."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from polehop.gis.airspace import FreeAir
from polehop.gis.records import counted, listed
from polehop.gis.terrain import positions
from polehop_runtime.decision.build_ground import bands_of, build_ground
from polehop_runtime.decision.build_tables import spots_of
from polehop_runtime.formats.site import Pad, Site
from polehop_runtime.model.pads import PAD_RADIUS_M
from polehop_runtime.model.terrain import ground_at
from polehop_runtime.parameters.needs import crowded_pads

SPOT_GAP_M = 4.0
_TOWERS_NAMED = 12
_SHOTS_NAMED = 40


def landing_spots(site: Site) -> np.ndarray:
    """(x, y) of every spot, pad by pad."""
    return np.reshape([spots_of(site, pad) for pad in site.pads], (-1, 2))


def tour_points(site: Site) -> np.ndarray:
    """(x, y) of every point of a tour, tower by tower."""
    return np.reshape([(t.x + at.east, t.y + at.north) for t in site.towers for at in t.tour], (-1, 2))


def in_full(names: Sequence[str]) -> str:
    """Like `listed`, for names that must not be cut short."""
    rest = len(names) - _SHOTS_NAMED
    return ", ".join(names[:_SHOTS_NAMED]) + (f" and at {counted(rest, 'more tower')}" if rest > 0 else "")


def warnings_for(site: Site, air: FreeAir) -> list[str]:
    return [*_crowding(site), *_margins(site, air), *_bands(site), *_slopes(site), *_elevations(site)]


def _crowding(site: Site) -> Iterator[str]:
    spots, fleet = landing_spots(site), len(site.uavs)
    if moved := [pad.id for pad in site.pads if pad.spots and not pad.is_dock]:
        yield (
            f"a tower or a span is near {listed(moved)}, so the landing spots there are moved to the side "
            "that is clear. Start each UAV on its own spot: see the map."
        )
    clashes = {(a // fleet, b // fleet) for a, b in KDTree(spots).query_pairs(SPOT_GAP_M) if (a - b) % fleet}
    if pairs := [f"{site.pads[a].id} and {site.pads[b].id}" for a, b in sorted(clashes) if a != b]:
        yield (
            f"landing spots of different UAVs overlap at the pads {listed(pairs)}. Move them "
            f"{2 * PAD_RADIUS_M:.0f} m apart, or keep one with several bays."
        )
    if pairs := [f"{a.id} and {b.id}" for a, b in crowded_pads(site)]:
        yield (
            f"no UAV will start, because a landing spot of one pad lies at another: {listed(pairs)}. Move "
            f"them {2 * PAD_RADIUS_M:.0f} m apart, or leave one out."
        )
    if any(a == b for a, b in clashes):
        yield (
            f"with {fleet} UAVs, the landing spots at a pad are under {SPOT_GAP_M:.0f} m apart. Use fewer "
            "UAVs."
        )
    twins = [
        f"{site.towers[a].id} and {site.towers[b].id}"
        for a, b in sorted(KDTree(positions(site.towers)).query_pairs(0.5))[:100]
    ]
    if twins:
        yield f"some towers stand in one place, and each will be inspected: {listed(twins)}."


def _margins(site: Site, air: FreeAir) -> Iterator[str]:
    owners = [t.id for t in site.towers for _ in t.tour] + [pad.id for pad in site.pads for _ in site.uavs]
    places = np.vstack([tour_points(site), landing_spots(site)])
    gaps_m: dict[str, float] = {}
    for index in np.flatnonzero(~air.is_roomy(places)).tolist():
        gap_m = air.area.boundary.distance(shapely.Point(places[index]))
        gaps_m[owners[index]] = min(gap_m, gaps_m.get(owners[index], air.margin_m))
    if near := [f"{name} ({gaps_m[name]:.1f} m)" for name in sorted(gaps_m, key=gaps_m.__getitem__)]:
        yield (
            f"UAVs come nearer than {air.margin_m:.0f} m to a no-fly zone or the fence at {listed(near)}, so "
            "an error of position can take one across. Widen the zone to have such a tower set aside."
        )


def _bands(site: Site) -> Iterator[str]:
    if len(site.uavs) > (bands := bands_of(site).number):
        yield (
            f"the fleet has {len(site.uavs)} UAVs but there is room for {counted(bands, 'cruise height')} "
            f"under the ceiling of {site.heights.ceiling:g} m, so some share one. Use fewer UAVs, or change "
            "[heights]."
        )


def _slopes(site: Site) -> Iterator[str]:
    if site.elevation != "terrain":
        return
    surface, most_m = build_ground(site).surface, site.heights.clearance / 3

    def is_steep(pad: Pad) -> bool:
        middle_m = ground_at(surface, pad.x, pad.y)[0]
        return any(abs(ground_at(surface, *spot)[0] - middle_m) > most_m for spot in spots_of(site, pad))

    if steep := [pad.id for pad in site.pads if is_steep(pad)]:
        yield (
            f"the terrain is not level at {listed(steep)}: a landing spot lies over {most_m:.3g} m above or "
            "below the pad. A UAV counts its heights from where it stands, so level the pad or move it."
        )


def _elevations(site: Site) -> Iterator[str]:
    if site.elevation == "unknown":
        yield (
            "the site has no elevations, so it is taken as flat. It trains and replays, but cannot be "
            "deployed or exported for flight. Give --terrain FILE or a column of ground elevations, or "
            "--flat if it is flat."
        )


def set_aside_lines(site: Site, unless: str) -> list[str]:
    """The towers set aside for any reason but `unless`. Reasons that begin alike share a line."""
    groups = defaultdict(list)
    for tower in site.set_aside:
        if tower.reason != unless:
            groups[tuple(tower.reason.split()[:3])].append(tower)
    lines = []
    for towers in groups.values():
        if len({tower.reason for tower in towers}) > 1 and len(towers) <= _TOWERS_NAMED:
            lines += [f"set aside {tower.id}: {tower.reason}." for tower in towers]
        else:
            names = listed([tower.id for tower in towers], _TOWERS_NAMED)
            example = "" if len({tower.reason for tower in towers}) == 1 else f"; {towers[0].id}, for one"
            rest = " The site's set_aside lists them all." if len(towers) > _TOWERS_NAMED else ""
            lines.append(f"set aside {names}{example}: {towers[0].reason}.{rest}")
    return lines
