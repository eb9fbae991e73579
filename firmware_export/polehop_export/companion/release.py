"""A deployed bundle's place in the companion's polehop folder, which `polehop.deploy.installer` lays out."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.formats.site_format import load_json

SETTINGS_NAME = "release.json"
_LOCK_WAIT_S = 2.0


def is_deployed(bundle: Path) -> bool:
    return bundle.with_name(SETTINGS_NAME).exists() and bundle.parent.parent.name == "releases"


def deployed_arguments(bundle: Path) -> list[str]:
    """The runtime's arguments, from what the deploy chose for this host."""
    settings = load_json(bundle.with_name(SETTINGS_NAME), 10_000, "release file")
    settings.check_format("polehop-release", 1)
    state, key = bundle.parents[2] / "state" / settings.text("mission"), bundle.with_name("fleet.key")
    state.mkdir(parents=True, exist_ok=True)
    options = {
        "uav": settings.integer("uav", 1, 255),
        "state": state,
        "key-file": key if key.exists() else None,
    }
    options |= {
        name.replace("_", "-"): settings.text(name) for name in ("link", "peer_link") if name in settings
    }
    return [f"--{name}={value}" for name, value in options.items() if value is not None]


@contextmanager
def running(bundle: Path) -> Iterator[None]:
    """Hold the lock that tells a deploy that the current release is running, and as which process."""
    import fcntl

    root = bundle.parents[2]
    with (root / "running.lock").open("a") as lock:
        deadline = time.monotonic() + _LOCK_WAIT_S
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise InputError(
                        f"{root}: polehop is running already, or being deployed. Wait for it."
                    ) from None
                time.sleep(0.05)
        if (root / "current").resolve() != bundle.parent:
            raise InputError(f"{bundle}: not the current release. Start {root / 'current' / bundle.name}.")
        lock.truncate(0)
        print(os.getpid(), file=lock, flush=True)
        yield
