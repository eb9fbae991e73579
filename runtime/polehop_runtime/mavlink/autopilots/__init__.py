"""The autopilots that polehop flies. Whatever differs between them is in one module each."""

from polehop_runtime.mavlink.autopilots.arducopter import ArduCopter
from polehop_runtime.mavlink.autopilots.common import Autopilot
from polehop_runtime.mavlink.autopilots.px4 import Px4
from polehop_runtime.mavlink.codec import mav

BY_FIRMWARE: dict[int, Autopilot] = {
    mav.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduCopter(),
    mav.MAV_AUTOPILOT_PX4: Px4(),
}
