"""Short power lines, made by `polehop site`, so that they have ground, spans and tours."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from polehop.gis.build import make_site
from polehop_runtime.formats.mission import Mission
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.ground.gis.made import fleet_file, geotiff, table


@cache
def line(pattern="corners", towers=2, uavs=1, battery_wh=100, hill_m=0, pad=(-150, -100)):
    """It runs east from the origin, and the pad lies to the south-west. The hill is under its first span."""
    ratings = {"count": uavs, "battery_wh": battery_wh, "inspect_time": 16, "charge_time": 60}
    with TemporaryDirectory() as name:
        folder, ground = Path(name), {"flat": True}
        if hill_m:
            hill = geotiff(
                folder / "g.tif",
                lambda x, y: 500 + hill_m * np.exp(-((x - 100) ** 2 + y**2) / 150**2),
                reach_m=800,
            )
            ground = {"terrain": hill}
        site = make_site(
            table(folder / "t.csv", [(200 * i, 0) for i in range(towers)], line=["a"] * towers),
            table(folder / "p.csv", [pad], "p"),
            fleet=fleet_file(folder / "f.toml", ratings, more=f'[inspection]\npattern = "{pattern}"\n'),
            **ground,
        )
    return Mission(site, NEAREST_FIRST)
