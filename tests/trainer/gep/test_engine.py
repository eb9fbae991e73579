import math
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import msgpack
import pytest

from polehop_runtime.errors import InputError
from polehop_runtime.formats.rule import CLASSIC_FEATURES
from polehop_runtime.formats.rule_format import fits
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_trainer.gep import Checkpoint, Problem, Settings, engine, evolve
from tests.support import ROOT

SAMPLES = [[(3 * i + 5 * j * j + i * j) % 11 + 0.5 for j in range(14)] for i in range(8)]
SMALL = Settings(population=20, generations=12, seed=3)


def error_from(formula):
    target = parse_rule(formula)
    return lambda rules, _: [sum(abs(r.score(x) - target.score(x)) for x in SAMPLES) for r in rules]


PROBLEM = Problem(CLASSIC_FEATURES, error_from("RE * TN - DFH"))


def stopping_at(stop, score=PROBLEM.score):
    def interrupted(rules, generation):
        if generation >= stop:
            raise KeyboardInterrupt
        return score(rules, generation)

    return interrupted


def test_it_finds_a_small_formula_and_the_best_never_gets_worse():
    found = evolve(Settings(population=100), PROBLEM)
    assert found.cost == 0
    assert len(found.history) == 201
    assert [g.best for g in found.history] == sorted((g.best for g in found.history), reverse=True)
    assert found.finalists[0] == found.rule
    assert len(set(found.finalists)) == len(found.finalists) == 20


@pytest.mark.parametrize("fresh", [False, True])
def test_a_rule_is_scored_once_or_once_in_each_generation_of_fresh_draws(fresh):
    asked = []

    def score(rules, generation):
        asked.extend((rule, generation) for rule in rules)
        return PROBLEM.score(rules, generation)

    found = evolve(SMALL, replace(PROBLEM, score=score, fresh=fresh))
    assert len(set(asked)) == len(asked)
    assert (len({rule for rule, _ in asked}) < len(asked)) == fresh
    assert (found.evaluations == len(asked)) == fresh


def test_the_smaller_of_two_equal_rules_wins():
    seeded = Problem(CLASSIC_FEATURES, lambda rules, _: [1.0] * len(rules), [parse_rule("TN - DFH * RE")])
    assert len(evolve(SMALL, seeded).rule.code) == 1


def test_a_rule_too_large_to_ship_never_wins_nor_does_nan():
    def larger_is_better(rules, _):
        assert all(map(fits, rules))
        return [-len(r.code) - 9 * len(r.constants) if len(r.code) > 1 else math.nan for r in rules]

    seed = parse_rule(" + ".join(f"{i}.5 * DFH" for i in range(16)))
    found = evolve(replace(SMALL, mutation=0.01), Problem(["TN"], larger_is_better, [seed]))
    assert all(map(fits, found.finalists))
    assert found.cost <= larger_is_better([seed], 0)[0]


def test_a_seed_longer_than_the_head_enters_unchanged():
    formula = "1234.5678 * HINT - min(DFH, DFNT) + RE / (SLACK - DFO * 0.25) - max(WAIT, 3)"
    problem = Problem(CLASSIC_FEATURES, error_from(formula), [parse_rule(formula)])
    assert format_rule(evolve(replace(SMALL, head=2), problem).rule) == formula


def test_constants_are_tuned_past_the_range_they_are_drawn_from_and_stay_short():
    problem = Problem(["TN"], error_from("37 * DFH"), [parse_rule("15 * DFH")])
    found = evolve(Settings(generations=60, head=1), problem)
    assert found.cost < 0.03 * problem.score(problem.seeds, 0)[0]
    assert all(value == float(f"{value:.3g}") for value in found.rule.constants)


def test_it_neither_reads_nor_moves_the_global_random_state_even_across_threads():
    alone = evolve(SMALL, PROBLEM)
    random.seed(1)
    before = random.getstate()
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(lambda _: evolve(SMALL, PROBLEM), range(3))) == [alone] * 3
    assert random.getstate() == before
    assert evolve(replace(SMALL, seed=4), PROBLEM) != alone


@pytest.mark.parametrize("fresh", [False, True])
@pytest.mark.parametrize("stop", [0, 1, 7])
def test_resuming_after_ctrl_c_gives_the_unbroken_result(tmp_path, stop, fresh):
    def noisy(rules, generation):
        return [
            cost + fresh * (generation * len(r.code) % 7)
            for r, cost in zip(rules, PROBLEM.score(rules, 0), strict=True)
        ]

    problem = replace(PROBLEM, score=noisy, fresh=fresh)
    checkpoint = Checkpoint(tmp_path / "checkpoint", "site", resume=True)
    with pytest.raises(KeyboardInterrupt):
        evolve(SMALL, replace(problem, score=stopping_at(stop, noisy)), checkpoint)
    notes = []
    assert evolve(SMALL, problem, checkpoint, lambda _, note: notes.append(note)) == evolve(SMALL, problem)
    assert notes[0].startswith(f"generation {stop},")


def test_what_a_kill_leaves_on_disk_resumes_to_the_unbroken_result(tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "SAVE_EVERY_S", 0)
    checkpoint, left = Checkpoint(tmp_path / "checkpoint", "site", resume=True), []
    unbroken = evolve(SMALL, PROBLEM, checkpoint, lambda *_: left.append(checkpoint.path.read_bytes()))
    assert len(set(left)) == 13
    for content in left[::4]:
        checkpoint.path.write_bytes(content)
        assert evolve(SMALL, PROBLEM, checkpoint) == unbroken


def test_a_checkpoint_of_another_run_is_refused_and_kept(tmp_path):
    checkpoint = Checkpoint(tmp_path / "checkpoint", "site", resume=True)
    evolve(SMALL, PROBLEM, checkpoint)
    content = checkpoint.path.read_bytes()
    with pytest.raises(InputError, match=r"--one-point 0\.6, and this one has 0\.5"):
        evolve(replace(SMALL, one_point=0.5), PROBLEM, checkpoint)
    with pytest.raises(InputError, match="other sites"):
        evolve(SMALL, PROBLEM, replace(checkpoint, fingerprint="another site"))
    with pytest.raises(InputError, match="starting rule"):
        evolve(SMALL, replace(PROBLEM, seeds=[parse_rule("TN")]), checkpoint)
    assert checkpoint.path.read_bytes() == content


def test_a_truncated_or_newer_checkpoint_is_refused(tmp_path):
    checkpoint = Checkpoint(tmp_path / "checkpoint", "site", resume=True)
    evolve(SMALL, PROBLEM, checkpoint)
    for content, message in [
        (checkpoint.path.read_bytes()[:-20], "truncated"),
        (msgpack.packb(["polehop-checkpoint", 2, b"", b""]), "newer"),
    ]:
        checkpoint.path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            evolve(SMALL, PROBLEM, checkpoint)


REVIEWED = replace(PROBLEM, fresh=True, review=lambda rules: PROBLEM.score(rules, 0))
LONG = replace(SMALL, generations=200)


@pytest.mark.parametrize(("falling", "generations"), [(0, 10), (3, 25), (99, 200)])
def test_evolution_stops_ten_generations_after_the_last_review_that_found_a_better_rule(falling, generations):
    reviews = iter(range(99))
    problem = replace(REVIEWED, review=lambda rules: [0.9 ** min(next(reviews), falling)] * len(rules))
    assert len(evolve(LONG, problem).history) == generations + 1


def test_a_reviewed_run_resumes_to_the_same_end(tmp_path):
    whole, checkpoint = evolve(LONG, REVIEWED), Checkpoint(tmp_path / "checkpoint", "site", True, "mixed")
    with pytest.raises(KeyboardInterrupt):
        evolve(LONG, replace(REVIEWED, score=stopping_at(len(whole.history) - 3)), checkpoint)
    assert evolve(LONG, REVIEWED, checkpoint) == whole


def test_a_version_1_checkpoint_still_resumes(tmp_path):
    path = tmp_path / "checkpoint"
    path.write_bytes((ROOT / "tests/formats/checkpoint-1.msgpack").read_bytes())
    notes = []
    evolve(SMALL, PROBLEM, Checkpoint(path, "site", resume=True), lambda _, note: notes.append(note))
    assert notes[0].startswith("generation 5,")


def test_a_version_2_checkpoint_resumes_with_its_conditions_and_its_record(tmp_path):
    path, notes = tmp_path / "checkpoint", []
    path.write_bytes((ROOT / "tests/formats/checkpoint-2.msgpack").read_bytes())
    unbeaten = replace(PROBLEM, review=lambda rules: [1e9] * len(rules))
    with pytest.raises(InputError, match="--conditions 'rough'"):
        evolve(SMALL, unbeaten, Checkpoint(path, "site", True, "calm"))
    found = evolve(
        SMALL, unbeaten, Checkpoint(path, "site", True, "rough"), lambda _, note: notes.append(note)
    )
    assert notes[0].startswith("generation 7,") and format_rule(found.rule) == "max(DFNC, TN * RE)"


@pytest.mark.parametrize(
    ("setting", "value"),
    [("population", 1), ("head", 64), ("seed", -1), ("one_point", 1.5), ("mutation", math.nan)],
)
def test_a_bad_setting_is_named_by_its_flag(setting, value):
    with pytest.raises(InputError, match=f"--{setting.replace('_', '-')} is"):
        Settings(**{setting: value})
