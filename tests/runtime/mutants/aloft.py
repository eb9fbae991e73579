"""A UAV's state at one moment of a flight, set by hand so that a case takes no time."""

from polehop_runtime.core import Runtime
from polehop_runtime.flight.budget import course_slack_wh
from polehop_runtime.flight.course import Course
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.states import Intent, Phase
from tests.runtime.rig import mission

# The battery holds 100 Wh, so a Wh is a point. The guard's floor is 22.
MISSION = mission([(900, 0)], [(0, 0), (2000, 0)])
TOWER, PAD, FAR_PAD = range(3)
NOW = 1000.0
ARDUCOPTER, PX4 = mav.MAV_AUTOPILOT_ARDUPILOTMEGA, mav.MAV_AUTOPILOT_PX4


def aloft(phase=Phase.FLYING, target=TOWER, x=400.0, z=55.0, slack_wh=20.0, firmware=ARDUCOPTER):
    uav = Runtime(MISSION, 1)._uav
    seen = uav.seen
    seen.firmware, seen.armed, seen.landed_state = firmware, True, mav.MAV_LANDED_STATE_IN_AIR
    seen.x, seen.y, seen.altitude_m, seen.percent, seen.item = x, 0.0, z, 80, 1
    seen.mode = uav.autopilot.mission_mode
    uav.phase, uav.intent, uav.altitude_offset_m, uav.battery.energy_wh = phase, Intent.WORK, 0.0, 80.0
    at(uav, NOW)
    stops = uav.set_out(uav.here(), target)
    uav.loader.course = Course(uav.here(), stops, range(len(stops) + 1), 0.0)
    uav.battery.energy_wh += slack_wh - course_slack_wh(uav)
    return uav


def at(uav, now):
    """Time passes, and the telemetry stays fresh."""
    seen = uav.seen
    seen.now = seen.heartbeat_s = seen.position_s = seen.battery_s = now
    return uav


def changed(thing, **values):
    for name, value in values.items():
        assert hasattr(thing, name), name
        setattr(thing, name, value)
    return thing


def said(uav):
    return "\n".join(record["text"] for record in uav.log.records if record["event"] == "notice")


def result_of(script):
    """Run a script for one step. None if it has not ended."""
    try:
        next(script)
    except StopIteration as end:
        return end.value
    return None
