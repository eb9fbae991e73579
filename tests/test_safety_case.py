"""The safety case may name only tests that exist."""

import re
from pathlib import Path

TESTS = Path(__file__).parent


def test_every_test_that_the_safety_case_names_exists():
    named = set(re.findall(r"`(test_\w+)`", (TESTS.parent / "docs" / "safety.md").read_text()))
    written = {
        name for path in TESTS.rglob("test_*.py") for name in re.findall(r"def (test_\w+)", path.read_text())
    }
    assert named and named - written == set()
