"""`polehop deploy`: a run onto the fleet's companion computers."""

from pathlib import Path
from typing import Annotated

import typer

from polehop import console
from polehop_runtime.errors import InputError

_KEPT = "Each host keeps its own if not given."


def register(app: typer.Typer) -> None:
    app.command()(deploy)


def deploy(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder made by `polehop train`.")],
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="HOST...", help="As you give them to ssh, for UAV 1, 2, ...; or N=HOST for UAV N."
        ),
    ],
    link: Annotated[str | None, typer.Option(metavar="URL", help=f"To the autopilot. {_KEPT}")] = None,
    peer_link: Annotated[str | None, typer.Option(metavar="URL", help=f"To the other UAVs. {_KEPT}")] = None,
    key_file: Annotated[Path | None, typer.Option(metavar="FILE", help=f"The fleet key. {_KEPT}")] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Forget the towers done, to fly a mission again.")
    ] = False,
    rollback: Annotated[
        bool, typer.Option("--rollback", help="Go back to each host's previous release.")
    ] = False,
    ssh_config: Annotated[Path | None, typer.Option(metavar="FILE", help="In place of your own.")] = None,
    timeout: Annotated[int, typer.Option(metavar="SECONDS", min=1, max=86_400, help="For each host.")] = 300,
) -> None:
    """Put a run on the companion computers, over ssh.

    Each host checks and tests its bundle, and then switches to it in one step. A UAV that is armed or on a
    mission is refused. Nothing flies until `polehop fleet start`.

    Example: polehop deploy run pi@uav1 pi@uav2 --link serial:/dev/ttyAMA0:921600
    """
    from polehop.deploy import fleet
    from polehop.deploy.hosts import read_hosts
    from polehop.deploy.ssh import Ssh
    from polehop_export.run import load_flyable, packed_mission
    from polehop_runtime.formats.fleet import MAX_UAVS
    from polehop_runtime.formats.site_format import warnings_of_age
    from polehop_runtime.mavlink.fleet_key import load_key
    from polehop_runtime.mavlink.links import check_url

    for url in (link, peer_link):
        if url is not None:
            check_url(url)
    if ssh_config and not ssh_config.is_file():
        raise InputError(f"{ssh_config}: no such file. Check the path of the ssh config.")
    ssh = Ssh(ssh_config, timeout)
    settings = fleet.HostSettings(link, peer_link, load_key(key_file).hex() if key_file else None, fresh)
    if rollback:
        if settings != fleet.HostSettings(fresh=fresh):
            raise InputError("--rollback brings back a release with its own links and key. Leave those out.")
        if not run.exists():  # or a forgotten RUN would silently leave the first host out
            raise InputError(f"{run}: no such run. Give the RUN first, then the hosts.")
        hosts = read_hosts(names, MAX_UAVS)
        answers = fleet.roll_back(hosts, fresh, ssh)
    else:
        mission = load_flyable(run)
        hosts = read_hosts(names, len(mission.site.uavs))
        console.tell([], warnings_of_age(mission.site))
        if len(hosts) < len(mission.site.uavs):
            console.warn(
                f"The mission has {len(mission.site.uavs)} UAVs, and you named hosts for {len(hosts)}."
            )
        answers = fleet.deploy(packed_mission(run), hosts, settings, ssh)

    fleet.report(hosts, answers)
    if any(answer.problem for answer in answers.values()):
        again = "roll back those hosts alone" if rollback else "deploy again"
        console.finish([], f"mend what is named above, and {again}")
        raise typer.Exit(1)
    console.finish([], console.command("fleet", "status", "--link", "URL"))
