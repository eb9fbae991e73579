"""The embedded autopilots, beside what the real ones made of the same sortie."""

import json

import pytest

from polehop_sim.scenario import AUTOPILOTS
from tests.sim.vehicle.recorder import RECORDINGS, record


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_an_embedded_autopilot_flies_a_sortie_as_the_real_ones_did(autopilot):
    """Releases differ by a few seconds in taking off and landing, so each part may follow any of them."""
    embedded = record(autopilot)
    releases = [json.loads(path.read_text()) for path in RECORDINGS.glob(f"{autopilot}-*.json")]
    for part, seconds in embedded["seconds"].items():
        assert seconds in [pytest.approx(real["seconds"][part], rel=0.12, abs=1.5) for real in releases], part
    for real in releases:
        assert embedded["facts"] == real["facts"]
        assert embedded["heading"] == pytest.approx(real["heading"], abs=2)
        assert sum(embedded["seconds"].values()) == pytest.approx(sum(real["seconds"].values()), rel=0.06)
