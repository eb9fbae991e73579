"""`polehop export`: a run as an onboard bundle, C99, parameters, mission files or a map."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from polehop import console, output
from polehop_runtime.errors import InputError

if TYPE_CHECKING:
    from polehop_export.fixed.sorties import Flights


class Format(StrEnum):
    BUNDLE = "bundle"
    C = "c"
    PARAMS = "params"
    PLAN = "plan"
    WAYPOINTS = "waypoints"
    KML = "kml"
    GEOJSON = "geojson"


class AutopilotName(StrEnum):
    ARDUPILOT = "ardupilot"
    PX4 = "px4"


class _Made(NamedTuple):
    files: Mapping[str, bytes | str]
    next_step: str
    towers_left: int = 0


# What counts as an earlier result. Formats can share a folder.
_RESULTS = {
    Format.BUNDLE: ["polehop.pyz"],
    Format.C: ["polehop_mission.[ch]"],
    Format.PARAMS: ["uav*.param", "uav*.params"],
    Format.PLAN: ["uav*-sortie*.plan"],
    Format.WAYPOINTS: ["uav*-sortie*.waypoints"],
    Format.KML: ["routes.kml"],
    Format.GEOJSON: ["routes.geojson"],
}
_MOST_NAMED = 4


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder made by `polehop train`.")],
    kind: Annotated[Format, typer.Option("--format", case_sensitive=False, help="What to write.")],
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write to.")],
    autopilot: Annotated[
        AutopilotName | None,
        typer.Option(case_sensitive=False, help="For params, plan and waypoints.  [default: ardupilot]"),
    ] = None,
    force: output.Force = False,
) -> None:
    """Write a run as an onboard bundle, C99, parameters, mission files or a map.

    \b
    bundle           one .pyz for a companion computer, and its systemd unit
    c                the guard, the features and the rule for a microcontroller
    params           each UAV's autopilot parameters, for QGroundControl or Mission Planner
    plan, waypoints  a fixed file for each sortie, for QGroundControl or Mission Planner
    kml, geojson     the routes for GIS

    Example: polehop export run --format plan --autopilot px4 -o sorties
    """
    from polehop_runtime.files import write_whole

    if autopilot and kind not in (Format.PARAMS, Format.PLAN, Format.WAYPOINTS):
        raise InputError(f"--autopilot: the {kind} format is the same for every autopilot. Leave it out.")
    with output.staged(folder, _RESULTS[kind], force) as stage:
        with console.progress(f"Exporting {kind}"):
            made = _make(run, kind, autopilot or AutopilotName.ARDUPILOT)
        for name, content in made.files.items():
            write_whole(stage / name, content)
    if made.towers_left:
        console.warn(f"The routes leave {made.towers_left} of the site's towers uninspected.")
    wrote = [folder / name for name in made.files]
    console.finish(wrote if len(wrote) <= _MOST_NAMED else [folder], made.next_step)
    raise typer.Exit(1 if made.towers_left else 0)


def _make(run: Path, kind: Format, autopilot: AutopilotName) -> _Made:
    if kind is Format.BUNDLE:
        return _bundle(run)
    if kind is Format.C:
        return _firmware(run)
    if kind is Format.PARAMS:
        return _parameters(run, autopilot)
    if kind in (Format.KML, Format.GEOJSON):
        return _map(run, kind)
    return _mission_files(run, kind, autopilot)


def _bundle(run: Path) -> _Made:
    from polehop_export.bundle import bundle_files
    from polehop_export.run import load_flyable, packed_mission

    load_flyable(run)
    return _Made(bundle_files(packed_mission(run)), console.command("deploy", run, "HOST..."))


def _firmware(run: Path) -> _Made:
    from polehop_export.firmware.generate import firmware_files
    from polehop_export.run import load_flyable

    files = firmware_files(load_flyable(run))
    return _Made(files, "compile the .c files with -std=c99 -ffp-contract=off; polehop.h shows the calls")


def _parameters(run: Path, autopilot: AutopilotName) -> _Made:
    from polehop_export.parameter_files import left_to_the_owner, parameter_files
    from polehop_export.run import load_flyable

    site, name = load_flyable(run).site, "px4" if autopilot is AutopilotName.PX4 else "arducopter"
    for line in left_to_the_owner(site, name):
        console.say(line)
    next_step = "load uavN.params in QGroundControl or uavN.param in Mission Planner, then reboot UAV N"
    return _Made(parameter_files(site, name), next_step)


def _flights(run: Path, for_flight: bool) -> "Flights":
    from polehop_export.fixed.sorties import Flights
    from polehop_export.run import load_flyable, load_geographic, routes_path
    from polehop_runtime.formats.routes import load_routes

    mission = (load_flyable if for_flight else load_geographic)(run)
    path = routes_path(run)
    return Flights(mission, load_routes(path, mission.site), str(path))


def _map(run: Path, kind: Format) -> _Made:
    from polehop_export.fixed.maps import geojson, kml

    flights = _flights(run, for_flight=False)
    text = (kml if kind is Format.KML else geojson)(flights)
    return _Made({f"routes.{kind}": text}, "open it in QGIS or Google Earth", flights.towers_left)


def _mission_files(run: Path, kind: Format, autopilot: AutopilotName) -> _Made:
    from polehop_export.fixed.mission_files import mission_files
    from polehop_export.fixed.sheet import NO_GUARD, SHEET_NAME

    flights = _flights(run, for_flight=True)
    files, count, warnings = mission_files(flights, kind, autopilot)
    console.say(f"{count} sortie{'s' * (count != 1)} for {autopilot}, one to a file.")
    console.say(NO_GUARD)
    for warning in warnings:
        console.warn(warning)
    next_step = f"read {SHEET_NAME}, then load each UAV's files in their order, one after each charge"
    return _Made(files, next_step, flights.towers_left)
