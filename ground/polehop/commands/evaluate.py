"""polehop evaluate"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from polehop import console
from polehop.api import evaluating
from polehop.api.arguments import Conditions
from polehop.api.evaluating import Interval, Score
from polehop.options import Seed


def register(app: typer.Typer) -> None:
    app.command()(evaluate)


def evaluate(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder that `polehop train` wrote.")],
    conditions: Annotated[
        Conditions | None,
        typer.Option(help="Default: rough on a geographic site, calm on a planar one.", show_default=False),
    ] = None,
    draws: Annotated[int, typer.Option(help="Missions, unless calm.")] = 500,
    seed: Seed = 0,
    replan: Annotated[
        bool, typer.Option("--replan", help="Add a ground station that plans again at each retirement. Slow.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Compare a run's rule with the follower and two hand-written rules, on draws that training never sees.

    Example: polehop evaluate run --conditions rough --draws 500
    """
    with console.progress("Evaluating") as progress:
        found = evaluating.evaluate(
            run, conditions=conditions, draws=draws, seed=seed, replan=replan, progress=progress
        )
    summaries, rough = found.scores, found.conditions != "calm"
    ours = summaries["rule"]
    if as_json:
        console.say(json.dumps({name: asdict(summary) for name, summary in summaries.items()}, indent=1))
    else:
        days = (
            f"{ours.draws:,} {found.conditions} missions, with 95% confidence intervals"
            if rough
            else "the calm mission"
        )
        console.say(f"{found.site}: cost of {days}")
        header = ("", "mean", "95th percentile", "gain on follower", "lowest battery", "violations")
        console.table(header, [_row(name, summary) for name, summary in summaries.items()])
        console.tell(found.notes, [])
        report = (run if run.is_dir() else run.parent) / "report.html"
        console.finish(
            [], f"open {report}" if found.planar else console.command("replay", run, "-o", "flight")
        )
    raise typer.Exit(1 if ours.violations else 0)


def _row(name: str, of: Score) -> list[str]:
    def cell(value: float | None, interval: Interval | None, form: str) -> str:
        if value is None or interval is None:
            return ""
        return f"{value:{form}}" + (
            f" ({interval[0]:{form}} to {interval[1]:{form}})" if of.draws > 1 else ""
        )

    rate = f" (under {of.violation_rate_interval[1]:.1%})" if of.draws > 1 else ""
    return [
        name.replace("_", "-"),
        cell(of.mean, of.mean_interval, ",.0f"),
        cell(of.p95, of.p95_interval, ",.0f"),
        "" if name == "follower" else cell(of.gain, of.gain_interval, "+.1%"),
        f"{max(of.lowest_battery, 0):.1%}",
        f"{of.violations}{rate}",
    ]
