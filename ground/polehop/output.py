"""Output folders: earlier results are replaced only when asked, and only by complete new ones."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from polehop_runtime.errors import InputError

Force = Annotated[bool, typer.Option("--force", help="Replace earlier results in the output folder.")]


def _results(folder: Path, patterns: Sequence[str]) -> list[Path]:
    return sorted({path for pattern in patterns for path in folder.glob(pattern)})


def check_free(folder: Path, patterns: Sequence[str], force: bool) -> None:
    """Refuse a folder that holds results (files matching `patterns`), unless forced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Give -o a folder.")
    if not force and (earlier := _results(folder, patterns)):
        raise InputError(
            f"{folder}: it holds earlier results ({earlier[0].name}). Choose another folder, or add --force."
        )


def check_routes_file(path: Path, site_file: Path) -> None:
    """Refuse a place for routes where they would replace something else, or cannot go."""
    if path.is_dir():
        what = "a folder"
    elif path.exists() and path.samefile(site_file):
        what = "the site itself"
    elif path.name == "routes.json" and path.with_name("mission.msgpack").exists():
        what = "part of a run"  # its exports are made from it
    else:
        return
    raise InputError(f"{path}: this is {what}. Give -o another file for the routes.")


@contextmanager
def staged(folder: Path, patterns: Sequence[str], force: bool) -> Iterator[Path]:
    """A scratch folder whose content replaces the results in `folder` if the block ends well.

    Files in `folder` that match none of the patterns are left alone.
    """
    check_free(folder, patterns, force)
    existed = folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    try:
        yield stage
        made = sorted(stage.iterdir())
        replaced = Path(tempfile.mkdtemp(dir=stage))
        for path in {*_results(folder, patterns), *(folder / new.name for new in made)} - {stage}:
            if path.exists():
                path.replace(replaced / path.name)
        for path in made:
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if not existed:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing came of it
