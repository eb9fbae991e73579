"""`polehop fleet`: start, hold, resume, recall or release the UAVs, and see how they are doing."""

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
    RELEASE = "release"
    STATUS = "status"


_RESULTS = {None: "no answer", 0: "accepted", 1: "not ready"}  # by MAV_RESULT; any other is a refusal


def fleet(
    action: Annotated[
        Action, typer.Argument(metavar="start|hold|resume|recall|release|status", show_default=False)
    ],
    urls: Annotated[
        list[str],
        typer.Option("--link", metavar="URL", help="Where the UAVs are heard; repeat it for several links."),
    ],
    uavs: Annotated[
        list[int] | None,
        typer.Option("--uav", metavar="N", min=1, max=MAX_UAVS, help="Only this UAV; it can be repeated."),
    ] = None,
    minutes: Annotated[
        float | None,
        typer.Option(metavar="N", help="With start: have every UAV on a pad this many minutes from now."),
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
    start    fly the mission, if the pre-arm checks pass
    hold     hover, or stay on the pad; a UAV lands on a pad before its battery needs it to
    resume   carry on after a hold, a recall or a takeover
    recall   give up the towers, land on the best pad and stay there
    release  tell the UAV of --uav that its crew is clear of it, so that it may arm
    status   also list all that differs from the set-up that the mission needs

    A link is udpin:HOST:PORT, udpout:HOST:PORT, udpbcast:ADDRESS:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or
    serial:DEVICE:BAUD. The exit status is 1 if any UAV refused or was not heard.

    Example: polehop fleet start --link udpin:0.0.0.0:14550
    """
    from polehop.station.client import GroundStation
    from polehop_runtime.mavlink.fleet_key import load_key
    from polehop_runtime.mavlink.links import open_link
    from polehop_runtime.operator.orders import Order

    _check_flags(action, uavs, minutes)
    key = load_key(key_file) if key_file else None
    with ExitStack() as stack:
        opened = [stack.enter_context(closing(open_link(url))) for url in dict.fromkeys(urls)]
        station = GroundStation(opened, key, uavs or ())
        urgent = action in (Action.HOLD, Action.RECALL)  # these do not wait for the last UAV to be found
        if not urgent:
            station.find(timeout)
        if action in (Action.START, Action.RESUME):
            _check_one_mission(station)
        if minutes or action == Action.RELEASE:
            _check_releases(station, "--minutes" if minutes else "release")
        if action != Action.STATUS:
            station.give(Order[action.name], timeout, keep_looking=urgent, minutes=minutes or 0.0)
        if action in (Action.START, Action.RESUME, Action.STATUS):
            station.read_notes(timeout)
    if not station.statuses:
        _advise(station, action)
        down = "".join(f" {link.url} is down ({link.error})." for link in opened if link.error)
        console.error(
            f"no UAV answered in {timeout:g} s.{down} Check the link, and that polehop-onboard runs."
        )
        raise typer.Exit(1)
    obeyed = _show(station, action)
    flags: list[str | Path] = [word for url in urls for word in ("--link", url)]
    flags += (word for number in uavs or () for word in ("--uav", str(number)))
    flags += ["--key-file", key_file] if key_file else []
    flags += ["--minutes", f"{minutes:g}"] if minutes and not obeyed else []
    again = console.command("fleet", "status" if obeyed else action.value, *flags)
    console.finish([], again if obeyed else f"put that right, then {again}")
    raise typer.Exit(0 if obeyed else 1)


def _check_flags(action: Action, uavs: list[int] | None, minutes: float | None) -> None:
    from polehop_runtime.operator.orders import MAX_MINUTES

    if action == Action.RELEASE and not uavs:
        raise InputError("release: say which UAV the crew is clear of, with --uav N.")
    if minutes is not None and action != Action.START:
        raise InputError(f"--minutes: only start takes it, not {action.value}. Leave it out.")
    if minutes is not None and not 1 <= minutes <= MAX_MINUTES:
        raise InputError(f"--minutes {minutes:g}: give a number from 1 to {MAX_MINUTES}.")


def _check_releases(station: "GroundStation", wanted: str) -> None:
    if old := [str(number) for number, status in station.statuses.items() if not status.takes_own_form]:
        raise InputError(f"{wanted}: the runtime of UAV {', '.join(old)} is too old for it. Deploy again.")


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
                status.intent.name.lower()
                + (f", {status.minutes_left} min left" * (status.minutes_left >= 0)),
                "unknown" if status.battery_percent < 0 else f"{status.battery_percent}%",
                f"{status.done}/{status.towers}",
                str(status.peers),
                status.text,
            ]
        )
    order = [] if action == Action.STATUS else [action.value]
    console.table(["UAV", *order, "phase", "intent", "battery", "towers", "peers", "note"], rows)
    for number, contact in sorted(station.contacts.items()):
        for _, note in sorted(contact.notes.items()):
            console.say(f"UAV {number}: {note}")
    if station.missing:
        console.warn(f"not heard: UAV {', '.join(map(str, station.missing))}")
        _advise(station, action)
    return obeyed


def _advise(station: "GroundStation", action: Action) -> None:
    from polehop.station.advice import UNHEARD, without_companion

    silent = {number: beat for number, beat in station.autopilots.items() if number not in station.statuses}
    for number, heartbeat in sorted(silent.items()):
        if advice := without_companion(heartbeat):
            console.warn(f"UAV {number}: {advice}")
    if action in (Action.HOLD, Action.RECALL) and (not silent or set(station.missing) - silent.keys()):
        console.warn(UNHEARD)


def register(app: typer.Typer) -> None:
    app.command()(fleet)
