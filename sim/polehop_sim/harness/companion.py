"""The companion computer of one UAV, and the kind that runs inside the harness's own process."""

import json
from typing import Any, Protocol

from polehop_runtime.core import Options, Runtime
from polehop_runtime.formats.mission import Mission


class Companion(Protocol):
    @property
    def settled(self) -> bool | None:
        """Whether it will do nothing more by itself; None if it does not tell."""

    def boot(self) -> None: ...

    def kill(self) -> None: ...

    def exchange(self, now_s: float, data: bytes) -> bytes:
        """Give it what its link has carried, and take what it has sent."""

    def decisions(self) -> bytes:
        """Its decision log."""


class InProcess:
    """Only the journal outlives a kill."""

    def __init__(self, mission: Mission, number: int) -> None:
        self._mission, self._number = mission, number
        self._boots = 0
        self.runtime: Runtime | None = None
        self.journal: bytes | None = None
        self.records: list[dict[str, Any]] = []

    @property
    def settled(self) -> bool:
        return self.runtime is None or self.runtime.settled

    def boot(self) -> None:
        self._boots += 1
        self.runtime = Runtime(self._mission, self._number, Options(session=self._boots), self.journal)

    def kill(self) -> None:
        self.runtime = None

    def exchange(self, now_s: float, data: bytes) -> bytes:
        assert self.runtime is not None
        output = self.runtime.step(now_s, data)
        self.journal = output.journal or self.journal
        self.records += output.records
        return output.to_autopilot

    def decisions(self) -> bytes:
        return "".join(json.dumps(record) + "\n" for record in self.records).encode()
