"""polehop evaluate"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from polehop import console
from polehop.options import Conditions, ConditionsOption, Seed

if TYPE_CHECKING:
    from polehop_trainer.field.evaluation import Interval, Summary

MAX_DRAWS = 100_000


def register(app: typer.Typer) -> None:
    app.command()(evaluate)


def evaluate(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder that `polehop train` wrote.")],
    conditions: ConditionsOption = None,
    draws: Annotated[int, typer.Option(min=2, max=MAX_DRAWS, help="Missions, if rough.")] = 500,
    seed: Seed = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Compare a run's rule with the follower and nearest-first, on draws that training never sees.

    Example: polehop evaluate run --conditions rough --draws 500
    """
    from polehop_runtime.formats.mission import load_mission

    mission = load_mission(run)

    from polehop_trainer.field import evaluation
    from polehop_trainer.field.conditions import default_rough
    from polehop_trainer.field.planning import make_plan
    from polehop_trainer.field.simulation import Simulation

    site = mission.site
    rough = default_rough(site) if conditions is None else conditions is Conditions.ROUGH
    with console.progress("Evaluating") as progress:
        simulation = Simulation.of(site, mission.plan, rough, mission.charge_to)
        follower = simulation
        if mission.plan is None:
            partial = mission.charge_to is not None
            found = make_plan(
                site, rough, 0, 1.0, lambda done: progress(done, "the follower's plan"), partial
            )
            follower = simulation.with_plan(found.routes, found.charge_to)
        summaries = evaluation.evaluate(
            simulation, mission.rule, draws, seed, follower, lambda done: progress(done, "")
        )
    ours = summaries["rule"]
    if as_json:
        console.say(json.dumps({name: asdict(summary) for name, summary in summaries.items()}, indent=1))
    else:
        days = (
            f"{ours.draws:,} rough missions, with 95% confidence intervals" if rough else "the calm mission"
        )
        console.say(f"{site.name}: cost of {days}")
        header = ("", "mean", "95th percentile", "gain on follower", "lowest battery", "violations")
        console.table(header, [_row(name, summary) for name, summary in summaries.items()])
        if mission.plan is None:
            console.say("This run has no plan; the follower was given one.")
        report = (run if run.is_dir() else run.parent) / "report.html"
        console.finish(
            [], f"open {report}" if site.planar else console.command("replay", run, "-o", "flight")
        )
    raise typer.Exit(1 if ours.violations else 0)


def _row(name: str, of: "Summary") -> list[str]:
    def cell(value: float | None, interval: "Interval | None", form: str) -> str:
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
