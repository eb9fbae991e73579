"""A study: every method, several times, on every site. Each finished trial is kept, so a study resumes."""

import hashlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from importlib.metadata import version
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes, write_whole
from polehop_runtime.formats.envelope import Envelope
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_runtime.progress import Progress
from polehop_trainer.gep import Settings, fingerprint
from polehop_trainer.parallel import Workers
from polehop_trainer.research import baselines
from polehop_trainer.research.compare.methods import MethodOutcome, Trial, run_trial

MAX_TOWER_PAD_PAIRS = 20_000_000  # the baselines keep the distance of each
_ENVELOPE = Envelope("polehop-trial", 1, 2**26, "Delete it, and that trial will be run again.")

Outcomes = dict[
    tuple[int, str], list[MethodOutcome]
]  # for each site and method, its runs in the order of seeds


@dataclass(frozen=True)
class Study:
    sites: Sequence[Site]
    methods: Sequence[str]  # the others are tested against the first
    runs: int
    settings: Settings  # run n has the seed `settings.seed + n`
    random_start: bool = False

    def __post_init__(self) -> None:
        for site in self.sites if set(self.methods) & set(baselines.NAMES) else ():
            if len(site.towers) * len(site.pads) > MAX_TOWER_PAD_PAIRS:
                raise InputError(
                    f"{site.name}: too large for the baselines, whose limit is {MAX_TOWER_PAD_PAIRS:,} "
                    "towers x pads. Choose other --methods."
                )

    def trials(self) -> list[Trial]:
        return [
            Trial(
                site,
                method,
                replace(self.settings, seed=seed),
                self.random_start and method in baselines.NAMES,
            )
            for site in range(len(self.sites))
            for method in self.methods
            for seed in range(self.settings.seed, self.settings.seed + self.runs)
        ]


def save_outcome(path: Path, outcome: MethodOutcome) -> None:
    flown = outcome.flown
    figures = (flown.length, flown.charges, flown.time, flown.unfinished, flown.stranded)
    write_whole(path, _ENVELOPE.seal([flown.routes, figures, outcome.curve, outcome.rule]))


def load_outcome(path: Path) -> MethodOutcome:
    match _ENVELOPE.open(read_bytes(path, _ENVELOPE.max_bytes, "trial"), str(path)):
        case [list(routes), [length, charges, time, unfinished, stranded], list(curve), str(rule)]:
            flown = Flown(tuple(map(tuple, routes)), length, charges, time, unfinished, stranded)
            return MethodOutcome(flown, tuple(curve), rule)
    raise _ENVELOPE.damaged(str(path), "the file holds no trial")


def _paths(study: Study, folder: Path) -> dict[Trial, Path]:
    """A trial's file is named after all that its outcome depends on, so a stale one is never read."""
    sites, release = [fingerprint([site]) for site in study.sites], version("polehop")
    paths = {}
    for trial in study.trials():
        inputs = repr((release, sites[trial.site], astuple(trial.settings), trial.random_start))
        paths[trial] = folder / f"{trial.method}-{hashlib.sha256(inputs.encode()).hexdigest()[:20]}.msgpack"
    return paths


def conduct(study: Study, folder: Path, workers: Workers, reuse: bool, progress: Progress) -> Outcomes:
    """Run the trials, keeping each in `folder`. With `reuse`, those already there are not run again."""
    paths = _paths(study, folder)
    done = {trial: load_outcome(path) for trial, path in paths.items() if reuse and path.exists()}
    # The largest first, so that no worker is left alone with a long trial at the end.
    waiting = sorted((t for t in paths if t not in done), key=lambda t: -len(study.sites[t.site].towers))
    if waiting:
        progress(len(done) / len(paths), f"{len(done)} of {len(paths)} trials")
        with workers.start(list, study.sites) as pool:
            for index, outcome in pool.completed(run_trial, waiting):
                save_outcome(paths[waiting[index]], outcome)
                done[waiting[index]] = outcome
                progress(len(done) / len(paths), f"{len(done)} of {len(paths)} trials")
    outcomes: Outcomes = {}
    for trial in paths:
        outcomes.setdefault((trial.site, trial.method), []).append(done[trial])
    return outcomes
