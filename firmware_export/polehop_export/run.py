"""Reading a run for export: its mission and its routes, checked against each other."""

from pathlib import Path

from polehop_runtime.document import shown
from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.mission import FILE_NAME, Mission, Routes, load_mission
from polehop_runtime.site import Site
from polehop_runtime.site_format import load_json

_ROUTES_FORMAT, _ROUTES_VERSION = "polehop-routes", 1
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


def load_routes(path: Path, site: Site) -> Routes:
    table = load_json(path, _MAX_BYTES, "routes file")
    if "format" in table:
        table.check_format(_ROUTES_FORMAT, _ROUTES_VERSION)

    def misfit(problem: str) -> InputError:
        return table.error(f"{problem}. These are not the routes of this mission: train again.")

    listed = table.value("routes")
    if not isinstance(listed, list) or len(listed) != len(site.uavs):
        raise misfit(f"'routes' must hold one list for each of the {len(site.uavs)} UAVs")
    visited: set[int] = set()
    routes = []
    for uav, ids in enumerate(listed):
        start = site.nodes[site.start_node(uav)].id
        if not isinstance(ids, list) or ids[:1] != [start]:
            raise misfit(f"the route of UAV {uav + 1} does not begin at its start pad {shown(start)}")
        for name in ids:
            if not isinstance(name, str) or name not in site.node_of:
                raise misfit(f"the route of UAV {uav + 1} has {shown(name)}, which is no tower or pad")
            if site.node_of[name] in visited:
                raise misfit(f"tower {shown(name)} is visited twice")
            if site.node_of[name] < len(site.towers):
                visited.add(site.node_of[name])
        routes.append(tuple(site.node_of[name] for name in ids))
    return tuple(routes)
