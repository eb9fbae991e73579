"""What an autopilot can store: the least of the supported releases, on a common flight controller."""

from typing import NamedTuple

from polehop_runtime.mavlink.codec import mav


class Storage(NamedTuple):
    firmware: int  # MAV_AUTOPILOT
    items: int
    rally_points: int
    fence_room: int  # in the units of the three sizes below
    polygon_size: int  # apart from its vertices
    vertex_size: int
    circle_size: int


STORAGE = {
    # With 16 kB of storage. Home takes one of its 650 items, and a header 5 of its 560 bytes of fence.
    "ardupilot": Storage(mav.MAV_AUTOPILOT_ARDUPILOTMEGA, 649, 46, 555, 2, 8, 13),
    # In 1.14 a count takes one of its 8 rally points and one of its 64 fence points.
    "px4": Storage(mav.MAV_AUTOPILOT_PX4, 500, 7, 63, 0, 1, 1),
}
