import pytest

from tests.sim.bench import Bench


@pytest.fixture(params=["embedded", "sitl"])
def bench(request, tmp_path):
    """Makes an embedded aircraft and, where ARDUCOPTER or PX4 names a binary, then the real one."""
    made = []

    def make(rated=None, **conditions):
        made.append(Bench(rated, tmp_path if request.param == "sitl" else None, **conditions))
        return made[-1]

    yield make
    for each in made:
        each.model.close()
