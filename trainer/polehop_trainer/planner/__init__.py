"""Plans routes of least cost: ruin and recreate under annealing, with pads placed by dynamic programming."""

from polehop_trainer.planner.schedule import plan, with_partial_charges

__all__ = ["plan", "with_partial_charges"]
