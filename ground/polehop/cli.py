"""The `polehop` command: it gathers the commands and turns errors into exit statuses."""

import copy
import importlib
import pkgutil
import signal
import sys
from importlib.metadata import version
from typing import Annotated, Any

import typer
from typer.core import TyperGroup, TyperOption

from polehop import commands, console
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

# Help lists the commands in the order of the work, then the rest by name.
_ORDER = (
    "demo",
    "site",
    "train",
    "evaluate",
    "replay",
    "export",
    "deploy",
    "fleet",
    "watch",
    "audit",
    "calibrate",
)


class _Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, arguments = super().resolve_command(ctx, args)
        if command is not None:
            _refuse_repeats(command, list(arguments), type(ctx)(command, ctx, name, resilient_parsing=True))
        return name, command, arguments


def _refuse_repeats(command: Any, arguments: list[str], context: Any) -> None:
    """The parser would keep only the last value of an option that takes one."""
    collecting = copy.copy(command)
    collecting.params = [copy.copy(parameter) for parameter in command.params]
    single = [p for p in collecting.params if isinstance(p, TyperOption) and not (p.multiple or p.is_flag)]
    for option in single:
        option.multiple = True
    given = collecting.make_parser(context).parse_args(arguments)[0]
    for option in single:
        values = given.get(option.name)
        if isinstance(values, list) and len(values := list(dict.fromkeys(values))) > 1:
            raise InputError(
                f"{max(option.opts, key=len)} takes one value, but is given {shown(values[0])} and "
                f"{shown(values[1])}. Give it only once."
            )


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
        cls=_Commands,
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
