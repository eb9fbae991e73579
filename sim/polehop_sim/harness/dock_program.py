"""The logic of `polehop-dock` in a replay, with the simulated machinery in place of an owner's commands."""

from polehop_runtime.docks.keeper import DockJob, DockSettings, Keeper, Result
from polehop_runtime.docks.ledger import Ledger, unpack_ledger
from polehop_runtime.formats.site import Pad
from polehop_sim.harness.dock import Dock


class DockProgram:
    """Only its ledger outlives a restart."""

    def __init__(self, dock: Dock, pad: Pad, key: bytes | None) -> None:
        self._dock, self._pad, self._ledger = dock, pad, Ledger(serial=1)
        self._settings = DockSettings(swaps=pad.service == "swap", key=key)
        self._job: DockJob | None = None
        self.notices: list[str] = []
        self.restart()

    def restart(self) -> None:
        self.keeper, self._job = Keeper(self._pad.id, self._settings, self._ledger), None

    def step(self, now_s: float, heard: bytes) -> bytes:
        """What it sends."""
        silent, sent = now_s < self._dock.silent_until_s, b""
        result = self._result() if self._job else None
        while True:  # a job that takes no time is followed by the next at once
            output = self.keeper.step(now_s, b"" if silent else heard, result)
            self._ledger = unpack_ledger(output.ledger, "the ledger") if output.ledger else self._ledger
            self.notices += output.notices
            sent, heard, self._job = output.frames or sent, b"", output.job or (None if result else self._job)
            if not output.job or (result := self._start(output.job, now_s)) is None:
                return b"" if silent else sent

    def _start(self, job: DockJob, now_s: float) -> Result | None:
        dock = self._dock
        if job is DockJob.SEATED:
            return Result.DONE if dock.seated else Result.NO
        if job is DockJob.SERVE and not dock.serve(now_s):
            return Result.NO
        if act := {DockJob.OPEN: dock.open, DockJob.CLOSE: dock.close, DockJob.STOP: dock.stop_charging}.get(
            job
        ):
            act()
        return self._result()

    def _result(self) -> Result | None:
        dock = self._dock
        waits = {
            DockJob.OPEN: not dock.is_open,
            DockJob.CLOSE: dock.lid > 0,
            DockJob.SERVE: self._settings.swaps and dock.serving,
        }
        return None if self._job and waits.get(self._job) else Result.DONE
