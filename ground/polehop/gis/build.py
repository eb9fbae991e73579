"""A site from an operator's files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from polehop.gis import advice, placement, vocabulary
from polehop.gis.airspace import FreeAir
from polehop.gis.coordinates import frame_for
from polehop.gis.fleet_file import FleetFile, read_fleet, resized
from polehop.gis.places import read_network, read_pads, warn_of_assumed_heights
from polehop.gis.raster import Tiles
from polehop.gis.records import Place, Raster, Report, Source, ZoneFiles, counted, listed
from polehop.gis.terrain import Landscape, positions
from polehop.gis.zones import read_zones
from polehop_runtime.decision.build_ground import tallest_m
from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import MAX_PADS, Airspace, Pad, SetAside, Site, Tower

DONE = "inspected on an earlier flight"


def make_site(
    towers: Path | str | Source,
    pads: Path | str | Source | None = None,
    *,
    place_pads: bool = False,
    fleet: Path | str | None = None,
    uavs: int | None = None,
    flat: bool = False,
    terrain: Path | str | Raster | None = None,
    zones: Path | str | ZoneFiles | None = None,
    done: Sequence[Path | str] = (),
    report: Report | None = None,
) -> Site:
    """Read towers, pads and a fleet into a site, as `polehop site` does. Bad input raises `InputError`.

    With `place_pads`, pads are proposed: from among `pads`, if that is given. Towers that are in a zone,
    inspected in one of the tlogs `done`, or out of reach end up in the site's `set_aside`. `report` collects
    what was read and left out, and the warnings.
    """
    report = Report() if report is None else report
    if flat and terrain is not None:
        raise InputError("--flat and --terrain contradict each other. Give one of them.")
    source = _source(towers)
    raster = terrain if terrain is None or isinstance(terrain, Raster) else Raster([Path(terrain)])
    ratings = FleetFile() if fleet is None else read_fleet(Path(fleet), report)
    if uavs is not None:
        ratings = replace(ratings, types=resized(ratings.types, uavs))
    report.progress(0.0, "reading")
    tower_places = read_network(source, report).towers
    warn_of_assumed_heights(tower_places, ratings.heights.tower, report)
    if pads is None and not place_pads:
        raise InputError("the site needs pads. Give --pads FILE, or --place-pads to have them proposed.")
    pad_places = [] if pads is None else read_pads(_source(pads, source), report, place_pads)
    frame = frame_for(tower_places, [] if place_pads else pad_places)
    site = _assembled(source.path.stem, tower_places, pad_places, ratings, frame, report)
    standing = site.towers

    nearby = tower_places if place_pads else tower_places + pad_places
    tiles = None if raster is None else Tiles(raster, nearby, report)
    air = FreeAir(Airspace(), frame)
    if zones is not None:
        zones = zones if isinstance(zones, ZoneFiles) else ZoneFiles([Path(zones)], source.crs)
        drawn = read_zones(zones, frame, nearby, report, ratings.heights.ceiling, _highest_m(nearby, tiles))
        air = FreeAir(drawn, frame, zones.margin_m)
    landscape = Landscape(standing, site.pads, frame, tiles, flat, report)
    objections = {tower.id: why for tower in standing if (why := air.objection(tower.x, tower.y))}
    hint = "If a polygon is the fence, give it the attribute kind=fence."
    site = _set_aside(site, objections, f"{zones}: the zones leave no tower to fly", hint)

    def laid_out(site: Site, complete: bool = True) -> Site:
        places = [*positions(site.towers).tolist(), *advice.landing_spots(site).tolist()]
        return landscape.under(replace(site, airspace=air.with_ways(places, str(zones))), complete)

    report.progress(0.3, "placing pads" if place_pads else "laying out the ground")
    unconnected: dict[str, str] = {}
    if place_pads:
        candidates = _candidates(site, standing if pads is None else None, air, landscape)
        site, unconnected = placement.with_few_pads(laid_out(candidates, False), pads is not None, report)
    site = laid_out(_with_usable_pads(site, air, str(fleet), report))
    if done:
        reasons = dict.fromkeys(_inspected(site, done, report), DONE)
        site = _set_aside(site, reasons, f"{source.path}: no tower is left to fly", "The work is done.")
    report.progress(0.8, "checking what is in reach")
    while True:  # a tower that leaves may take the cruise heights with it, and so change the reach
        site = _clearing(site, [tower for tower in standing if tower.id not in objections], ratings)
        if not (lost := {site.towers[tower].id: why for tower, why in unreachable(site)}):
            break
        lost = {tower: unconnected.get(tower, why) for tower, why in lost.items()}
        hint = "Put pads nearer, or use --place-pads."
        site = _set_aside(site, lost, f"{source.path}: no tower is reachable", hint)
    if site.heights != ratings.heights:
        report.notes.append(
            f"Raised the clearance to {site.heights.clearance:g} m, over taller towers that are set aside."
        )
    report.warnings += advice.set_aside_lines(site, unless=DONE) + advice.warnings_for(site, standing, air)
    return site


def _highest_m(places: Sequence[Place], tiles: Tiles | None) -> float | None:
    """Of all the ground that a UAV may fly over, if that is known."""
    given = [place.ground_m for place in places if place.ground_m is not None]
    if tiles is not None:
        return max([tiles.highest_m, *given])
    return max(given) if 2 * len(given) > len(places) else None


def _source(file: Path | str | Source, towers: Source | None = None) -> Source:
    source = file if isinstance(file, Source) else Source(Path(file))
    for role in source.columns:
        if role not in vocabulary.ROLES:
            raise InputError(
                f"{source.flag}column: {shown(role)} is no role. Use one of: {', '.join(vocabulary.ROLES)}."
            )
    return source if towers is None else replace(source, crs=source.crs or towers.crs, flag="--pad-")


def _assembled(
    name: str, towers: list[Place], pads: list[Place], fleet: FleetFile, frame: Frame, report: Report
) -> Site:
    """Towers and pads share one set of ids, but come from files that may both count from 1."""
    taken, prefix = {tower.id for tower in towers}, ""
    while any(prefix + pad.id in taken for pad in pads):
        prefix += "pad-"
    if prefix:
        report.warnings.append(
            f"some pads have the ids of towers, so every pad's id now begins with {prefix}."
        )
    ids = {pad.id for pad in pads}
    return Site(
        "".join(filter(str.isprintable, name))[:100] or "site",
        tuple(
            Tower(t.id, *frame.to_plane(t.lat, t.lon), t.lat, t.lon, t.ground_m, t.height_m) for t in towers
        ),
        tuple(
            Pad(prefix + p.id, *frame.to_plane(p.lat, p.lon), p.lat, p.lon, p.ground_m, p.bays, p.service)
            for p in pads
            if frame.covers(p.lat, p.lon)  # candidates may come from a whole country
        ),
        tuple(
            replace(kind, start=f"{prefix}{kind.start}") if kind.start in ids else kind
            for kind in fleet.types
        ),
        fleet.weights,
        frame,
        fleet.heights,
    )


def _set_aside(site: Site, reasons: Mapping[str, str], if_none_left: str, hint: str) -> Site:
    leaving = [
        SetAside(tower.id, tower.lat or 0.0, tower.lon or 0.0, reasons[tower.id])
        for tower in site.towers
        if tower.id in reasons
    ]
    if len(leaving) == len(site.towers):
        raise InputError(f"{if_none_left}. {leaving[0].id}, for one: {leaving[0].reason}. {hint}")
    kept = tuple(tower for tower in site.towers if tower.id not in reasons)
    return replace(site, towers=kept, set_aside=(*site.set_aside, *leaving))


def _objection(site: Site, pad: Pad, air: FreeAir) -> str | None:
    spots = [(0, 0), *advice.spot_offsets(site).tolist()]
    return next(filter(None, (air.objection(pad.x + x, pad.y + y, landing=True) for x, y in spots)), None)


def _candidates(site: Site, beside: Sequence[Tower] | None, air: FreeAir, landscape: Landscape) -> Site:
    """The site with every place that a pad could take: `beside` some towers, or else of its own pads."""
    pads = placement.near_towers(site) if beside is None else placement.beside_towers(site, beside, air)
    usable = [pad for pad in landscape.covered(pads) if _objection(site, pad, air) is None]
    if not usable:
        raise InputError(
            "no pads can be placed: no candidate is near the towers, clear of the zones and on the terrain. "
            "Check those files."
        )
    return replace(site, pads=tuple(usable))


def _with_usable_pads(site: Site, air: FreeAir, fleet_file: str, report: Report) -> Site:
    ids = [pad.id for pad in site.pads]
    if len(ids) > MAX_PADS:
        raise InputError(
            f"there are {len(ids):,} pads; the limit is {MAX_PADS:,}. Add --place-pads to choose among them."
        )
    starts = [kind.start for kind in site.fleet if kind.start is not None]
    for start in starts:
        if start not in ids:
            raise InputError(
                f"{fleet_file}: 'start' is {shown(start)}, which is no pad. Use one of: {listed(ids)}."
            )
    usable = []
    for pad in site.pads:
        if (why := _objection(site, pad, air)) is None:
            usable.append(pad)
        elif pad.id in starts or (not usable and pad is site.pads[-1]):
            raise InputError(
                f"pad {pad.id} is needed, but a landing spot there is {why}. Move the pad, or correct the "
                "zones."
            )
        else:
            report.warnings.append(f"left out pad {pad.id}: a landing spot there is {why}.")
    return replace(site, pads=tuple(usable))


def _inspected(site: Site, logs: Sequence[Path | str], report: Report) -> set[str]:
    from polehop_sim.audit import inspected_towers
    from polehop_sim.logs.files import read_log

    inspected = inspected_towers(site, [read_log(Path(log)) for log in logs])
    if inspected:
        report.notes.append(
            f"Left out {counted(len(inspected), 'tower')} inspected in {counted(len(logs), 'log')}."
        )
    else:
        report.warnings.append("the logs show no inspection of these towers. Are they from this site?")
    return inspected


def _clearing(site: Site, standing: Sequence[Tower], fleet: FleetFile) -> Site:
    """Over flat ground, legs clear the site's tallest tower; but one that is set aside may be taller."""
    if site.terrain is not None:
        return site
    extra_m = max(tower.height_m or fleet.heights.tower for tower in standing) - tallest_m(site)
    return replace(site, heights=replace(fleet.heights, clearance=fleet.heights.clearance + extra_m))
