"""Writes a run as an onboard bundle, C99, parameters, mission files or a map."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

from polehop import console
from polehop.api.arguments import File, check_choice
from polehop_runtime.errors import InputError

if TYPE_CHECKING:
    from polehop_export.fixed.sorties import Flights

Format = Literal["bundle", "c", "params", "plan", "waypoints", "kml", "geojson"]
AutopilotName = Literal["ardupilot", "px4", "arducopter"]  # the last is the first, as `replay` calls it

# What counts as an earlier result. Formats can share a folder.
_RESULTS = {
    "bundle": ["polehop.pyz"],
    "c": ["polehop_mission.[ch]"],
    "params": ["uav*.param", "uav*.params"],
    "plan": ["uav*-sortie*.plan"],
    "waypoints": ["uav*-sortie*.waypoints"],
    "kml": ["routes.kml"],
    "geojson": ["routes.geojson"],
}


@dataclass(frozen=True)
class ExportResult:
    files: tuple[Path, ...]
    towers_left: int  # that fixed routes leave uninspected
    next_step: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class _Made(NamedTuple):
    files: Mapping[str, bytes | str]
    next_step: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    towers_left: int = 0


def export(
    run: File, format: Format, output: File, *, autopilot: AutopilotName | None = None, force: bool = False
) -> ExportResult:
    """Write a run into the folder `output`, as `polehop export` does. Bad input raises `InputError`.

    `autopilot` is for "params", "plan" and "waypoints", and is "ardupilot" unless it is given.
    """
    from polehop.output import staged
    from polehop_runtime.files import write_whole
    from polehop_runtime.formats.mission import load_mission
    from polehop_runtime.formats.site_format import warnings_of_age

    check_choice("--format", format, get_args(Format))
    check_choice("--autopilot", autopilot, get_args(AutopilotName))
    if autopilot and format not in ("params", "plan", "waypoints"):
        raise InputError(f"--autopilot: the {format} format is the same for every autopilot. Leave it out.")
    with staged(Path(output), _RESULTS[format], force) as stage:
        made = _make(Path(run), format, "px4" if autopilot == "px4" else "ardupilot")
        for name, content in made.files.items():
            write_whole(stage / name, content)
    warnings = (*made.warnings, *warnings_of_age(load_mission(Path(run)).site))
    if made.towers_left:
        warnings += (f"The routes leave {made.towers_left} of the site's towers uninspected.",)
    files = tuple(Path(output) / name for name in made.files)
    return ExportResult(files, made.towers_left, made.next_step, made.notes, warnings)


def _make(run: Path, kind: Format, autopilot: AutopilotName) -> _Made:
    if kind == "bundle":
        return _bundle(run)
    if kind == "c":
        return _firmware(run)
    if kind == "params":
        return _parameters(run, autopilot)
    if kind in ("kml", "geojson"):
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

    site, name = load_flyable(run).site, "px4" if autopilot == "px4" else "arducopter"
    next_step = "load uavN.params in QGroundControl or uavN.param in Mission Planner, then reboot UAV N"
    return _Made(parameter_files(site, name), next_step, tuple(left_to_the_owner(site, name)))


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
    text = (kml if kind == "kml" else geojson)(flights)
    return _Made({f"routes.{kind}": text}, "open it in QGIS or Google Earth", towers_left=flights.towers_left)


def _mission_files(run: Path, kind: Format, autopilot: AutopilotName) -> _Made:
    from polehop_export.fixed.mission_files import mission_files
    from polehop_export.fixed.sheet import NO_GUARD, SHEET_NAME

    flights = _flights(run, for_flight=True)
    files, count, warnings = mission_files(flights, kind, autopilot)
    notes = (f"{count} sortie{'s' * (count != 1)} for {autopilot}, one to a file.", NO_GUARD)
    next_step = f"read {SHEET_NAME}, then load each UAV's files in their order, one after each charge"
    return _Made(files, next_step, notes, tuple(warnings), flights.towers_left)
