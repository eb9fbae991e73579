"""A run's state on disk, from which it goes on exactly as if it had never stopped."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes, write_whole
from polehop_runtime.formats.envelope import Envelope
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import site_document
from polehop_trainer.gep.chromosome import decode, expressed
from polehop_trainer.gep.settings import Settings, flag
from polehop_trainer.gep.state import Generation, Individual, State

_ENVELOPE = Envelope("polehop-checkpoint", 1, 2**29, "Delete it and train again from the start.")


def fingerprint(sites: Sequence[Site]) -> str:
    return hashlib.sha256(json.dumps([site_document(site) for site in sites]).encode()).hexdigest()


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    fingerprint: str  # of everything that the scores depend on
    resume: bool = False

    def save(self, settings: Settings, state: State) -> None:
        content = {
            "fingerprint": self.fingerprint,
            "settings": asdict(settings),
            "ranked": [(one.genes, one.merit) for one in state.ranked],
            "champions": [(one.genes, one.merit) for one in state.champions],
            "history": state.history,
            "evaluations": state.evaluations,
            "random": state.random,
        }
        write_whole(self.path, _ENVELOPE.seal(content))

    def load(self, settings: Settings) -> State | None:
        """The state to resume from, if that is wanted and there is one."""
        if not self.resume or not self.path.exists():
            return None
        content = _ENVELOPE.open(read_bytes(self.path, _ENVELOPE.max_bytes, "checkpoint"), str(self.path))
        try:
            self._check_same_run(settings, content)
            version, words, gauss = content["random"]
            return State(
                _individuals(content["ranked"]),
                _individuals(content["champions"]),
                [Generation(*costs) for costs in content["history"]],
                content["evaluations"],
                (version, tuple(words), gauss),
            )
        except InputError:
            raise
        except (LookupError, TypeError, ValueError):
            raise _ENVELOPE.damaged(str(self.path), "the file holds no population") from None

    def _check_same_run(self, settings: Settings, content: Any) -> None:
        for name, value in asdict(settings).items():
            if (earlier := content["settings"][name]) != value:
                raise InputError(
                    f"{self.path}: that run had {flag(name)} {earlier}, and this one has {value}. "
                    "Resume with the same settings, or start again without --resume."
                )
        if content["fingerprint"] != self.fingerprint:
            raise InputError(
                f"{self.path}: that run had other sites, another mode or another starting rule. "
                "Resume with the same command, or start again without --resume."
            )


def _individuals(stored: Any) -> list[Individual]:
    return [Individual(genes, decode(expressed(genes)), (cost, size)) for genes, (cost, size) in stored]
