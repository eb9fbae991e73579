"""A real ArduCopter or PX4, built for software-in-the-loop, as an aircraft of the harness."""

from polehop_sim.sitl.builds import autopilot_of, check_flyable, start
from polehop_sim.sitl.instance import Launch, Sitl

__all__ = ["Launch", "Sitl", "autopilot_of", "check_flyable", "start"]
