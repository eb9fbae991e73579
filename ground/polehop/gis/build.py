"""A site from an operator's files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from polehop.gis import advice, placement, vocabulary
from polehop.gis.airspace import FreeAir
from polehop.gis.coordinates import frame_for
from polehop.gis.fleet_file import FleetFile, read_fleet, resized
from polehop.gis.layout import Layout, set_aside
from polehop.gis.lines import Network
from polehop.gis.places import read_network, read_pads, warn_of_assumed_heights
from polehop.gis.raster import Tiles
from polehop.gis.records import Place, Raster, Report, Source, ZoneFiles, counted, listed
from polehop.gis.spans import Span, find_spans
from polehop.gis.terrain import Landscape
from polehop.gis.zones import read_zones
from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import MAX_PADS, Airspace, Pad, Site, Tower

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
    given_pads = cache(lambda: [] if pads is None else read_pads(_source(pads, source), report, place_pads))
    network = read_network(source, report, given_pads)
    tower_places = network.towers
    warn_of_assumed_heights([*tower_places, *network.supports], ratings.heights.tower, report)
    if pads is None and not place_pads:
        raise InputError("the site needs pads. Give --pads FILE, or --place-pads to have them proposed.")
    pad_places = given_pads()
    frame = frame_for(tower_places, [] if place_pads else pad_places)
    site, guessed = _assembled(source.path.stem, network, pad_places, ratings, frame, report)

    nearby = tower_places if place_pads else tower_places + pad_places
    tiles = None if raster is None else Tiles(raster, nearby, report)
    air = FreeAir(Airspace(), frame)
    if zones is not None:
        zones = zones if isinstance(zones, ZoneFiles) else ZoneFiles([Path(zones)], source.crs)
        drawn = read_zones(zones, frame, nearby, report, ratings.heights.ceiling, _highest_m(nearby, tiles))
        air = FreeAir(drawn, frame, zones.margin_m)
    layout = Layout(
        air, Landscape(site, tiles, flat, report), str(source.path), str(zones or source.path), report
    )
    site, types = layout.with_flyable_towers(site), site.fleet

    report.progress(0.3, "laying out the ground")
    site = (
        _with_candidates(site, layout, pads is not None)
        if place_pads
        else _with_pads(site, layout, str(fleet), report)
    )
    report.progress(0.4, "placing the shots")
    site = layout.with_ways(layout.with_shots(site, guessed))
    unconnected: dict[str, str] = {}
    if place_pads:
        report.progress(0.5, "placing pads")
        site, unconnected = placement.with_few_pads(site, pads is not None, report)
        site = layout.with_ways(_with_pads(replace(site, fleet=types), layout, str(fleet), report))
    if done:
        reasons = dict.fromkeys(_inspected(site, done, report), DONE)
        site = set_aside(site, reasons, f"{source.path}: no tower is left to fly", "The work is done.")
    report.progress(0.8, "checking what is in reach")
    lost = {site.towers[tower].id: why for tower, why in unreachable(site)}
    lost = {tower: unconnected.get(tower, why) for tower, why in lost.items()}
    site = set_aside(
        site, lost, f"{source.path}: no tower is reachable", "Put pads nearer, or use --place-pads."
    )
    report.warnings += advice.set_aside_lines(site, unless=DONE) + advice.warnings_for(site, air)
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
    name: str, network: Network, pads: list[Place], fleet: FleetFile, frame: Frame, report: Report
) -> tuple[Site, frozenset[Span]]:
    """The site, and those of its spans that are guesses.

    Towers and pads share one set of ids, but come from files that may both count from 1.
    """
    places = [*network.towers, *(place for place in network.supports if frame.covers(place.lat, place.lon))]
    standing = tuple(
        Tower(t.id, *frame.to_plane(t.lat, t.lon), t.lat, t.lon, t.ground_m, t.height_m) for t in places
    )
    lines = {place.id: place.lines for place in places}
    taken, prefix = {tower.id for tower in standing}, ""
    while any(prefix + pad.id in taken for pad in pads):
        prefix += "pad-"
    if prefix:
        report.warnings.append(
            f"some pads have the ids of towers, so every pad's id now begins with {prefix}."
        )
    ids = {pad.id for pad in pads}
    spans = find_spans(standing, network.spans, lines, fleet.heights.tower, report)
    site = Site(
        "".join(filter(str.isprintable, name))[:100] or "site",
        standing[: len(network.towers)],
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
        obstacles=standing[len(network.towers) :],
        spans=spans.every,
        views=fleet.views,
    )
    return site, spans.guessed


def _with_candidates(site: Site, layout: Layout, named: bool) -> Site:
    """The site with every place that a pad could take: of those that the user `named`, or beside towers."""
    pads = placement.near_towers(site) if named else placement.beside_towers(site, layout.air)
    site, _ = layout.with_pads(site, pads)
    if not site.pads:
        raise InputError(
            "no pads can be placed: no candidate is near the towers, clear of the zones and the wires, and "
            "on the terrain. Check those files."
        )
    ids = {pad.id for pad in site.pads}
    return replace(
        site, fleet=tuple(kind if kind.start in ids else replace(kind, start=None) for kind in site.fleet)
    )


def _with_pads(site: Site, layout: Layout, fleet_file: str, report: Report) -> Site:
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
    site, unfit = layout.with_pads(site, site.pads)
    for pad, why in unfit.items():
        if pad in starts or not site.pads:
            raise InputError(
                f"pad {pad} is needed, but {why}. Move the pad, or correct what stands in its way."
            )
        report.warnings.append(f"left out pad {pad}: {why}.")
    return site


def _inspected(site: Site, logs: Sequence[Path | str], report: Report) -> set[str]:
    from polehop_sim.audit import inspected_towers
    from polehop_sim.logs.files import log_files, read_log

    logs = log_files(map(Path, logs))
    inspected = inspected_towers(site, [read_log(log) for log in logs])
    if inspected:
        report.notes.append(
            f"Left out {counted(len(inspected), 'tower')} inspected in {counted(len(logs), 'log')}."
        )
    else:
        report.warnings.append("the logs show no inspection of these towers. Are they from this site?")
    if held := [tower for tower, as_asked in inspected.items() if not as_asked]:
        report.warnings.append(
            f"{counted(len(held), 'tower')} left out with only a picture from above, at any aim, as a "
            f"mission of version 1 takes it: {listed(held)}. The logs do not show this site's shots of them. "
            "If you need those, leave their logs out of --done."
        )
    return set(inspected)
