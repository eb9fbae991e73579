"""Random rules for property tests."""

from hypothesis import strategies as st

from polehop_runtime.rule import CLASSIC_FEATURES, OPERATORS, Rule

AWKWARD = (0.0, 1.0, -1.0, 0.1, 3.0, 1e16, 1e308, -1e308, 5e-324)


def rules(features=CLASSIC_FEATURES, leaves=12):
    """Their constants invite division by zero, rounding, infinity and NaN."""
    terminals = st.one_of(st.sampled_from(features), st.sampled_from(features + AWKWARD))
    formulas = st.recursive(
        terminals.map(lambda symbol: [symbol]),
        lambda terms: st.tuples(terms, terms, st.sampled_from(OPERATORS)).map(lambda t: [*t[0], *t[1], t[2]]),
        max_leaves=leaves,
    )
    return formulas.map(Rule.from_postfix)
