"""Does an autopilot take an exported .plan, keep it as it was written, and fly it with no companion?"""

import json
import math
from collections.abc import Iterator
from contextlib import closing

from benchmarks import sitl_sites
from benchmarks.sitl_rig import Rig, Rows
from polehop_export.fixed.mission_files import mission_files
from polehop_export.fixed.sorties import Flights
from polehop_runtime.formats.mission import Mission
from polehop_runtime.mavlink.codec import mav
from polehop_sim.audit import audit
from polehop_sim.logs.tlog import parse_tlog
from tests.sim.bench import Bench

_POLYGON = mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION, mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION
_CIRCLE = mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION
_LONGEST_FLIGHT_S = 1200


def _item(command: int, frame: int, params: list[float | None]) -> dict[str, float]:
    *first, x, y, z = (math.nan if value is None else value for value in params)
    scale = 1 if frame == mav.MAV_FRAME_MISSION else 1e7
    fields = {"command": command, "frame": frame, "x": round(x * scale), "y": round(y * scale), "z": z}
    return fields | {f"param{number}": value for number, value in enumerate(first, 1)}


def _placed(command: int, place: list[float], size: float = 0, frame: int = mav.MAV_FRAME_GLOBAL) -> dict:
    return _item(command, frame, [size, 0, 0, 0, *[*place, 0][:3]])


def _fence(fence: dict) -> Iterator[dict]:
    for outline in fence["polygons"]:
        for vertex in outline["polygon"]:
            yield _placed(_POLYGON[outline["inclusion"]], vertex, len(outline["polygon"]))
    for outline in fence["circles"]:
        yield _placed(_CIRCLE[outline["inclusion"]], outline["circle"]["center"], outline["circle"]["radius"])


def _lists(plan: dict) -> dict[int, list[dict]]:
    """What a ground station sends for a file, by MAV_MISSION_TYPE."""
    mission, above_home = plan["mission"], mav.MAV_FRAME_GLOBAL_RELATIVE_ALT
    items = [_item(item["command"], item["frame"], item["params"]) for item in mission["items"]]
    if mission["firmwareType"] == mav.MAV_AUTOPILOT_ARDUPILOTMEGA:
        items.insert(0, _placed(mav.MAV_CMD_NAV_WAYPOINT, mission["plannedHomePosition"]))
    rally = [_placed(mav.MAV_CMD_NAV_RALLY_POINT, at, 0, above_home) for at in plan["rallyPoints"]["points"]]
    return dict(enumerate((items, list(_fence(plan["geoFence"])), rally)))


def _kept(uav: Bench, kind: int, items: list[dict]) -> int:
    """How many come back with their command and their place. ArduCopter puts its own home first."""
    stored = uav.download(kind)

    def same(seq: int, item: dict) -> bool:
        back = stored[seq]
        if item["frame"] == mav.MAV_FRAME_MISSION or (kind, seq, item["command"]) == (0, 0, 16):
            return back.command == item["command"]
        level = abs(back.z - item["z"]) <= (1 if kind else 0.011)  # a rally point's is in whole metres
        return (
            back.command == item["command"]
            and math.hypot(back.x - item["x"], back.y - item["y"]) < 2
            and level
        )

    return sum(same(*each) for each in enumerate(items)) if len(stored) == len(items) else 0


def _plan_of(mission: Mission, autopilot: str) -> dict:
    site = mission.site
    route = site.start_node(0), *range(len(site.towers)), len(site.nodes) - 1
    made = mission_files(Flights(mission, (route,), ""), "plan", autopilot.replace("arducopter", "ardupilot"))
    return json.loads(made.files["uav1-sortie01.plan"])


def files(rig: Rig) -> Rows:
    """The fence is switched on, so the autopilot judges the route against the zones as well."""
    for make in (sitl_sites.zoned, sitl_sites.ridge):
        mission, folder = make(rig.folder / make.__name__), rig.folder / make.__name__ / "sitl"
        lists = _lists(_plan_of(mission, rig.autopilot))
        fenced = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4} if rig.autopilot == "arducopter" and lists[1] else {}
        binary = rig.binary if rig.real else None
        uav = Bench(None, binary and folder, mission.site, binary, autopilot=rig.autopilot, parameters=fenced)
        with closing(uav.model):
            uav.ready().command("SET_MESSAGE_INTERVAL", mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS, 1e6)
            taken = all(uav.upload(lists[kind], kind) == mav.MAV_MISSION_ACCEPTED for kind in (1, 2, 0))
            kept = [(_kept(uav, kind, items), len(items)) for kind, items in lists.items()]
            uav.start_mission()
            uav.until(lambda uav=uav: not uav.armed, _LONGEST_FLIGHT_S)
            uav.wait(5)
        (folder.parent / "uav1.tlog").write_bytes(uav.tlog)
        verdict = audit(mission, [parse_tlog(uav.tlog, "uav1.tlog")])
        cells = {
            "file": make.__name__,
            **{
                f"{name} read back": f"{good} of {sent}"
                for name, (good, sent) in zip(("mission", "fence", "rally"), kept, strict=True)
            },
            "verdict": ", ".join(sorted(verdict.kinds)) or "passed",
            "towers": f"{verdict.inspected} of {verdict.towers}",
        }
        yield cells, taken and verdict.passed and all(good == sent for good, sent in kept)
