"""The published method, exactly. Its routes carry no guarantee; its rules still fly behind the guard."""

from polehop_trainer.research.classic.plane import fitness
from polehop_trainer.research.classic.training import route, train

__all__ = ["fitness", "route", "train"]
