"""A deploy or a rollback of the whole fleet, and the account of it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

from polehop import console
from polehop.deploy.hosts import Host
from polehop.deploy.ssh import HostResult, Ssh
from polehop_export.bundle import build_bundle
from polehop_runtime.formats.envelope import checksum_of

_ENABLE = "loginctl enable-linger && systemctl --user enable --now ~/polehop/polehop.service"


@dataclass(frozen=True)
class HostSettings:
    """What every host is told. Where a link or the key is None, each keeps its own."""

    link: str | None = None
    peer_link: str | None = None
    key: str | None = field(default=None, repr=False)  # in hex
    fresh: bool = False


def deploy(packed: bytes, hosts: Sequence[Host], settings: HostSettings, ssh: Ssh) -> dict[str, HostResult]:
    with console.progress("Building the bundle"):
        bundle = build_bundle(packed)
    request = {
        **asdict(settings),
        "mission": checksum_of(packed).hex(),
        "size": len(bundle),
        "sha256": hashlib.sha256(bundle).hexdigest(),
    }
    return ssh.run({host.name: _line(request | {"uav": host.uav}) + bundle for host in hosts})


def roll_back(hosts: Sequence[Host], fresh: bool, ssh: Ssh) -> dict[str, HostResult]:
    return ssh.run({host.name: _line({"fresh": fresh}) for host in hosts})


def _line(request: Mapping[str, object]) -> bytes:
    return json.dumps(request).encode() + b"\n"


def report(hosts: Sequence[Host], answers: Mapping[str, HostResult]) -> None:
    ordered = {host.name: answers[host.name] for host in hosts}
    for name, answer in ordered.items():
        if answer.problem:
            console.error(f"{name}: {answer.problem}")
    installed = {name: answer for name, answer in ordered.items() if answer.mission}
    if len({answer.mission for answer in installed.values()}) > 1:
        console.warn(
            "The hosts have different missions and would not coordinate. Do not start them together."
        )
    elif len({answer.key_mark for answer in installed.values()}) > 1:
        console.warn("The hosts have different fleet keys and would not hear each other. Give --key-file.")
    if names := [name for name, answer in installed.items() if not answer.link]:
        console.warn(
            f"{', '.join(names)}: no link to the autopilot is set, so the service cannot run. Give --link."
        )
    if names := [name for name, answer in installed.items() if not answer.running]:
        console.warn(f"{', '.join(names)}: the service is not running. Enable it there, once: {_ENABLE}")
    header = ("host", "UAV", "mission", "previous", "key", "service", "outcome")
    console.table(header, (_row(name, answer) for name, answer in ordered.items()))


def _row(name: str, answer: HostResult) -> list[str]:
    if answer.running is None:
        return [name, *"?????", answer.outcome]
    release = (str(value or "-") for value in (answer.uav, answer.mission, answer.previous, answer.key_mark))
    return [name, *release, "running" if answer.running else "stopped", answer.outcome]
