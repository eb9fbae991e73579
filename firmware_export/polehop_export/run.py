"""Reading a run for export: its mission and its routes, checked against each other."""

from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.formats.mission import FILE_NAME, Mission, load_mission

_MAX_BYTES = 64_000_000


def load_geographic(run: Path) -> Mission:
    mission = load_mission(run)
    if mission.site.planar:
        raise InputError(
            f"{run}: its site is planar, with no place on Earth, so it cannot be exported or deployed. "
            "Make a geographic site with `polehop site` and train on that."
        )
    return mission


def load_flyable(run: Path) -> Mission:
    """The mission of a run, if an aircraft may be given it."""
    mission = load_geographic(run)
    if mission.site.elevation == "unknown":
        raise InputError(
            f"{run}: its site has no ground elevations, so a leg could meet a hill. Make the site again with "
            "an elevation column in the tower and pad files, with `polehop site --terrain FILE.tif`, or with "
            "`polehop site --flat` if the ground really is level. Then train again."
        )
    return mission


def packed_mission(run: Path) -> bytes:
    """The bytes of the mission file. Packing it anew could change the checksum by which peers know it."""
    return read_bytes(run / FILE_NAME if run.is_dir() else run, _MAX_BYTES, "mission file")


def routes_path(run: Path) -> Path:
    """Where the routes lie, given a run's folder or its mission file."""
    return (run if run.is_dir() else run.parent) / "routes.json"
