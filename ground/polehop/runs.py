"""Training a rule and writing its run folder."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from polehop import output, summary
from polehop.report import Outcome, Training, training_report
from polehop_runtime.errors import InputError
from polehop_runtime.files import write_whole
from polehop_runtime.formats.mission import FILE_NAME, Mission, pack_mission
from polehop_runtime.formats.routes import Flown, routes_json
from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.rule_format import pack_rule
from polehop_runtime.formats.site import Site
from polehop_runtime.progress import Progress
from polehop_trainer import gep
from polehop_trainer.field.options import FieldOptions

if TYPE_CHECKING:
    from polehop_trainer.field.simulation import Simulation

RESULTS = ("rule.msgpack", FILE_NAME, "routes.json", "report.html")
CHECKPOINT = "checkpoint.msgpack"
FELL_BACK = "No evolved rule beat the follower on unseen draws, so the follower is shipped."
DEAR_WHEN_CALM = "On a calm day this rule costs {:.1%} more than the follower. An evolved one never does."


@dataclass(frozen=True)
class Run:
    """A finished training. With several sites, the mission and its routes are those of the first."""

    mission: Mission
    flown: Flown  # in calm conditions
    history: Sequence[gep.Generation]
    comparison: Sequence[Outcome] = ()
    notes: Sequence[str] = ()
    classic: bool = False


def claim(folder: Path, resume: bool, force: bool) -> Path:
    """Check that a training may write to a folder, and give the place of its checkpoint."""
    checkpoint = folder / CHECKPOINT
    if resume and checkpoint.exists():
        return checkpoint  # whether it is of this same training is checked when it is read
    output.check_free(folder, RESULTS, force)
    if checkpoint.exists() and not force:
        raise InputError(
            f"{folder}: it holds an unfinished run. Add --resume to go on, or --force to start anew."
        )
    try:
        checkpoint.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    return checkpoint


def train_field(sites: Sequence[Site], options: FieldOptions, progress: Progress) -> Run:
    from polehop_trainer.field.simulation import Simulation
    from polehop_trainer.field.training import train

    trained = train(sites, options, progress)
    mission = Mission(sites[0], trained.rule, trained.plans[0], trained.charges[0])
    simulation = Simulation.of(mission.site, mission.plan, "calm", mission.charge_to)
    comparison = _comparison(simulation, mission.rule, options)
    notes = [FELL_BACK] if trained.fell_back else []
    calm = {of.name: of.mean for of in comparison if of.conditions == "calm"}
    if calm["rule"] > 1.001 * calm.get("follower", math.inf) > 0:
        notes.append(DEAR_WHEN_CALM.format(calm["rule"] / calm["follower"] - 1))
    for of in comparison:
        notes += summary.out_of_reach_notes(of.out_of_reach, of.draws) if of.name == "rule" else ()
    return Run(mission, simulation.calm(mission.rule), trained.history, comparison, notes)


def train_classic(sites: Sequence[Site], options: FieldOptions, progress: Progress) -> Run:
    from polehop_trainer.research import classic

    rule: Rule | None = options.start
    history: Sequence[gep.Generation] = ()
    if rule is None or options.settings.generations:
        seeds = [rule] if rule else []
        evolution = classic.train(
            sites, options.settings, options.workers, seeds, options.checkpoint, options.resume, progress
        )
        rule, history = evolution.rule, evolution.history
    return Run(Mission(sites[0], rule), classic.route(sites[0], rule), history, classic=True)


def _comparison(calm: "Simulation", rule: Rule, options: FieldOptions) -> list[Outcome]:
    from polehop_trainer.field.conditions import draws_for
    from polehop_trainer.field.evaluation import evaluate

    outcomes, draws, seed = [], draws_for(calm.site, 30_000, 10, 200), options.settings.seed
    for simulation in (calm, calm.under("rough")):
        follower, conditions = simulation if simulation.plan else None, simulation.conditions
        for name, of in evaluate(
            simulation, rule, draws, seed, follower, workers=options.workers.count
        ).items():
            figures = (of.mean, of.p95, of.lowest_battery, of.violations, of.draws, of.time, of.out_of_reach)
            outcomes.append(Outcome(name.replace("_", "-"), conditions, *figures))
    return outcomes


def write_run(run: Run, folder: Path) -> list[Path]:
    """Replace the results in a folder that `claim` has allowed."""
    history = run.history
    report = Training(
        run.mission, run.flown, run.flown.lowest_battery, history, run.comparison, run.notes, run.classic
    )
    contents: tuple[bytes | str, ...] = (
        pack_rule(run.mission.rule),
        pack_mission(run.mission),
        routes_json(run.mission.site, run.flown),
        training_report(report),
    )
    with output.staged(folder, RESULTS, force=True) as stage:
        for name, content in zip(RESULTS, contents, strict=True):
            write_whole(stage / name, content)
    return [folder / name for name in RESULTS]
