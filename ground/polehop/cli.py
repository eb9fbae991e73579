"""The `polehop` command: it gathers the commands and turns errors into exit statuses."""

import importlib
import pkgutil
import signal
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from polehop import commands, console
from polehop_runtime.errors import InputError

# Help lists the commands in the order of the work, then the rest by name.
_ORDER = ("demo", "site", "train", "evaluate", "replay", "export", "deploy", "fleet", "audit", "calibrate")


def _show_version(asked: bool) -> None:
    if asked:
        console.say(f"polehop {version('polehop')}")
        raise typer.Exit


def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Inspect every tower of a power network with a fleet of UAVs that recharge on pads.

    Example: polehop demo

    Exit status: 0 done, 1 a constraint was broken or work is left, 2 bad input.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER)):
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up after `kill` as after Ctrl-C
    try:
        build_app()(arguments, prog_name="polehop")
    except InputError as error:
        console.error(str(error))
        sys.exit(2)
