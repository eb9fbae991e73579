"""The autopilots that polehop flies. Whatever differs between them is in one module each."""

from polehop_runtime.autopilots.arducopter import ArduCopter
from polehop_runtime.autopilots.common import Autopilot
from polehop_runtime.autopilots.px4 import Px4
from polehop_runtime.wire import mav

BY_FIRMWARE: dict[int, Autopilot] = {
    mav.MAV_AUTOPILOT_ARDUPILOTMEGA: ArduCopter(),
    mav.MAV_AUTOPILOT_PX4: Px4(),
}
