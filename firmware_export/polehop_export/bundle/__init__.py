"""The bundle: one .pyz with the runtime and a mission, for any bare Python from 3.10 on."""

import io
import zipfile
from collections.abc import Iterator
from importlib import metadata, resources
from importlib.resources.abc import Traversable
from itertools import takewhile

from polehop_export.bundle.dialect import dialect_source
from polehop_export.companion import decisions
from polehop_export.companion.main import DECISIONS_NAME
from polehop_runtime.errors import InputError
from polehop_runtime.formats.mission import FILE_NAME, unpack_mission

BUNDLE_NAME, UNIT_NAME = "polehop.pyz", "polehop.service"

# Python reads modules from the archive by its path, as it needs them. A deploy must not move it meanwhile.
_MAIN = """import os
import sys

if sys.version_info < (3, 10):
    sys.exit("polehop needs Python 3.10 or later.")
sys.path[0] = os.path.realpath(sys.path[0])
from polehop_export.companion.main import main

sys.exit(main(sys.path[0], sys.argv[1:]))
"""
_WHOLE_PACKAGES = ("polehop_runtime", "polehop_export.companion", "msgpack")  # msgpack has a pure fallback
_SERIAL_MODULES = ("__init__.py", "serialutil.py", "serialposix.py")
_EMPTY_PACKAGES = ("polehop_export", "pymavlink", "pymavlink/dialects", "pymavlink/dialects/v20")


def bundle_files(packed: bytes) -> dict[str, bytes]:
    return {BUNDLE_NAME: build_bundle(packed), UNIT_NAME: _unit()}


def build_bundle(packed: bytes) -> bytes:
    """The same mission file and the same installed packages give the same bytes."""
    entries: dict[str, bytes | str] = {
        "__main__.py": _MAIN,
        FILE_NAME: packed,
        DECISIONS_NAME: decisions.record(unpack_mission(packed, FILE_NAME)),
        UNIT_NAME: _unit(),
        "pymavlink/dialects/v20/ardupilotmega.py": dialect_source(),
        **{f"{package}/__init__.py": "" for package in _EMPTY_PACKAGES},
        **{f"serial/{name}": (resources.files("serial") / name).read_bytes() for name in _SERIAL_MODULES},
        **{f"licences/{name}.txt": _licence(name) for name in ("msgpack", "pymavlink", "pyserial")},
    }
    for package in _WHOLE_PACKAGES:
        entries.update(_sources(resources.files(package), package.replace(".", "/")))
    archive = io.BytesIO()
    archive.write(b"#!/usr/bin/env python3\n")
    with zipfile.ZipFile(archive, "w") as zipped:
        for name in sorted(entries):
            entry = zipfile.ZipInfo(name)  # dated 1980
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            zipped.writestr(entry, entries[name], zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _unit() -> bytes:
    return (resources.files(__name__) / UNIT_NAME).read_bytes()


def _sources(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _sources(entry, f"{prefix}/{entry.name}")
        elif entry.name.endswith(".py"):
            yield f"{prefix}/{entry.name}", entry.read_bytes()


def _licence(name: str) -> str:
    installed = metadata.distribution(name)
    files = (file for file in installed.files or () if file.name.upper().startswith(("COPYING", "LICEN")))
    notices = [file.read_text("utf-8") for file in sorted(files) if file.parts[0].endswith("-info")]
    if not notices and name == "pyserial":  # its wheel has the notice only at the head of each module
        lines = (resources.files("serial") / "__init__.py").read_text("utf-8").splitlines(keepends=True)
        notices = ["".join(takewhile(lambda line: line.startswith("#"), lines[1:]))]
    if not notices:
        raise InputError(
            f"{name} is installed without its licence, which a bundle needs. Install it with pip."
        )
    return "\n".join([f"{name} {installed.version}\n", *notices])
