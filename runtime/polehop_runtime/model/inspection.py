"""The one definition of what an inspection takes."""

from polehop_runtime.model.uav import Air, UavModel, hover_power


def inspection_time(model: UavModel) -> float:
    return model.inspect_time


def hold_energy(model: UavModel, air: Air, seconds: float) -> float:
    return hover_power(model, air) * seconds


def inspection_energy(model: UavModel, air: Air) -> float:
    return hold_energy(model, air, inspection_time(model))
