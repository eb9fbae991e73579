"""The steps that turn towers and pads on a map into a site that can be flown."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np

from polehop.gis import advice
from polehop.gis.airspace import FreeAir
from polehop.gis.barriers import barriers
from polehop.gis.bearings import line_bearings
from polehop.gis.grid import mesh_of
from polehop.gis.records import Report, counted
from polehop.gis.spans import Span
from polehop.gis.spots import Unfit, clear_spots
from polehop.gis.terrain import Landscape, positions
from polehop.gis.tours import HIGHEST_PITCH_DEG, MOVED_M, with_tours
from polehop_runtime.decision.build_ground import build_ground
from polehop_runtime.decision.build_tables import spots_of
from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Pad, SetAside, Site


def set_aside(site: Site, reasons: Mapping[str, str], if_none_left: str, hint: str = "") -> Site:
    """The site less some towers. They are not inspected, but they and their wires still stand."""
    leaving = [tower for tower in site.towers if tower.id in reasons]
    if len(leaving) == len(site.towers):
        first = leaving[0].id
        raise InputError(f"{if_none_left}. {first}, for one: {reasons[first]}. {hint}".rstrip())
    return replace(
        site,
        towers=tuple(tower for tower in site.towers if tower.id not in reasons),
        obstacles=(*site.obstacles, *(replace(tower, tour=()) for tower in leaving)),
        set_aside=(
            *site.set_aside,
            *(SetAside(t.id, t.lat or 0.0, t.lon or 0.0, reasons[t.id]) for t in leaving),
        ),
    )


class Layout:
    """`towers_file` and `zones_file` are for messages."""

    def __init__(
        self, air: FreeAir, landscape: Landscape, towers_file: str, zones_file: str, report: Report
    ) -> None:
        self.air, self._landscape, self._report = air, landscape, report
        self._towers_file, self._zones_file = towers_file, zones_file

    def with_flyable_towers(self, site: Site) -> Site:
        """Less those in a zone, or on ground that is not known."""
        zoned = {tower.id: why for tower in site.towers if (why := self.air.objection(tower.x, tower.y))}
        hint = "If a polygon is the fence, give it the attribute kind=fence."
        site = set_aside(site, zoned, f"{self._zones_file}: the zones leave no tower to fly", hint)
        towers = self._landscape.grounded(site.towers)
        blank = {
            tower.id: f"it stands {why}" for tower in towers if (why := self._landscape.objection(tower))
        }
        return set_aside(site, blank, f"{self._towers_file}: the terrain covers no tower")

    def with_pads(self, site: Site, pads: Sequence[Pad]) -> tuple[Site, dict[str, str]]:
        """The site on its ground with those of the pads that can be used, and why the others cannot."""
        pads = self._landscape.grounded(pads)
        unfit = {pad.id: f"it lies {why}" for pad in pads if (why := self._landscape.objection(pad))}
        covered = tuple(pad for pad in pads if pad.id not in unfit)
        if not covered:
            return replace(site, pads=()), unfit
        site, usable = self._landscape.under(replace(site, pads=covered)), []
        ground = build_ground(replace(site, fleet=tuple(replace(kind, start=None) for kind in site.fleet)))
        for pad in site.pads:
            try:
                usable.append(self._in_free_air(site, replace(pad, spots=clear_spots(site, ground, pad))))
            except Unfit as why:
                unfit[pad.id] = str(why)
        return replace(site, pads=tuple(usable)), unfit

    def _in_free_air(self, site: Site, pad: Pad) -> Pad:
        for x, y in [(pad.x, pad.y), *spots_of(site, pad)]:
            if why := self.air.objection(x, y, landing=True):
                raise Unfit(f"a landing spot there is {why}")
        return pad

    def with_shots(self, site: Site, guessed: Container[Span]) -> Site:
        toured = with_tours(site, self.air, line_bearings(site, guessed))
        for shots, what in (
            (toured.moved, f"moved by more than {MOVED_M:g} m, to keep clear"),
            (toured.dropped, "dropped, as there is no safe place for them or no safe way to it"),
            (
                toured.upward,
                f"aimed more than {HIGHEST_PITCH_DEG:g}° up, which most gimbals cannot tilt to. If yours "
                "cannot, raise their 'height' or lower their 'aim', or the audit will not count them",
            ),
        ):
            if shots:
                names = [f"{tower} ({', '.join(names)})" for tower, names in shots.items()]
                count = counted(sum(map(len, shots.values())), "shot")
                self._report.warnings.append(f"{count} {what}: {advice.in_full(names)}.")
        return set_aside(toured.site, toured.impossible, f"{self._towers_file}: no tower can be inspected")

    def with_ways(self, site: Site) -> Site:
        """With the ways round zones, and round wires that are too high to fly over."""
        places, mesh = _places(site), None if site.ground is None else mesh_of(site.ground)
        outlines = barriers(build_ground(site), mesh, site.heights.clearance, places)
        airspace = self.air.with_ways(places.tolist(), self._zones_file, outlines)
        return self._landscape.under(replace(site, airspace=airspace))


def _places(site: Site) -> np.ndarray:
    """Every (x, y) that a leg may start or end at."""
    docks = [pad for pad in site.pads if pad.is_dock]
    return np.vstack([advice.tour_points(site), advice.landing_spots(site), positions(docks)])
