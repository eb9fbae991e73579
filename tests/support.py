"""What tests of every package share: the data, small made-up sites and the command line."""

import io
import os
import random
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from polehop_runtime.formats.fleet import PlanarType, UavType
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Pad, Site, Tower

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("POLEHOP_DATA", ROOT.parent / "shared" / "data"))
FRAME = Frame(47.1, 9.5)


def data_file(name):
    """A file of the project's own data, or else of the public data: the test skips where that is absent."""
    if (ROOT / "data" / name).is_file():
        return ROOT / "data" / name
    if not (DATA / name).exists():
        pytest.skip(f"needs {name} from the public data, in ../shared/data or POLEHOP_DATA")
    return DATA / name


def geographic_site(towers, pads=((0, 0),), fleet=None, bays=None, **fields):
    """A flat site from (x, y) metres, with towers t1, t2, ... and pads c1, c2, ..."""

    def place(x, y):
        lat, lon = (round(degrees, 7) for degrees in FRAME.to_geo(x, y))
        return *FRAME.to_plane(lat, lon), lat, lon

    return Site(
        "made-up",
        tuple(Tower(f"t{i}", *place(*xy)) for i, xy in enumerate(towers, 1)),
        tuple(Pad(f"c{i}", *place(*xy), bays=bays) for i, xy in enumerate(pads, 1)),
        tuple(fleet or [UavType(count=2)]),
        frame=FRAME,
        **{"elevation": "flat", **fields},
    )


def planar_site(towers, pads=((0, 0),), uavs=1, capacity=20.0, bays=None):
    return Site(
        "made-up",
        tuple(Tower(f"t{i}", float(x), float(y)) for i, (x, y) in enumerate(towers, 1)),
        tuple(Pad(f"c{i}", float(x), float(y), bays=bays) for i, (x, y) in enumerate(pads, 1)),
        (PlanarType(uavs, None, capacity, 1.0, 2.0, 2.0),),
    )


def scattered(count, size, seed=0):
    chance = random.Random(seed)
    return [(chance.uniform(0, size), chance.uniform(0, size)) for _ in range(count)]


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def polehop(*arguments):
    """Run the command line in this process."""
    from polehop.cli import main

    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return Ran(stop.value.code or 0, out.getvalue(), err.getvalue())
