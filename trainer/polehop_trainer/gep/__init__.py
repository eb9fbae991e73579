"""Gene expression programming: it evolves a rule for whatever scores rules."""

from polehop_trainer.gep.algebra import simplify
from polehop_trainer.gep.checkpoint import Checkpoint, fingerprint, stored_conditions
from polehop_trainer.gep.engine import Evolution, Problem, evolve
from polehop_trainer.gep.settings import Settings
from polehop_trainer.gep.state import Generation

__all__ = [
    "Checkpoint",
    "Evolution",
    "Generation",
    "Problem",
    "Settings",
    "evolve",
    "fingerprint",
    "simplify",
    "stored_conditions",
]
