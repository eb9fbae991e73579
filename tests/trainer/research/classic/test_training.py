import csv
import statistics

import pytest

from polehop_runtime.errors import InputError
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.gep import Settings
from polehop_trainer.parallel import Workers
from polehop_trainer.research import classic
from tests.support import data_file, planar_site, scattered

PADS = [(5, 5), (15, 5), (5, 15), (15, 15)]
SITES = [planar_site(scattered(count, 20, count), PADS, uavs=3) for count in (30, 120)]
SHORT = Settings(generations=15)


def test_the_result_is_the_same_for_any_number_of_workers_and_costs_what_it_flies():
    found = classic.train(SITES, SHORT, Workers(1))
    assert classic.train(SITES, SHORT, Workers(3)) == found
    assert found.cost == pytest.approx(
        sum(classic.fitness(site, classic.route(site, found.rule)) for site in SITES)
    )
    assert found.cost < found.history[0].best


def test_training_never_ends_worse_than_its_starting_rule():
    seed = classic.train(SITES[:1], SHORT).rule
    found = classic.train(SITES[:1], Settings(population=2, generations=1), seeds=[seed])
    assert found.cost <= classic.fitness(SITES[0], classic.route(SITES[0], seed)) + 1e-6
    with pytest.raises(InputError, match="HINT"):
        classic.train(SITES, SHORT, seeds=[parse_rule("HINT")])


def test_a_checkpoint_resumes_on_its_own_site_only(tmp_path):
    def interrupt(done, _):
        if done > 0.5:
            raise KeyboardInterrupt

    path = tmp_path / "checkpoint"
    with pytest.raises(KeyboardInterrupt):
        classic.train(SITES[:1], SHORT, checkpoint=path, progress=interrupt)
    with pytest.raises(InputError, match="other sites"):
        classic.train(SITES[1:], SHORT, checkpoint=path, resume=True)
    assert classic.train(SITES[:1], SHORT, checkpoint=path, resume=True) == classic.train(SITES[:1], SHORT)


@pytest.mark.slow
def test_the_published_protocol_is_always_feasible_and_as_good_as_the_reference():
    ratios = []
    for row in csv.DictReader(data_file("suite/costs.csv").read_text().splitlines()):
        site = load_site(data_file(f"suite/{row['site']}.json"))
        runs = [classic.train([site], Settings(seed=seed)) for seed in range(10)]
        assert all(classic.route(site, run.rule).complete for run in runs)
        ratios.append(statistics.mean(run.cost for run in runs) / float(row["prototype_classic_mean"]))
    assert statistics.geometric_mean(ratios) == pytest.approx(1, abs=0.05)
