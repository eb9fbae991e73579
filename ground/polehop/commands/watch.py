"""`polehop watch`: a live page of the fleet, and its telemetry log."""

import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from polehop import console
from polehop_runtime.errors import InputError

_LOOPBACK = "127.0.0.1"


def watch(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The run that is flown, or its mission file.")],
    urls: Annotated[
        list[str],
        typer.Option("--link", metavar="URL", help="Where the UAVs are heard; repeat it for several links."),
    ],
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Of the page; 0 takes any that is free.")
    ] = 8550,
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Serve the page here; 0.0.0.0 lets other devices see it.")
    ] = _LOOPBACK,
    forwards: Annotated[
        list[str] | None,
        typer.Option("--forward", metavar="URL", help="Share the links, both ways; it can be repeated."),
    ] = None,
    tlog: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="TLOG", help="The log. Default: watch-DATE-TIME.tlog."),
    ] = None,
) -> None:
    """Show the fleet on a live page, and record its telemetry for the audit.

    It gives no orders. To give some while it holds the radio, add --forward udpin:127.0.0.1:14551 and run
    `polehop fleet` with --link udpout:127.0.0.1:14551. Links are written as for `polehop fleet`. Stop it
    with Ctrl-C.

    Example: polehop watch run --link udpin:0.0.0.0:14550 -o day1.tlog
    """
    from polehop.report.watch_page import watch_page
    from polehop.watch.fleet import Fleet
    from polehop.watch.recorder import Recorder
    from polehop.watch.relay import Relay
    from polehop.watch.server import serving
    from polehop.watch.watcher import Watcher
    from polehop_export.run import routes_path
    from polehop_runtime.formats.mission import load_mission
    from polehop_runtime.formats.routes import load_time_s
    from polehop_runtime.mavlink.links import open_link

    mission, host = load_mission(run), listen.strip("[] ")
    if not host:
        raise InputError("--listen: it is empty. Give an address of this computer, or 0.0.0.0 for all.")
    if both := set(urls) & set(forwards or ()):
        raise InputError(f"{both.pop()}: it is both a --link and a --forward. Give --forward another port.")
    routes = routes_path(run)
    planned_s = load_time_s(routes, mission.site) if routes.is_file() else None
    with ExitStack() as stack:
        radios, shared = (
            [stack.enter_context(closing(open_link(url))) for url in dict.fromkeys(given)]
            for given in (urls, forwards or ())
        )
        path = tlog or Path(time.strftime("watch-%Y%m%d-%H%M%S.tlog"))
        recorder = stack.enter_context(closing(Recorder(path)))
        watcher = Watcher(lambda: Fleet(mission, planned_s), Relay(radios, shared), recorder)
        port = stack.enter_context(serving(host, port, watch_page(mission), watcher.state))
        with suppress(KeyboardInterrupt):
            _say_where(host, port)
            console.say(f"Recording to {path}. Press Ctrl-C to stop.")
            while True:
                watcher.step()
                if path != recorder.paths[-1]:
                    path = recorder.paths[-1]
                    console.say(f"This is another flight, so the page starts afresh. Recording to {path}.")
    if recorder.error:
        console.warn(f"{path}: a part of the flight could not be written ({recorder.error}).")
    if recorder.paths:
        console.finish(recorder.paths, console.command("audit", run, recorder.paths[-1], "-o", "checked"))
    else:
        console.finish([], "nothing was heard, so there is no log: check --link")


def _say_where(host: str, port: int) -> None:
    shown = {"0.0.0.0": _LOOPBACK, "::": "::1"}.get(host, host)
    console.say(f"Open http://{f'[{shown}]' if ':' in shown else shown}:{port}/")
    if shown != host:
        console.say(f"On another device, open this computer's IP address with port {port}.")
    if not host.startswith("127.") and host not in ("localhost", "::1"):
        console.warn("the page has no password: all who can reach this address see the site and the fleet.")


def register(app: typer.Typer) -> None:
    app.command()(watch)
