"""What ArduCopter SITL is started with: an airframe like the fleet's, parameters and arguments."""

import json
import math

from polehop_sim.aircraft import Berth
from polehop_sim.sitl.instance import Launch
from polehop_sim.sitl.terrain import SPACING_M
from polehop_sim.vehicle.battery import capacity_mah, mean_voltage, resistance_ohm
from polehop_sim.weather import FULL_WIND_HEIGHT_M

_HOVER_THROTTLE = 0.3
_WATTS_PER_KG = 118.0  # as SITL's own quadcopter, whose tuning then fits
# SITL's pack goes on below the fleet file's empty voltage. With this much more, both agree at a fifth full.
_SPARE_CAPACITY = 1.04

# What an aircraft's builder sets: a frame, sensors that look calibrated, and what it carries.
_BOARD: dict[str, float] = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    "BATT_MONITOR": 4,
    "RC_PROTOCOLS": 2,  # not UDP: no option closes that port, so whatever arrives there is ignored
    "MOT_THST_HOVER": _HOVER_THROTTLE,
    **{f"INS_ACC{imu}OFFS_{axis}": 0.001 for imu in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{imu}SCAL_{axis}": 1.001 for imu in ("", "2") for axis in "XYZ"},
    "FS_GCS_ENABLE": 1,
    "RC_FS_TIMEOUT": 3,  # the sticks come only once for each step of the harness
    "SERVO10_FUNCTION": 10,
    "SERVO9_FUNCTION": 7,
    "PLND_TYPE": 4,
    "SIM_PLD_OPTIONS": 1,  # the beacon gives its distance, or the aircraft would need a rangefinder
}
_FITTED = {
    "gimbal": {"CAM1_TYPE": 1, "MNT1_TYPE": 1},
    "fixed": {"CAM1_TYPE": 1, "MNT1_TYPE": 0},
    "none": {"CAM1_TYPE": 0, "MNT1_TYPE": 0},
}


def _top_lean(berth: Berth) -> float:
    """The lean at which SITL's drag makes it draw `max_power`, within what a multirotor can hold."""

    def thrust(lean: float) -> float:
        return math.cos(lean) + math.sin(lean) ** 3 / math.cos(lean) ** 2

    wanted = berth.rated.max_power / berth.rated.hover_power
    return min(map(math.radians, range(30, 46)), key=lambda lean: abs(thrust(lean) - wanted))


def _airframe(berth: Berth) -> dict[str, float]:
    rated, pack, lean = berth.rated, berth.scenario.battery, _top_lean(berth)
    hover_w = rated.hover_power * pack.drain
    return {
        "mass": hover_w / _WATTS_PER_KG,
        "hoverThrOut": _HOVER_THROTTLE,
        "refSpd": rated.max_airspeed,
        "refAngle": math.degrees(math.atan(math.sin(lean) / math.cos(lean) ** 2)),
        "refAlt": berth.world.ground_m(berth.x, berth.y) + FULL_WIND_HEIGHT_M,
        "mdrag_coef": 0.0,
        "refVoltage": mean_voltage(rated),
        "refCurrent": hover_w / mean_voltage(rated),
        "refBatRes": resistance_ohm(rated),
        "maxVoltage": rated.full_voltage,
        "battCapacityAh": _SPARE_CAPACITY * pack.holds * capacity_mah(rated) / 1000,
    }


def _parameters(launch: Launch, berth: Berth) -> dict[str, float]:
    rated = berth.rated
    return {
        **berth.parameters,
        **_BOARD,
        **_FITTED[berth.scenario.camera],
        "ANGLE_MAX": round(100 * math.degrees(_top_lean(berth))),
        "ATC_ANGLE_MAX": round(math.degrees(_top_lean(berth))),
        "MOT_BAT_VOLT_MAX": rated.full_voltage,
        "MOT_BAT_VOLT_MIN": 0.9 * rated.empty_voltage,
        "LOG_BACKEND_TYPE": int(launch.logging),
        "TERRAIN_ENABLE": int(launch.site.hilly),
        "TERRAIN_SPACING": SPACING_M,
        "SIM_TERRAIN": int(launch.site.hilly),
        "SIM_WIND_T": 1 if berth.weather.uniform else 0,
        "SIM_WIND_T_ALT": FULL_WIND_HEIGHT_M,
        **berth.scenario.parameters,
    }


def prepare(launch: Launch, berth: Berth, port: int) -> list[str]:
    """Write its files, and return the command to run in its folder.

    A stock binary listens on every interface, so its one link connects out and the others are closed.
    """
    launch.folder.mkdir(parents=True, exist_ok=True)
    (launch.folder / "airframe.json").write_text(
        json.dumps({key: round(x, 6) for key, x in _airframe(berth).items()})
    )
    (launch.folder / "defaults.parm").write_text(
        "".join(f"{key} {x:.9g}\n" for key, x in _parameters(launch, berth).items())
    )
    lat, lon = berth.frame.to_geo(berth.x, berth.y)
    options = {
        "--model": "+:airframe.json",
        "--defaults": "defaults.parm",
        "--speedup": f"{launch.speedup:g}",
        "--sysid": str(berth.number),
        "--home": f"{lat:.7f},{lon:.7f},{berth.world.ground_m(berth.x, berth.y):.2f},0",
        "--rc-in-port": "0",
        "--serial0": f"tcpclient:127.0.0.1:{port}",
        **{f"--serial{link}": "none" for link in (1, 2, 5, 6, 7, 8)},
    }
    return [str(launch.binary.resolve()), "--wipe", *(word for option in options.items() for word in option)]
