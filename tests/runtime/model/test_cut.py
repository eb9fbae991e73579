"""The move that changes a deal of blocks. Compiled, a write past a row would corrupt memory."""

import pytest

from polehop_runtime.decision.build_shares import _new_deal
from polehop_runtime.model import cut

LONG, SHORT = (3, 40), (45, 46)


@pytest.mark.parametrize(("ours", "theirs"), [(LONG, SHORT), (SHORT, LONG), ((2, 2), LONG), (LONG, (1, 2))])
def test_two_stretches_of_a_full_row_change_places_within_that_row(ours, theirs):
    deal = _new_deal(2)
    for slot in range(2 * deal.width):
        deal.entered[slot] = 2 * slot
    deal.counts[0] = count = deal.width - 1
    before = list(deal.entered)
    cut._lift(deal, theirs, False, 0)
    cut._lift(deal, ours, False, deal.width)
    cut._swap(deal, 0, ours, 0, theirs)
    (a, b), (c, d) = sorted((ours, theirs))
    assert list(deal.entered) == before[:a] + before[c:d] + before[b:c] + before[a:b] + before[d:]
    assert deal.counts[0] == count
