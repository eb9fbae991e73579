"""Replay tests for your own mission: copy this file, and run `POLEHOP_RUN=path/to/run pytest`."""

import os
from pathlib import Path

import pytest

import polehop

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def run(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Your run, or else one made from the small network beside this file."""
    if "POLEHOP_RUN" in os.environ:
        return Path(os.environ["POLEHOP_RUN"])
    folder = tmp_path_factory.mktemp("mission")
    site = polehop.make_site(
        HERE / "towers.csv", folder / "site.json", pads=HERE / "pads.csv", uavs=2, flat=True
    )
    polehop.train(site.path, folder / "run", generations=0)
    return folder / "run"


@pytest.mark.parametrize("scenario", ["calm", "wind", "worn-pack", "uav-retires"])
def test_every_tower_is_inspected_within_the_reserve(run: Path, scenario: str) -> None:
    verdict = polehop.replay(run, scenario)
    assert verdict.passed, verdict.violations


@pytest.mark.parametrize("seed", range(3))
def test_the_uavs_keep_apart_on_a_bad_day(run: Path, seed: int) -> None:
    verdict = polehop.replay(run, HERE / "bad-day.toml", seed=seed)
    assert verdict.passed, verdict.violations
    assert verdict.closest_approach_m is None or verdict.closest_approach_m > 3


def test_the_autopilot_lands_a_uav_whose_companion_dies(run: Path) -> None:
    verdict = polehop.replay(run, "companion-dies")
    assert verdict.as_expected, verdict.violations  # towers may be left, and nothing else may go wrong
    assert verdict.landed_on_pad
