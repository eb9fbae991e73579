"""The world's ground, served to ArduCopter as a ground station serves it. SITL then lands on that ground."""

import math

from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.codec import Message, Writer
from polehop_sim.aircraft import Berth

SPACING_M = 20
_LEVEL_M = 25 + 1.5 * SPACING_M  # around a pad: its spots, and the grid's points that are nearest to them
_PATCH, _PATCHES_EAST, _PATCHES = 4, 8, 56  # a patch is 4 by 4 points, and a block is 7 by 8 patches
_METRES_PER_DEGREE = 111_318.845  # on ArduPilot's sphere


def answer(request: Message, site: Site, berth: Berth, writer: Writer) -> bytes:
    """A TERRAIN_DATA for each patch that a TERRAIN_REQUEST asks for."""
    step = request.grid_spacing / _METRES_PER_DEGREE
    lat, lon = request.lat / 1e7, request.lon / 1e7
    start_m = berth.world.ground_m(berth.x, berth.y)

    def height(north: int, east: int) -> int:
        place = berth.frame.to_plane(lat + north * step, lon + east * step / math.cos(math.radians(lat)))
        pad = min(((pad.x, pad.y) for pad in site.pads), key=lambda at: math.dist(at, place))
        ground_m = berth.world.ground_m(*(pad if math.dist(pad, place) < _LEVEL_M else place))
        return round(start_m) + round(ground_m - start_m)

    def patch(bit: int) -> bytes:
        north, east = (_PATCH * index for index in divmod(bit, _PATCHES_EAST))
        data = [height(north + row, east + column) for row in range(_PATCH) for column in range(_PATCH)]
        corner = {"lat": request.lat, "lon": request.lon, "grid_spacing": request.grid_spacing}
        return writer.encode("TERRAIN_DATA", gridbit=bit, data=data, **corner)

    return b"".join(patch(bit) for bit in range(_PATCHES) if request.mask >> bit & 1)
