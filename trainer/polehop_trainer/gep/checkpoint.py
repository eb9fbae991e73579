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
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import site_document
from polehop_trainer.gep.chromosome import decode, expressed
from polehop_trainer.gep.settings import Settings, flag
from polehop_trainer.gep.state import Generation, Individual, Record, State

_ENVELOPE = Envelope("polehop-checkpoint", 2, 2**29, "Delete it and train again from the start.")


def fingerprint(sites: Sequence[Site]) -> str:
    return hashlib.sha256(json.dumps([site_document(site) for site in sites]).encode()).hexdigest()


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    fingerprint: str  # of everything that the scores depend on
    resume: bool = False
    conditions: str | None = None  # of field mode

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
        if self.conditions is None and state.record is None:
            write_whole(self.path, _ENVELOPE.seal(content, 1))
            return
        record = state.record and (
            state.record.holder.genes,
            state.record.holder.merit,
            state.record.generation,
        )
        write_whole(self.path, _ENVELOPE.seal(content | {"conditions": self.conditions, "record": record}))

    def load(self, settings: Settings) -> State | None:
        """The state to resume from, if that is wanted and there is one."""
        if not self.resume or not self.path.exists():
            return None
        content = _content(self.path)
        try:
            self._check_same_run(settings, content)
            version, words, gauss = content["random"]
            record = content.get("record")
            return State(
                _individuals(content["ranked"]),
                _individuals(content["champions"]),
                [Generation(*costs) for costs in content["history"]],
                content["evaluations"],
                (version, tuple(words), gauss),
                Record(_individuals([record[:2]])[0], int(record[2])) if record else None,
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
        # Version 1 named a field run by its plans and its stock rules, and neither can be made again.
        unnamed = self.conditions is not None and "conditions" not in content
        if not unnamed and content.get("conditions") != self.conditions and self.conditions:
            raise InputError(
                f"{self.path}: that run had --conditions {shown(content['conditions'])}, and this one has "
                f"{self.conditions}. Leave out --conditions, or start again without --resume."
            )
        if not unnamed and content["fingerprint"] != self.fingerprint:
            raise InputError(
                f"{self.path}: that run had other sites, another mode or another starting rule. "
                "Resume with the same command, or start again without --resume."
            )


def stored_conditions(path: Path) -> object:
    """The conditions of the run that wrote a checkpoint; None if it does not say."""
    return _content(path).get("conditions")


def _content(path: Path) -> dict[str, Any]:
    content = _ENVELOPE.open(read_bytes(path, _ENVELOPE.max_bytes, "checkpoint"), str(path))
    if not isinstance(content, dict):
        raise _ENVELOPE.damaged(str(path), "the file holds no population")
    return content


def _individuals(stored: Any) -> list[Individual]:
    return [Individual(genes, decode(expressed(genes)), (cost, size)) for genes, (cost, size) in stored]
