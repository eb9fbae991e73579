"""`polehop calibrate`: a fleet entry from flight logs."""

from pathlib import Path
from typing import Annotated

import typer

from polehop import console
from polehop_runtime.errors import InputError
from polehop_runtime.files import write_whole


def calibrate(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Flights of one type of UAV: .tlog, .bin or .ulg.")
    ],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write a fleet file.")
    ] = None,
    check: Annotated[
        list[Path] | None, typer.Option(metavar="LOG", help="Another flight, to predict but not to fit.")
    ] = None,
    battery: Annotated[
        int | None, typer.Option(metavar="ID", min=0, max=15, help="Use only this battery, counted from 0.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing fleet file.")] = False,
) -> None:
    """Fit a fleet entry to flights, and say which values they cannot tell.

    The best log is from a calm day: a full battery, half a minute of hover, level flight out and back at the
    cruise speed, and a landing near the reserve. Without -o, all of the standard output is a fleet file.

    Example: polehop calibrate monday.tlog --check tuesday.tlog -o fleet.toml
    """
    from polehop.gis import calibration
    from polehop.gis.flights import read_flights

    if output is not None and output.is_file() and not force:
        raise InputError(f"{output}: this file exists. Choose another name, or add --force.")
    flights, others = read_flights(logs, battery), read_flights(check or [], battery)
    fit = calibration.calibrate(flights)
    if output is not None:
        write_whole(output, fit.toml())
    console.say(fit.toml())
    for role, group in (("Fitted", flights), ("Checked", others)):
        for flight in group:
            if (energy_wh := fit.energy_wh(flight)) is not None and flight.energy_wh > 0:
                console.say(
                    f"# {role} on {_one_line(flight.name)}: it drew {flight.energy_wh:.1f} Wh in the air, "
                    f"and this entry gives {energy_wh:.1f} Wh ({energy_wh / flight.energy_wh - 1:+.1%})."
                )
            elif group is others:
                lacks = "that log has no current" if flight.energy_wh <= 0 else "the fit has no hover_power"
                console.say(f"# --check could not be made on {_one_line(flight.name)}: {lacks}.")
    console.say(f"# The logs cannot tell: {', '.join(fit.untold)}.")
    for warning in fit.warnings:
        console.warn(warning)
    next_step = "fill in or check those, then " + console.command(
        "site", "TOWERS", "--fleet", output or "FILE"
    )
    if output is None:
        console.say(f"# Next: save this as FILE, {next_step} ...")
    else:
        console.finish([output], f"{next_step} ...")


def _one_line(name: str) -> str:
    """A file's name must stay inside its comment."""
    return "".join(character if character.isprintable() else "?" for character in name)


def register(app: typer.Typer) -> None:
    app.command()(calibrate)
