"""The one definition of charging."""

from polehop_runtime.model.uav import UavModel

CHARGED = 0.98  # the least share that counts as a full battery


def charge_time(model: UavModel, energy: float) -> float:
    """How long a battery that holds this much takes to fill."""
    return model.charge_time * (1 - energy / model.capacity)


def time_to_replace(model: UavModel, share: float) -> float:
    """How long it takes to put back the top share of a battery."""
    return share * model.charge_time
