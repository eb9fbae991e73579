"""Each UAV's parameters, once as QGroundControl reads them and once as Mission Planner does."""

from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.commands import AUTOPILOT
from polehop_runtime.parameters.table import ParameterTable


def parameter_files(site: Site, autopilot: str) -> dict[str, str]:
    """For "arducopter" or "px4"."""
    files = {}
    for uav in range(len(site.uavs)):
        table, number = ParameterTable(site, uav, autopilot), uav + 1
        values = table.exported().items()
        head = [
            f"# polehop: UAV {number}, {autopilot}. Reboot the autopilot after loading this.",
            "# It has the names of every supported release, so skip any that the autopilot lacks.",
            *(f"# {line}" for line in _not_set([table])),
        ]
        rows = [f"{number}\t{AUTOPILOT}\t{name}\t{value:.7g}\t{_type(value)}" for name, value in values]
        files[f"uav{number}.params"] = "\n".join([*head, *rows, ""])
        files[f"uav{number}.param"] = "\n".join(
            [*head, *(f"{name},{value:.7g}" for name, value in values), ""]
        )
    return files


def left_to_the_owner(site: Site, autopilot: str) -> list[str]:
    return _not_set([ParameterTable(site, uav, autopilot) for uav in range(len(site.uavs))])


def _not_set(tables: list[ParameterTable]) -> list[str]:
    settings = [setting for table in tables for setting in table.settings]
    fitted = ", ".join(dict.fromkeys(setting.name for setting in settings if setting.fitted))
    limits = {setting.name: setting.value for setting in settings if setting.limit and setting.everywhere}
    needed = ", ".join(f"{name} {metres:g} m" for name, metres in limits.items())
    lines = [f"Set these yourself, to suit the aircraft: {fitted}."] if fitted else []
    return [*lines, f"The fence's limits are left as they are. If you use them, the mission needs {needed}."]


def _type(value: float) -> int:
    return int(mav.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mav.MAV_PARAM_TYPE_REAL32)
