"""The companion's side of a deploy. It is sent over ssh each time, so it imports only the standard library.

    ~/polehop/current -> releases/NAME      moving this link is the switch
    ~/polehop/releases/NAME/                polehop.pyz, release.json, fleet.key, and previous -> ../OTHER
    ~/polehop/state/MISSION/                the runtime's journal, decision log and status

It reads one line of JSON and then the bundle from standard input, and answers with one line of JSON.
Until the switch it only adds a folder, so whatever cuts it short leaves the current release as it was.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

BUNDLE, SETTINGS, KEY, UNIT = "polehop.pyz", "release.json", "fleet.key", "polehop.service"
STATUS_WAIT_S = 8.0  # the runtime writes its status every 2 s
STOP_WAIT_S = 15.0
RESTART_WAIT_S = 10.0
RESUMES_WITHIN_S = 900.0  # a runtime that starts again this soon carries on with its orders
STOP_BY_HAND = "If it is safe on the ground, run `systemctl --user stop polehop` there, and deploy again."

Json = dict[str, Any]


class Refusal(Exception):
    """Why nothing was switched, and what to do."""


def wait_for(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def try_lock(file: BinaryIO) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def point(link: Path, target: Path) -> None:
    """Make or move a link in one step that outlasts a power cut."""
    draft = link.with_name(f".{link.name}.new")
    draft.unlink(missing_ok=True)
    draft.symlink_to(os.path.relpath(target, link.parent))
    draft.replace(link)
    sync(link.parent)


def follow(link: Path) -> Path | None:
    return link.resolve() if link.is_symlink() and link.is_dir() else None


def read_json(path: Path, version: int = 1) -> Json:
    """The content of one of polehop's small files; nothing if it is absent or damaged."""
    try:
        content = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    if content.get("version") != version:
        raise Refusal(f"{path} is from a newer polehop. Upgrade polehop on the ground station.")
    return content


def settings_of(release: Path | None) -> Json:
    return read_json(release / SETTINGS) if release else {}


def key_of(release: Path | None) -> str | None:
    return (release / KEY).read_text().strip() if release and (release / KEY).exists() else None


def is_whole(release: Path) -> bool:
    bundle = release / BUNDLE
    digest = hashlib.sha256(bundle.read_bytes()).hexdigest() if bundle.exists() else ""
    return digest == settings_of(release).get("sha256")


def run_bundle(release: Path, *arguments: str) -> str:
    command = [sys.executable, "-I", "-S", str(release / BUNDLE), *arguments]
    ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if ran.returncode:
        last_words = (
            ran.stderr.strip().rpartition("\n")[2].removeprefix("error: ") or f"status {ran.returncode}"
        )
        raise Refusal(f"`{BUNDLE} {arguments[0]}` failed: {last_words}")
    return ran.stdout.strip()


class Installation:
    def __init__(self, root: Path) -> None:
        (root / "releases").mkdir(parents=True, exist_ok=True)
        self.root = root.resolve()
        self.running_lock = self.root / "running.lock"

    @property
    def current(self) -> Path | None:
        return follow(self.root / "current")

    @property
    def previous(self) -> Path | None:
        return self.current and follow(self.current / "previous")

    def is_running(self) -> bool:
        with self.running_lock.open("ab") as lock:
            return not try_lock(lock)

    def runtime_pid(self) -> int:
        """Of the last runtime that took the lock."""
        return int(self.running_lock.read_text().strip() or 0)

    def install(self, request: Json, upload: BinaryIO) -> str:
        earlier = settings_of(self.current)
        settings = {"format": "polehop-release", "version": 1}
        settings |= {name: request[name] for name in ("uav", "mission", "sha256")}
        settings |= {name: request[name] or earlier.get(name) for name in ("link", "peer_link")}
        key = request["key"] or key_of(self.current)

        release = Path(tempfile.mkdtemp(prefix=f"{request['mission']}-", dir=self.root / "releases"))
        (release / BUNDLE).write_bytes(upload.read(request["size"]))
        (release / SETTINGS).write_text(json.dumps(settings, indent=1))
        if key:
            (release / KEY).touch(0o600)
            (release / KEY).write_text(key + "\n")
        if not is_whole(release):
            raise Refusal("the bundle arrived cut short or damaged. Deploy again.")
        run_bundle(release, "self-test")
        same = self.current and (settings, key) == (earlier, key_of(self.current)) and is_whole(self.current)
        if same and not request["fresh"]:
            return "unchanged"
        with zipfile.ZipFile(release / BUNDLE) as archive:
            archive.extract(UNIT, release)
        for path in (*release.iterdir(), release, release.parent):
            sync(path)
        self.switch(self.current if same and self.current else release, request["fresh"])
        (release / UNIT).replace(self.root / UNIT)
        return "deployed"

    def roll_back(self, fresh: bool) -> str:
        release = self.previous
        if release is None:
            raise Refusal("there is no previous release. Deploy the run that you want.")
        if not is_whole(release):
            raise Refusal("the previous release is damaged. Deploy the run that you want.")
        run_bundle(release, "self-test")
        self.switch(release, fresh)
        return "rolled back"

    def switch(self, release: Path, fresh: bool) -> None:
        with self.grounded(release):
            status = self.status_path(release)
            if fresh:
                for path in list(status.parent.glob("*.journal")):  # it still tells which round comes next
                    path.replace(path.with_suffix(".forgotten"))
                for path in list(status.parent.glob("*.status.json")):
                    path.unlink()
            elif read_json(status).get("busy") and time.time() - status.stat().st_mtime < RESUMES_WITHIN_S:
                raise Refusal(
                    "this mission was stopped there in mid-work, and would carry on with no new start. "
                    "Wait a quarter of an hour, or add --fresh."
                )
            if self.current and self.current != release:
                point(release / "previous", self.current)
            point(self.root / "current", release)

    @contextmanager
    def grounded(self, release: Path) -> Iterator[None]:
        """Within this block the UAV is not known to be armed, and no runtime can start that might arm it."""
        with self.running_lock.open("ab") as lock:
            stale = self.status()  # a companion's clock cannot be trusted, so only a change shows freshness
            if not wait_for(lambda: try_lock(lock) or self.status() not in (stale, {}), STATUS_WAIT_S):
                raise Refusal(f"the running release does not say whether the UAV is armed. {STOP_BY_HAND}")
            if try_lock(lock):
                self.ask_autopilot(release)
                yield
                return
            pid = self.idle_runtime()
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)
            if not wait_for(lambda: try_lock(lock), STOP_WAIT_S):
                raise Refusal(f"the running release did not stop. {STOP_BY_HAND}")
            try:
                check_idle(self.status())  # an operator may have said start in between
                yield
            finally:
                fcntl.flock(lock, fcntl.LOCK_UN)
                wait_for(lambda: self.runtime_pid() == self.status().get("pid") != pid, RESTART_WAIT_S)

    def ask_autopilot(self, release: Path) -> None:
        """With no runtime to ask, listen on the link. Silence passes: nothing of ours flies the UAV."""
        old, new = settings_of(self.current), settings_of(release)
        numbers = {str(settings["uav"]) for settings in (old, new) if settings}
        if new["link"] and run_bundle(release, "armed", new["link"], *numbers) == "armed":
            check_idle({"armed": True})

    def status_path(self, release: Path | None) -> Path:
        settings = settings_of(release)
        return self.root / "state" / str(settings.get("mission")) / f"uav{settings.get('uav')}.status.json"

    def status(self) -> Json:
        return read_json(self.status_path(self.current))

    def idle_runtime(self) -> int:
        """The process id of the running release, if it says that the UAV is disarmed and idle."""
        status = self.status()
        check_idle(status)
        if status["pid"] != (pid := self.runtime_pid()):
            raise Refusal("the running release has just restarted. Deploy again.")
        return pid

    def prune(self) -> None:
        for release in set((self.root / "releases").iterdir()) - {self.current, self.previous}:
            shutil.rmtree(release, ignore_errors=True)

    def describe(self) -> Json:
        settings, key = settings_of(self.current), key_of(self.current)
        return {
            **{name: settings.get(name) for name in ("uav", "mission", "link")},
            "previous": settings_of(self.previous).get("mission"),
            "key_mark": key and hashlib.sha256(f"polehop {key}".encode()).hexdigest()[:6],
            "running": self.is_running(),
        }


def check_idle(status: Json) -> None:
    if status.get("armed"):
        raise Refusal("the UAV is armed. Land and disarm it, then deploy again.")
    if status.get("armed") is not False:
        raise Refusal(
            f"the running release does not hear the autopilot, so the UAV may be armed. {STOP_BY_HAND}"
        )
    if status.get("busy") is not False:
        raise Refusal("the UAV is on a mission and may arm at any moment. `polehop fleet recall` it first.")


def serve(root: Path, upload: BinaryIO) -> Json:
    request = json.loads(upload.readline())
    answer: Json = {}
    try:
        companion = Installation(root)
        with (root / "deploy.lock").open("ab") as lock:
            try:
                if not try_lock(lock):
                    raise Refusal("another deploy is at work there. Do two of the hosts name one computer?")
                try:
                    answer["outcome"] = (
                        companion.install(request, upload)
                        if "size" in request
                        else companion.roll_back(request["fresh"])
                    )
                finally:
                    companion.prune()
            finally:
                answer |= companion.describe()
    except Refusal as refusal:
        answer |= {"outcome": "refused", "problem": str(refusal)}
    except OSError as error:
        answer |= {"outcome": "failed", "problem": f"{error.filename or root}: {error.strerror}."}
    return answer


if __name__ == "__main__":
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # once the bundle is here, finish without the connection
    print("\npolehop:ready", flush=True)
    print("polehop:answer", json.dumps(serve(Path.home() / "polehop", sys.stdin.buffer)), flush=True)
