"""What `python3 polehop.pyz` does: fly its mission, test itself, or ask whether the UAV is armed."""

from __future__ import annotations

import sys
import zipfile
from pathlib import Path

from polehop_export.companion import decisions, release
from polehop_runtime.errors import InputError
from polehop_runtime.formats.mission import FILE_NAME, Mission, unpack_mission

DECISIONS_NAME = "decisions.json"


def main(path: str, arguments: list[str]) -> int:
    bundle = Path(path)
    try:
        match arguments:
            case ["self-test"]:
                return _self_test(bundle)
            case ["armed", link, *numbers] if numbers and all(map(str.isdecimal, numbers)):
                from polehop_export.companion.probe import probe

                print(probe(link, set(map(int, numbers))))
                return 0
        from polehop_runtime import onboard

        if not release.is_deployed(bundle) or {"-h", "--help"} & set(arguments):
            return onboard.run(_mission(bundle), arguments)
        with release.running(bundle):
            return onboard.run(_mission(bundle), release.deployed_arguments(bundle) + arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


def _read(bundle: Path, name: str) -> bytes:
    import zlib

    try:
        with zipfile.ZipFile(bundle) as archive:
            return archive.read(name)
    except (zipfile.BadZipFile, zlib.error, KeyError):
        raise InputError(f"{bundle}: its {name} is damaged. Export or deploy the run again.") from None


def _mission(bundle: Path) -> Mission:
    return unpack_mission(_read(bundle, FILE_NAME), str(bundle))


def _self_test(bundle: Path) -> int:
    import serial  # noqa: F401 (what a flight imports must load here too)

    mission = _mission(bundle)
    results = list(decisions.differences(mission, _read(bundle, DECISIONS_NAME).decode()))
    if wrong := [result for result in results if result]:
        print(wrong[0], file=sys.stderr)
        print(f"{len(wrong)} of {len(results)} recorded decisions come out otherwise here", file=sys.stderr)
        return 1
    print(f"mission {mission.checksum.hex()}: all {len(results)} recorded decisions come out the same")
    return 0
