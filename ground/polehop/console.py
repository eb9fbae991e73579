"""How commands talk: results on standard output; warnings, errors and progress on standard error."""

import logging
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from polehop_runtime.progress import COMPILING, Progress

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # names from users' files must not drive the terminal


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print(_CONTROL.sub("?", text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def say(text: str = "") -> None:
    _print(text, sys.stdout)


def warn(text: str) -> None:
    _print(f"warning: {text}", sys.stderr)


def tell(notes: Iterable[str], warnings: Iterable[str]) -> None:
    for note in notes:
        say(note)
    for warning in warnings:
        warn(warning)


def error(text: str) -> None:
    _print(f"error: {text}", sys.stderr)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def command(*words: str | Path) -> str:
    """A polehop command line that is safe to paste into a shell."""
    return shlex.join(["polehop", *map(str, words)])


def finish(wrote: Iterable[Path], next_step: str) -> None:
    """The last words of every command: what it wrote, and the natural next step."""
    names = ", ".join(map(str, wrote))
    if names:
        say(f"Wrote {names}")
    say(f"Next: {next_step}")


@contextmanager
def _counting_compiled(show: Callable[[int], None]) -> Iterator[None]:
    class Counter(logging.Handler):
        count = 0

        def emit(self, record: logging.LogRecord) -> None:
            self.count += 1
            show(self.count)

    logger, counter = logging.getLogger(COMPILING), Counter()
    logger.setLevel(logging.INFO)
    logger.addHandler(counter)
    try:
        yield
    finally:
        logger.removeHandler(counter)


@contextmanager
def progress(description: str) -> Iterator[Progress]:
    """A progress bar on a terminal, and nothing in a pipe."""
    if not sys.stderr.isatty():
        yield lambda done, note: None
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(description, total=1.0, note="")
        with _counting_compiled(
            lambda count: bar.update(task, note=f"compiling, once only: function {count}")
        ):
            yield lambda done, note: bar.update(task, completed=done, note=note)
