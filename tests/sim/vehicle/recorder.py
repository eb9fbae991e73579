"""One sortie, shaped like the runtime's, and what an autopilot makes of it.

To record a real one:  ARDUCOPTER=PATH python -m tests.sim.vehicle.recorder arducopter-VERSION  (or PX4, px4)
"""

import json
import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from polehop_runtime.mavlink.codec import mav
from tests.sim.bench import STEP_S, Bench, item

RECORDINGS = Path(__file__).parent / "recordings"


def _stop(x, y, z, hold_s=1, yaw=math.nan):
    return item("NAV_WAYPOINT", hold_s, 1.5, 0, yaw, at=(x, y, z))


def _parts(autopilot):
    """Each is timed until the autopilot reports its last item reached."""
    turn = [item("DO_GIMBAL_MANAGER_PITCHYAW", -30), item("CONDITION_YAW", 270)] * (autopilot == "arducopter")
    return {
        "take-off to 40 m": [item("NAV_TAKEOFF", 0, 0, 0, math.nan, at=(0, 0, 40))],
        "200 m level": [_stop(200, 0, 40)],
        "40 m level": [_stop(200, 40, 40)],
        "30 m to a shot": [*turn, _stop(230, 40, 40, 2, 270)],
        "the shutter": [item("DO_DIGICAM_CONTROL", p5=1), _stop(230, 40, 40, 1, 270)],
        "100 m, rising 50 m": [_stop(330, 40, 90)],
        "150 m, sinking 40 m": [_stop(330, 190, 50)],
        "40 m down": [_stop(330, 190, 10)],
    }


def record(autopilot, sitl_folder=None):
    uav, parts = Bench(sitl_folder=sitl_folder, autopilot=autopilot), _parts(autopilot)
    try:
        return _fly(uav.ready(), parts, [_stop(0, 0, 0)] * (autopilot == "arducopter"))
    finally:
        uav.model.close()


def _fly(uav, parts, home):
    landing = item("NAV_LAND", 0, 0, 0, math.nan, at=(330, 190, 0))
    items = [*home, *(each for part in parts.values() for each in part), landing]
    assert uav.upload(items) == mav.MAV_MISSION_ACCEPTED
    uav.start_mission()
    seconds, last = {}, len(home) - 1
    for name, part in parts.items():
        last += len(part)
        seconds[name] = uav.until(lambda seq=last: any(m.seq >= seq for m in uav.all("MISSION_ITEM_REACHED")))
        if name == "the shutter":
            heading = round(uav.last["GLOBAL_POSITION_INT"].hdg / 100)
    seconds["the last 10 m, until disarmed"] = uav.until(lambda: not uav.armed)
    uav.wait(12 * STEP_S)
    facts = {"photos": uav.model.photos, "mode on the ground": uav.mode, "on its spot": uav.near(330, 190)}
    return {"seconds": seconds, "heading": heading, "facts": facts}


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        recording = record(sys.argv[1].split("-")[0], Path(folder))
    (RECORDINGS / f"{sys.argv[1]}.json").write_text(json.dumps(recording, indent=1) + "\n")
