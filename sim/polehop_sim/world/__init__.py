"""What a simulated UAV stands on and can fly into. It shares nothing with the model that steers the UAV."""

from polehop_sim.world.of_site import world_of
from polehop_sim.world.solid import Mast, World

__all__ = ["Mast", "World", "world_of"]
