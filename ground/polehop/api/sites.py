"""Makes a site file from an operator's files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from polehop.api.arguments import File, Files, check_choice, check_range, paths, texts, unshown, whole
from polehop.gis.records import FOOT_M, GROUND_M, Raster, Report, Source, ZoneFiles, counted
from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import FORMAT, save_site
from polehop_runtime.progress import Progress

_METRES = {None: None, "m": 1.0, "ft": FOOT_M}
_MARGINS_M = (1, 5000)


@dataclass(frozen=True)
class SiteResult:
    path: Path
    summary: str
    towers: tuple[str, ...]  # the ids of those to be flown
    pads: tuple[str, ...]
    uavs: int
    set_aside: Mapping[str, str]  # the reason for each tower that is not to be flown
    notes: tuple[str, ...]  # what was read, and what was left out
    warnings: tuple[str, ...]  # what a person should look at before a flight


def make_site(
    towers: File,
    output: File = "site.json",
    *,
    pads: File | None = None,
    place_pads: bool = False,
    fleet: File | None = None,
    uavs: int | None = None,
    terrain: Files | None = None,
    terrain_unit: Literal["m", "ft"] | None = None,
    nodata_height: float | None = None,
    flat: bool = False,
    zones: Files | None = None,
    zone_margin: float | None = None,
    allow_zones: str | Iterable[str] = (),
    done: Files | None = None,
    crs: str | int | None = None,
    height_unit: Literal["m", "ft"] | None = None,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: str | Iterable[str] = (),
    area: File | Sequence[float] | None = None,
    encoding: str | None = None,
    pad_layer: str | None = None,
    pad_columns: Mapping[str, str] | None = None,
    pad_where: str | Iterable[str] = (),
    pad_encoding: str | None = None,
    force: bool = False,
    progress: Progress = unshown,
) -> SiteResult:
    """Read towers, pads, a fleet, terrain and zones, and write a site file, as `polehop site` does.

    Each argument means what the option of that name does. `columns` maps a role, such as "lat", to a heading.
    Towers that cannot be flown are set aside, with their reasons. Bad input raises `InputError`.
    """
    from polehop.gis.build import make_site as make

    _check_output(Path(output), force)
    tiles, zone_files, allowed = paths(terrain), paths(zones), texts(allow_zones)
    for needed, given, options in (
        ("--terrain", tiles, {"--nodata-height": nodata_height, "--terrain-unit": terrain_unit}),
        ("--zones", zone_files, {"--zone-margin": zone_margin, "--allow-zone": allowed or None}),
    ):
        for flag, value in options.items():
            if value is not None and not given:
                raise InputError(f"{flag} has nothing to apply to. Give {needed} with it.")
    check_range("--nodata-height", nodata_height, *GROUND_M)
    check_range("--zone-margin", zone_margin, *_MARGINS_M)
    check_choice("--height-unit", height_unit, ("m", "ft"))
    check_choice("--terrain-unit", terrain_unit, ("m", "ft"))

    unit_m, report, box = _METRES[height_unit], Report(progress=progress), _area(area)
    crs = crs if crs is None or isinstance(crs, str) else f"EPSG:{whole('--crs', crs)}"
    if zones is not None and not zone_files:
        report.warnings.append(
            "the list of zone files is empty, so the site has no no-fly zone and no fence."
        )
    pad_source = None
    if pads is not None:
        pad_source = Source(
            Path(pads),
            crs,
            pad_layer,
            pad_columns or {},
            texts(pad_where),
            None,
            pad_encoding,
            "--pad-",
            unit_m,
        )
    site = make(
        Source(Path(towers), crs, layer, columns or {}, texts(where), box, encoding, "--", unit_m),
        pad_source,
        place_pads=place_pads,
        fleet=None if fleet is None else Path(fleet),
        uavs=None if uavs is None else whole("--uavs", uavs),
        flat=flat,
        terrain=Raster(tiles, nodata_height, _METRES[terrain_unit]) if tiles else None,
        zones=ZoneFiles(zone_files, crs, zone_margin, allowed) if zone_files else None,
        done=paths(done),
        report=report,
    )
    save_site(site, Path(output))
    return SiteResult(
        Path(output),
        _summary(site),
        tuple(tower.id for tower in site.towers),
        tuple(pad.id for pad in site.pads),
        len(site.uavs),
        {tower.id: tower.reason for tower in site.set_aside},
        tuple(dict.fromkeys(report.notes)),
        tuple(dict.fromkeys(report.warnings)),
    )


def _area(area: File | Sequence[float] | None) -> str | None:
    if area is None:
        return None
    return os.fspath(area) if isinstance(area, str | os.PathLike) else ",".join(map(str, area))


def _check_output(output: Path, force: bool) -> None:
    """A site is made again at will, but a slip in -o must not cost the user a tower list."""
    if output.is_dir():
        raise InputError(f"{output}: this is a folder. Give -o a file, such as site.json.")
    if output.is_file() and not force:
        try:
            with output.open("rb") as file:
                start = file.read(200)
        except OSError as error:
            raise InputError(
                f"{output}: cannot be opened ({error.strerror}). Choose another place."
            ) from None
        if start and FORMAT.encode() not in start:
            raise InputError(
                f"{output}: this file exists and is not a site. Choose another name, or add --force."
            )


def _summary(site: Site) -> str:
    from polehop.gis.coordinates import place_name

    assert site.frame is not None
    width, height = (
        (max(axis) - min(axis)) / 1000
        for axis in zip(*((node.x, node.y) for node in site.nodes), strict=True)
    )
    aside = f" ({len(site.set_aside):,} set aside)" if site.set_aside else ""
    return (
        f"Site: {counted(len(site.towers), 'tower')}{aside}, {counted(len(site.pads), 'pad')} and "
        f"{counted(len(site.uavs), 'UAV')}, over {width:.1f} by {height:.1f} km "
        f"around {place_name(site.frame.lat, site.frame.lon)}."
    )
