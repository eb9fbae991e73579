"""Runs the installer on every host at once, through the `ssh` program and all that the user set up for it."""

import json
import subprocess
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from dataclasses import dataclass, fields
from importlib import resources
from pathlib import Path

from polehop import console
from polehop_runtime.errors import InputError

_READY, _ANSWER = b"polehop:ready", "polehop:answer "
_SSH_FAILED, _NOT_FOUND = 255, 127
_OLD_PYTHON = "its python3 is older than 3.10. Install a newer one there."


@dataclass(frozen=True)
class HostResult:
    """What became of one host. The fields after `problem` describe the release that is now current there."""

    outcome: str  # deployed, unchanged, rolled back, refused, failed or unknown
    problem: str | None = None
    uav: int | None = None
    mission: str | None = None
    previous: str | None = None
    link: str | None = None
    key_mark: str | None = None  # tells fleet keys apart without giving one away
    running: bool | None = None


@dataclass(frozen=True)
class Ssh:
    config: Path | None = None  # None is the user's own
    timeout_s: float = 300.0

    def run(self, requests: Mapping[str, bytes]) -> dict[str, HostResult]:
        """Give each host its request. It goes through standard input, where no process list shows it."""
        installer = (resources.files(__package__) / "installer.py").read_bytes()
        answers = {}
        with ThreadPoolExecutor(len(requests)) as pool, ExitStack() as cleanup:
            sessions = {}
            for host, request in requests.items():
                process = self._connect(host, len(installer))
                cleanup.callback(process.kill)
                unsent = installer
                if sys.stdin is not None and sys.stdin.isatty():
                    unsent = _log_in(process, installer)
                sessions[pool.submit(self._converse, process, unsent + request)] = host
            with console.progress("Deploying") as progress:
                for session in as_completed(sessions):
                    answers[sessions[session]] = session.result()
                    progress(len(answers) / len(requests), f"{len(answers)} of {len(requests)} hosts")
        return answers

    def _connect(self, host: str, installer_size: int) -> subprocess.Popen[bytes]:
        # One short line that every login shell reads alike, with nothing of the user's in it.
        start = (
            f'import sys; sys.version_info < (3, 10) and sys.exit("{_OLD_PYTHON}"); '
            f"exec(sys.stdin.buffer.read({installer_size}))"
        )
        config = ["-F", str(self.config)] if self.config else []
        command = ["ssh", *config, "-T", host, f"python3 -I -S -c '{start}'"]
        pipe = subprocess.PIPE
        try:
            return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0)
        except FileNotFoundError:
            raise InputError("ssh: no such program. Install the OpenSSH client.") from None

    def _converse(self, process: subprocess.Popen[bytes], unsent: bytes) -> HostResult:
        try:
            out, err = (text.decode(errors="replace") for text in process.communicate(unsent, self.timeout_s))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            return HostResult(
                "unknown", f"no answer in {self.timeout_s:g} s. Deploy again, with a longer --timeout."
            )
        for line in out.splitlines():  # a login script may print lines of its own
            if line.startswith(_ANSWER):
                with suppress(ValueError):
                    said = json.loads(line.removeprefix(_ANSWER))
                    return HostResult(**{field.name: said.get(field.name) for field in fields(HostResult)})
        last_words = err.strip().rpartition("\n")[2][:300] or f"status {process.returncode}"
        if process.returncode == _NOT_FOUND:
            return HostResult("failed", "it has no python3. Install Python 3.10 or later there.")
        if process.returncode != _SSH_FAILED:
            return HostResult("failed", last_words)
        return HostResult(
            "unknown", f"ssh says: {last_words.rstrip('.')}. Check that you can log in, and deploy again."
        )


def _log_in(process: subprocess.Popen[bytes], installer: bytes) -> bytes:
    """Wait until ssh has logged in or given up, so that its questions come one host at a time.

    Returns what is left to send of the installer.
    """
    assert process.stdin is not None and process.stdout is not None
    with suppress(BrokenPipeError):
        while installer:
            installer = installer[process.stdin.write(installer) :]
        for line in iter(process.stdout.readline, b""):
            if line.strip() == _READY:
                break
    return installer
