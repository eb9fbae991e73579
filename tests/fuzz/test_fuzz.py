import random
from pathlib import Path

import pytest

from tests.fuzz import targets

FOUND = sorted((Path(__file__).parent / "found").glob("*/*"))
# As text; as a NaN, an infinity and the largest 32-bit float; and as msgpack's nil, list and largest number.
AWKWARD = [
    *(b"", b"0", b"-", b'"', b"\n", b",", b"null", b"[]", b"1e999", b"nan", b"\0\0\0\0"),
    *(b"\0\0\xc0\x7f", b"\0\0\x80\x7f", b"\xff\xff\x7f\x7f", b"\xc0", b"\x90", b"\xcf" + b"\xff" * 8),
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        at, piece = chance.randrange(len(data) + 1), chance.choice([*AWKWARD, chance.randbytes(1)])
        data = data[:at] + piece + data[at + chance.choice([len(piece), len(piece), 0, 5]) :]
    return data


@pytest.fixture(autouse=True)
def new_flight():
    targets.Flight.rig = None


@pytest.mark.parametrize("name", targets.TARGETS)
def test_damaged_input_is_read_or_refused(name):
    chance, seeds = random.Random(name), targets.TARGETS[name].seeds()
    assert seeds
    for _ in range(60):
        targets.run(name, damaged(chance.choice(seeds), chance))


@pytest.mark.parametrize("path", FOUND, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_what_once_failed_is_read_or_refused(path):
    targets.run(path.parent.name, path.read_bytes())
