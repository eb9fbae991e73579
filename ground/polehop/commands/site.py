"""`polehop site`: from tower, pad, fleet, terrain and zone files to site.json."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Option
from typer.core import TyperCommand

from polehop import console
from polehop.api.sites import make_site
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

Unit = Literal["m", "ft"]
_TAKE_MANY = ("--done", "--terrain", "--zones")


class _SiteCommand(TyperCommand):
    def parse_args(self, ctx, args):  # type: ignore[no-untyped-def]
        """Let an option take all the files that follow it, as a shell's *.tlog gives them."""
        spread: list[str] = []
        has_towers = bool(args) and not args[0].startswith("-")  # else the next file may be the towers
        for word in args:
            last = [*spread[-2:-1], *(w.partition("=")[0] for w in spread[-1:] if "=" in w)]
            flag = next((f for f in last if f in _TAKE_MANY and (has_towers or f == "--done")), None)
            spread += [flag, word] if flag and not word.startswith("-") else [word]
        return super().parse_args(ctx, spread)


def _columns(pairs: Sequence[str] | None, flag: str) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs or ():
        role, equals, name = pair.partition("=")
        if not equals:
            raise InputError(f"{flag}: {shown(pair)} is not ROLE=NAME. Write it like {flag} lat=Breite.")
        if columns.setdefault(role.strip().lower(), name) != name:
            raise InputError(f"{flag}: two columns are given for {shown(role)}. Give one.")
    return columns


def site(
    towers: Annotated[Path, typer.Argument(metavar="TOWERS", help="The towers, or the overhead lines.")],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE", help="The site file.")] = Path(
        "site.json"
    ),
    pads: Annotated[Path | None, Option(metavar="FILE", help="The charging pads.")] = None,
    place_pads: Annotated[
        bool, Option("--place-pads", help="Propose pads; with --pads, choose among those.")
    ] = False,
    fleet: Annotated[
        Path | None, Option(metavar="FILE", help="UAV types in TOML. Default: four quadcopters.")
    ] = None,
    uavs: Annotated[
        int | None, Option(metavar="N", help="The number of UAVs, in place of the fleet's.")
    ] = None,
    crs: Annotated[
        str | None, Option("--crs", metavar="CRS", help="For files that name none, like EPSG:25832.")
    ] = None,
    height_unit: Annotated[
        Unit | None, Option(help="Of heights and elevations whose heading names none.")
    ] = None,
    zones: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE...",
            help="No-fly zones and a fence: a map, ED-269, ED-318, OpenAir or a fence file.",
        ),
    ] = None,
    zone_margin: Annotated[
        float | None,
        Option(
            metavar="M",
            help="To keep from zones and the fence. Default: 10, less at a tower.",
        ),
    ] = None,
    allow_zone: Annotated[
        list[str] | None, Option(metavar="NAME", help="Leave out a zone that you have permission to fly in.")
    ] = None,
    terrain: Annotated[
        list[Path] | None,
        Option(metavar="FILE...", help="Elevations: GeoTIFF or SRTM .hgt tiles, or their folder."),
    ] = None,
    terrain_unit: Annotated[Unit | None, Option(help="Of a GeoTIFF that names none.")] = None,
    nodata_height: Annotated[
        float | None,
        Option(metavar="M", help="The level of the water where the terrain has no data."),
    ] = None,
    flat: Annotated[bool, Option("--flat", help="The ground is level, so needs no elevations.")] = False,
    done: Annotated[
        list[Path] | None,
        Option(
            metavar="LOG...", help="Leave out what these flights inspected: .tlog, .bin, .ulg or a folder."
        ),
    ] = None,
    layer: Annotated[
        str | None, Option(metavar="NAME", help="Read only this layer, sheet or folder.")
    ] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="Name a column: lat, lon, x, y, geometry, id, kind, ground, height, line, bays or service.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="TEST", help="Keep what meets it: 'voltage>=110000'.")
    ] = None,
    area: Annotated[
        str | None, Option(metavar="W,S,E,N|FILE", help="Keep the towers in a box or in polygons.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Of a text file, like cp1250.")] = None,
    pad_layer: Annotated[str | None, Option(metavar="NAME", help="As --layer, for the pads.")] = None,
    pad_column: Annotated[
        list[str] | None, Option(metavar="ROLE=NAME", help="As --column, for the pads.")
    ] = None,
    pad_where: Annotated[list[str] | None, Option(metavar="TEST", help="As --where, for the pads.")] = None,
    pad_encoding: Annotated[str | None, Option(metavar="NAME", help="As --encoding, for the pads.")] = None,
    force: Annotated[bool, Option("--force", help="Replace an output file that is not a site.")] = False,
) -> None:
    """Make a site from your tower list, pads and fleet.

    Towers and pads may be CSV, TSV, XLSX, GeoJSON, KML, KMZ, GPX, OSM XML, a Shapefile (also zipped), a
    GeoPackage, .plan or .waypoints. Towers that cannot be flown are named and set aside.

    Example: polehop site towers.csv --pads pads.csv --fleet fleet.toml --terrain ground.tif -o site.json
    """
    with console.progress("Making the site") as progress:
        made = make_site(
            towers,
            output,
            pads=pads,
            place_pads=place_pads,
            fleet=fleet,
            uavs=uavs,
            terrain=terrain,
            terrain_unit=terrain_unit,
            nodata_height=nodata_height,
            flat=flat,
            zones=zones,
            zone_margin=zone_margin,
            allow_zones=allow_zone or (),
            done=done,
            crs=crs,
            height_unit=height_unit,
            layer=layer,
            columns=_columns(column, "--column"),
            where=where or (),
            area=area,
            encoding=encoding,
            pad_layer=pad_layer,
            pad_columns=_columns(pad_column, "--pad-column"),
            pad_where=pad_where or (),
            pad_encoding=pad_encoding,
            force=force,
            progress=progress,
        )
    console.tell(made.notes, made.warnings)
    console.say(made.summary)
    console.finish([output], console.command("train", output, "-o", "run"))


def register(app: typer.Typer) -> None:
    app.command(cls=_SiteCommand)(site)
