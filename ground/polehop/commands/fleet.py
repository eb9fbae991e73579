"""`polehop fleet`: start, hold, resume or recall the UAVs, and see how they are doing."""

from contextlib import ExitStack, closing
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from polehop import console
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fleet import MAX_UAVS

if TYPE_CHECKING:
    from polehop.station.client import GroundStation


class Action(StrEnum):
    START = "start"
    HOLD = "hold"
    RESUME = "resume"
    RECALL = "recall"
    STATUS = "status"


_RESULTS = {None: "no answer", 0: "accepted", 1: "not ready"}  # by MAV_RESULT; any other is a refusal


def fleet(
    action: Annotated[Action, typer.Argument(metavar="start|hold|resume|recall|status", show_default=False)],
    urls: Annotated[
        list[str],
        typer.Option("--link", metavar="URL", help="Where the UAVs are heard; repeat it for several links."),
    ],
    uavs: Annotated[
        list[int] | None,
        typer.Option("--uav", metavar="N", min=1, max=MAX_UAVS, help="Only this UAV; it can be repeated."),
    ] = None,
    key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fleet key, if it has one.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.1, max=3600, help="How long to wait for answers.")
    ] = 10.0,
) -> None:
    """Give the fleet, or one UAV, an order, and show its status.

    \b
    start   fly the mission, if the pre-arm checks pass
    hold    hover, or stay on the pad; a UAV lands on a pad before its battery needs it to
    resume  carry on after a hold, a recall or a takeover
    recall  release the towers, land on the best pad and stay there

    A link is udpin:HOST:PORT, udpout:HOST:PORT, udpbcast:ADDRESS:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or
    serial:DEVICE:BAUD. The exit status is 1 if any UAV refused or was not heard.

    Example: polehop fleet start --link udpin:0.0.0.0:14550
    """
    from polehop.station.client import GroundStation
    from polehop_runtime.mavlink.fleet_key import load_key
    from polehop_runtime.mavlink.links import open_link
    from polehop_runtime.operator.orders import Order

    key = load_key(key_file) if key_file else None
    with ExitStack() as stack:
        opened = [stack.enter_context(closing(open_link(url))) for url in dict.fromkeys(urls)]
        station = GroundStation(opened, key, uavs or ())
        urgent = action in (Action.HOLD, Action.RECALL)  # these do not wait for the last UAV to be found
        if not urgent:
            station.find(timeout)
        if action in (Action.START, Action.RESUME):
            _check_one_mission(station)
        if action != Action.STATUS:
            station.give(Order[action.name], timeout, keep_looking=urgent)
    if not station.statuses:
        down = "".join(f" {link.url} is down ({link.error})." for link in opened if link.error)
        console.error(
            f"no UAV answered in {timeout:g} s.{down} Check the link, and that polehop-onboard runs."
        )
        raise typer.Exit(1)
    obeyed = _show(station, action)
    flags: list[str | Path] = [word for url in urls for word in ("--link", url)]
    flags += (word for number in uavs or () for word in ("--uav", str(number)))
    flags += ["--key-file", key_file] if key_file else []
    again = console.command("fleet", "status" if obeyed else action.value, *flags)
    console.finish([], again if obeyed else f"put that right, then {again}")
    raise typer.Exit(0 if obeyed else 1)


def _check_one_mission(station: "GroundStation") -> None:
    if len({status.mission for status in station.statuses.values()}) > 1:
        carried = ", ".join(f"UAV {n} has {status.mission.hex()}" for n, status in station.statuses.items())
        raise InputError(f"the UAVs carry different missions: {carried}. Deploy one to all, or give --uav.")


def _show(station: "GroundStation", action: Action) -> bool:
    """Print the table, and tell whether every UAV was heard and has obeyed."""
    rows, obeyed = [], not station.missing
    for number, status in station.statuses.items():
        result = _RESULTS.get(station.contacts[number].result, "refused")
        obeyed &= action == Action.STATUS or result == "accepted"
        rows.append(
            [
                str(number),
                *([] if action == Action.STATUS else [result]),
                status.phase.name.lower().replace("_", " "),
                status.intent.name.lower(),
                "unknown" if status.battery_percent < 0 else f"{status.battery_percent}%",
                f"{status.done}/{status.towers}",
                str(status.peers),
                status.text,
            ]
        )
    order = [] if action == Action.STATUS else [action.value]
    console.table(["UAV", *order, "phase", "intent", "battery", "towers", "peers", "note"], rows)
    if station.missing:
        console.warn(f"not heard: UAV {', '.join(map(str, station.missing))}")
    return obeyed


def register(app: typer.Typer) -> None:
    app.command()(fleet)
