"""The embedded autopilots, beside what the real ones made of the same sortie."""

import json

import pytest

from tests.sim.vehicle.recorder import RECORDINGS, record


@pytest.mark.parametrize("path", sorted(RECORDINGS.glob("*.json")), ids=lambda path: path.stem)
def test_an_embedded_autopilot_flies_a_sortie_as_the_real_one_did(path):
    real, embedded = json.loads(path.read_text()), record(path.stem.split("-")[0])
    assert embedded["facts"] == real["facts"]
    assert embedded["heading"] == pytest.approx(real["heading"], abs=2)
    assert embedded["seconds"] == pytest.approx(real["seconds"], rel=0.12, abs=1.5)
    assert sum(embedded["seconds"].values()) == pytest.approx(sum(real["seconds"].values()), rel=0.06)
