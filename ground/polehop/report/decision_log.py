"""The runtime's decision logs, for the replay report. They explain a flight; the verdict never reads them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from polehop import words
from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.formats.fields import is_number
from polehop_runtime.formats.mission import Mission
from polehop_runtime.stored.decision_log import VERSION
from polehop_sim.audit import Verdict
from polehop_sim.audit.track import Track
from polehop_sim.logs.log import Reals

_MAX_FILE_BYTES = 500_000_000
_MAX_PAGE_BYTES = 4_000_000
_MAX_TEXT = 200
_SLACK_S = 5.0


class LoggedDecision(NamedTuple):
    time_s: float  # from the first arming
    uav_index: int
    chosen: int | None  # a node
    why: str
    battery: float | None
    candidates: list[tuple[int, float | None]]
    removed: list[tuple[int, str]]


@dataclass
class DecisionLogs:
    decisions: list[LoggedDecision] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what could not be shown

    def page_data(self) -> dict[str, object]:
        """Rows in time order, with texts by number. A very long mission keeps fewer candidates of each."""
        decisions = sorted(self.decisions, key=lambda decision: decision.time_s)
        for most, step in [(8, 1), (5, 1), (3, 1), *((1, 2**power) for power in range(24))]:
            data = _rows(decisions[::step], most)
            if len(json.dumps(data, separators=(",", ":"))) <= _MAX_PAGE_BYTES:
                break
        if most < 8:
            which = "each decision" if step == 1 else f"one decision in {step}"
            self.notes.append(f"To stay small, this page keeps the first {most} candidates of {which}.")
        return data


def read_decisions(folder: Path | None, mission: Mission, verdict: Verdict) -> DecisionLogs:
    logs = DecisionLogs()
    if folder is None:
        return logs
    for uav in verdict.uavs:
        path = folder / f"uav{uav.uav}.decisions.jsonl"
        if uav.track is None or not path.is_file():
            continue
        try:
            lines = read_bytes(path, _MAX_FILE_BYTES, "decision log").splitlines()
        except InputError as error:
            logs.notes.append(str(error))
            continue
        clock, skipped = _BootClock(uav.track), 0
        for record in _decision_records(lines, mission, path.name, logs.notes):
            try:
                time_s = round(clock.log_time(record["t"]) - verdict.start_s, 1)
                decision = _decision(record, mission, time_s, uav.uav - 1)
            except (KeyError, TypeError, ValueError, OverflowError):
                skipped += 1
                continue
            if not (logs.decisions and logs.decisions[-1][1:] == decision[1:]):  # parked, and asking again
                logs.decisions.append(decision)
        if skipped:
            logs.notes.append(
                f"{path.name}: left out {words.count(skipped, 'line')}, damaged or from another flight."
            )
    return logs


def _decision_records(lines: list[bytes], mission: Mission, name: str, notes: list[str]) -> Iterator[Any]:
    """A line that is no record, such as one cut by a power loss, comes as None."""
    ours = True
    for line in filter(bytes.strip, lines):
        try:
            record = json.loads(line)
            event = record["event"]
        except (ValueError, KeyError, TypeError, RecursionError):
            record, event = None, "decision"
        if event == "boot":
            if is_number(record.get("version")) and record["version"] > VERSION:
                notes.append(f"{name} is of a newer format than this polehop reads. Upgrade polehop.")
                return
            ours = record.get("mission") == mission.checksum.hex()
        elif event == "decision":
            yield record if ours else None


def _decision(record: Any, mission: Mission, time_s: float, uav_index: int) -> LoggedDecision:
    def number(value: Any) -> float | None:
        return float(f"{value:.5g}") if is_number(value) else None

    node_of = mission.site.node_of
    return LoggedDecision(
        time_s,
        uav_index,
        None if record["chosen"] is None else node_of[record["chosen"]],
        str(record["why"])[:_MAX_TEXT],
        number(record.get("battery")),
        [(node_of[entry["id"]], number(entry["score"])) for entry in record["candidates"]],
        [(node_of[entry["id"]], str(entry["why"])[:_MAX_TEXT]) for entry in record["removed"]],
    )


def _rows(decisions: list[LoggedDecision], most: int) -> dict[str, object]:
    texts: dict[str, int] = {}
    rows = [
        (
            *decision[:3],
            texts.setdefault(decision.why, len(texts)),
            decision.battery,
            decision.candidates[:most],
            [(node, texts.setdefault(why, len(texts))) for node, why in decision.removed[:most]],
        )
        for decision in decisions
    ]
    return {"rows": rows, "texts": list(texts)}


class _BootClock:
    """Turns the autopilot's time since boot into the log's time. Times must be asked for in order."""

    def __init__(self, track: Track) -> None:
        rows = track.autopilot.table("GLOBAL_POSITION_INT")
        boot_s = rows["time_boot_ms"] / 1000
        reboots = np.flatnonzero(np.diff(boot_s) < -_SLACK_S) + 1
        self._lives: list[tuple[Reals, Reals]] = list(
            zip(np.split(boot_s, reboots), np.split(rows["time_s"] - boot_s, reboots), strict=True)
        )
        self._latest_s = -np.inf

    def log_time(self, since_boot_s: float) -> float:
        for boot_s, offsets in self._lives:
            if len(boot_s) and boot_s[0] - _SLACK_S <= since_boot_s <= boot_s[-1] + _SLACK_S:
                at = min(int(np.searchsorted(boot_s, since_boot_s)), len(boot_s) - 1)
                time_s = since_boot_s + float(offsets[at])
                if time_s >= self._latest_s - _SLACK_S:
                    self._latest_s = time_s
                    return time_s
        raise ValueError("not within the logs")
