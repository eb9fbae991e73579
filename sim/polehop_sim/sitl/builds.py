"""Which autopilot a binary is, and what its simulator can stage."""

import os
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Site
from polehop_runtime.parameters.needs import pads_are_level
from polehop_sim.aircraft import Aircraft, Berth
from polehop_sim.scenario import Scenario
from polehop_sim.sitl.arducopter import RealArduCopter
from polehop_sim.sitl.instance import Launch
from polehop_sim.sitl.px4 import RealPx4
from polehop_sim.sitl.px4_setup import STARTUP, data_folder

_EMBEDDED_ONLY = ("reboot", "power-cycle")


def autopilot_of(binary: Path) -> str:
    return (
        "px4" if binary.name.startswith("px4") or (data_folder(binary) / STARTUP).is_file() else "arducopter"
    )


def start(launch: Launch, berth: Berth) -> Aircraft:
    return RealPx4(launch, berth) if autopilot_of(launch.binary) == "px4" else RealArduCopter(launch, berth)


def check_flyable(binary: Path, site: Site, scenario: Scenario) -> None:
    if os.name != "posix":
        raise InputError("--sitl needs Linux or macOS. On Windows, run polehop under WSL.")
    if not binary.is_file() or not os.access(binary, os.X_OK):
        raise InputError(f"{binary}: not a program. Give the path of a SITL binary, `arducopter` or `px4`.")
    autopilot = autopilot_of(binary)
    if autopilot == "px4" and not (data_folder(binary) / STARTUP).is_file():
        raise InputError(
            f"{binary}: PX4's start-up scripts are not in {data_folder(binary)}. "
            "Give the binary where it was built, as build/px4_sitl_default/bin/px4."
        )
    if scenario.autopilot == "px4" != autopilot:
        raise InputError(
            f"scenario {scenario.name}: it is for px4, and {binary} is not. Give a `px4` binary."
        )
    for event in scenario.events:
        if event.what in _EMBEDDED_ONLY:
            raise InputError(
                f"scenario {scenario.name}: only the embedded vehicle can '{event.what}'. Remove that event."
            )
    if autopilot == "px4" and not pads_are_level(site):
        raise InputError(
            f"{site.name}: its pads are at different heights, and the ground of PX4's simulator is level. "
            "Replay it on ArduCopter or without --sitl, or make a copy of the site with --flat."
        )
