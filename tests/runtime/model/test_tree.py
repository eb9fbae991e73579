from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.decision.build_tables import build_tree, room_to_find, whole_subset
from polehop_runtime.model.tree import include, nearest, size_of
from tests.support import planar_site

place = st.tuples(st.integers(0, 6), st.integers(0, 6))  # a small grid, for many ties


@given(
    st.lists(st.tuples(place, st.booleans(), st.integers(-1, 3)), min_size=1, max_size=80),
    place,
    st.integers(1, 9),
)
def test_the_tree_finds_what_a_scan_finds(items, origin, wanted):
    tree = build_tree(planar_site([xy for xy, _, _ in items]).towers)
    subset, found = whole_subset(tree), room_to_find(wanted)
    for item, (_, member, _) in enumerate(items):
        include(tree, subset, item, int(member))
    count = nearest(tree, subset, [allowed for *_, allowed in items], *origin, wanted, found)
    scan = sorted(
        ((x - origin[0]) ** 2 + (y - origin[1]) ** 2, item)
        for item, ((x, y), member, allowed) in enumerate(items)
        if member and allowed >= 0
    )
    assert list(found.items[:count]) == [item for _, item in scan[:wanted]]
    assert size_of(tree, subset) == sum(member for _, member, _ in items)
