"""A real ArduCopter, built for software-in-the-loop, as an aircraft of the harness."""

from polehop_sim.sitl.instance import Sitl
from polehop_sim.sitl.launch import check_flyable

__all__ = ["Sitl", "check_flyable"]
