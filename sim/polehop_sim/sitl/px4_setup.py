"""What PX4 SITL is started with. Its own start-up script runs, and finds two of its parts replaced."""

import math
import os
import shlex
from pathlib import Path

from polehop_sim.aircraft import Berth
from polehop_sim.sitl.instance import Launch
from polehop_sim.vehicle.airframe import GRAVITY

STARTUP = "init.d-posix/rcS"
# Any faster, SIH does not sleep between its ticks, and flies on while the controllers wait for the core.
_TOP_SPEEDUP = 20.0
_TOP_LEAN = math.radians(30)  # at `max_airspeed`

# What an aircraft's builder sets. The start-up script stretches the timeouts by the speed-up, for a ground
# station on the wall's clock; the harness keeps the aircraft's.
_BOARD: dict[str, float] = {
    "COM_DL_LOSS_T": 10,
    "COM_RC_LOSS_T": 3.0,
    "SIM_BAT_ENABLE": 0,
    "SIM_BAT_DRAIN": 0.0,
    "IMU_GYRO_FFT_EN": 0,
    "MNT_MODE_OUT": 0,
}
_FITTED = {
    "gimbal": {"MNT_MODE_IN": 4},
    "fixed": {"MNT_MODE_IN": -1},
    "none": {"MNT_MODE_IN": -1, "TRIG_MODE": 0},
}


def data_folder(binary: Path) -> Path:
    return binary.resolve().parent.parent / "etc"


def parameters(launch: Launch, berth: Berth) -> dict[str, float]:
    lat, lon = berth.frame.to_geo(berth.x, berth.y)
    in_degrees = (data_folder(launch.binary) / "init.d-posix/px4-rc.sihsim").exists()  # from 1.16
    return {
        **berth.parameters,
        **_BOARD,
        "SIH_LOC_LAT0": lat if in_degrees else round(lat * 1e7),
        "SIH_LOC_LON0": lon if in_degrees else round(lon * 1e7),
        "SIH_LOC_H0": berth.world.ground_m(berth.x, berth.y),
        "SIH_KDV": GRAVITY * math.tan(_TOP_LEAN) / berth.rated.max_airspeed,  # its mass is 1 kg
        **(
            {"SDLOG_MODE": 0, "SDLOG_PROFILE": 1}
            if launch.logging
            else {"SDLOG_MODE": -1, "SDLOG_BACKEND": 0}
        ),
        **_FITTED[berth.scenario.camera],
        **berth.scenario.parameters,
    }


def prepare(launch: Launch, berth: Berth, port: int) -> list[str]:
    """Write its files, and return the command to run in its folder. The port also names the instance."""
    data, scripts = data_folder(launch.binary), launch.folder / "scripts"
    scripts.mkdir(parents=True, exist_ok=True)
    lines = [
        f"param set {shlex.quote(name)} {value:.10g}" for name, value in parameters(launch, berth).items()
    ]
    lines += [
        "alias uxrce_dds_client=true replay=true",
        f". {shlex.quote(str(data / 'init.d-posix/px4-rc.simulator'))}",
    ]
    (scripts / "px4-rc.simulator").write_text("\n".join(lines) + "\n")
    (scripts / "px4-rc.mavlink").write_text(
        f"mavlink start -x -u 0 -o {port} -t 127.0.0.1 -r 400000 -m custom\n"
    )
    environment = {
        "PATH": f"{scripts}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        "PX4_SIMULATOR": "sihsim",
        "PX4_SIM_MODEL": "sihsim_quadx",
        "PX4_SIM_SPEED_FACTOR": f"{min(launch.speedup, _TOP_SPEEDUP):g}",
    }
    program = str(launch.binary.resolve()), "-d", "-i", str(port), "-w", str(launch.folder), str(data)
    return ["env", "-i", *(f"{name}={value}" for name, value in environment.items()), *program]
