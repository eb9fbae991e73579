"""A mission of a few simulated minutes, in which both UAVs must recharge."""

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import FILE_NAME, Mission, pack_mission
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.support import geographic_site


def small_mission(towers=10, uavs=2):
    places = [((-1) ** i * (60 + 25 * i), 40) for i in range(towers)]
    fleet = [UavType(count=uavs, battery_wh=40, inspect_time=20, charge_time=60)]
    return Mission(geographic_site(places, fleet=fleet), NEAREST_FIRST)


def run_folder(folder, mission=None):
    folder.mkdir(exist_ok=True)
    (folder / FILE_NAME).write_bytes(pack_mission(mission or small_mission()))
    return folder
