"""MAVLink commands, sent again until they are answered.

An acknowledgement names only the kind of command, so one of each kind is outstanding at a time.
"""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from polehop_runtime.mavlink.codec import Message, Writer, kind, mav

AUTOPILOT = 1  # component ids
COMPANION = 191
NO_ANSWER = -1
RETRY_S = 1.5  # longer than a heartbeat's period, so that a takeover shows before a retry goes out
ATTEMPTS = 5
_IN_PROGRESS_S = 10.0


class Command(NamedTuple):
    id: int
    p1: float = 0.0
    p2: float = 0.0
    p3: float = 0.0
    p4: float = 0.0
    p5: float = 0.0
    p6: float = 0.0
    p7: float = 0.0

    def encode(self, writer: Writer, system: int, component: int, attempt: int = 0) -> bytes:
        return writer.pack(kind("COMMAND_LONG"), *self[1:], self.id, system, component, attempt)


@dataclass
class Request:
    command: Command
    result: int | None = None  # a MAV_RESULT or NO_ANSWER; None while it is outstanding
    attempts: int = 0
    due_s: float = -math.inf

    @property
    def accepted(self) -> bool:
        return bool(self.result == mav.MAV_RESULT_ACCEPTED)

    @property
    def refused(self) -> bool:
        return self.result not in (None, NO_ANSWER, mav.MAV_RESULT_ACCEPTED)


class Commander:
    """Commands the autopilot of the writer's own system."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._lines: dict[int, list[Request]] = {}

    def send(self, command: Command) -> Request:
        """Send a command in place of any earlier one of its kind."""
        return self.send_in_turn([command])

    def send_in_turn(self, commands: Iterable[Command]) -> Request:
        """Send commands of one kind, each once the one before is answered. Returns the last."""
        line = [Request(command) for command in commands]
        self._lines[line[0].command.id] = line
        return line[-1]

    def is_sending(self, command_id: int) -> bool:
        return command_id in self._lines

    def cancel(self, *command_ids: int) -> None:
        for command_id in command_ids:
            self._lines.pop(command_id, None)

    def cancel_all(self, but: Container[int] = ()) -> None:
        self._lines = {command_id: line for command_id, line in self._lines.items() if command_id in but}

    def acknowledge(self, ack: Message, now: float) -> None:
        line = self._lines.get(ack.command)
        ours = ack.target_system in (0, self._writer.system) and ack.target_component in (0, COMPANION)
        if not (line and ours and line[0].attempts):
            return
        if ack.result == mav.MAV_RESULT_IN_PROGRESS:
            line[0].attempts, line[0].due_s = ATTEMPTS, now + _IN_PROGRESS_S
        else:
            self._finish(line, ack.result)

    def frames(self, now: float) -> bytes:
        """What is due to be sent."""
        if not self._lines:
            return b""
        frames = b""
        for line in tuple(self._lines.values()):
            if now >= line[0].due_s and line[0].attempts == ATTEMPTS:
                self._finish(line, NO_ANSWER)
            if line and now >= line[0].due_s:
                request = line[0]
                frames += request.command.encode(
                    self._writer, self._writer.system, AUTOPILOT, request.attempts
                )
                request.attempts, request.due_s = request.attempts + 1, now + RETRY_S
        return frames

    def _finish(self, line: list[Request], result: int) -> None:
        request = line.pop(0)
        request.result = result
        if not line:
            del self._lines[request.command.id]
