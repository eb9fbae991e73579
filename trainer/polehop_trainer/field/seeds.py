"""The rules and the features that training starts from."""

from polehop_runtime.formats.rule import FEATURE_NAMES, PLAN_FREE_FEATURES, Rule
from polehop_runtime.formats.rule_text import parse_rule
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST, general_rule

# Ways to work, written out with rough weights: evolution seldom finds terms that pay only together.
_KEEP_TO_THE_PLAN = parse_rule(  # and afterwards fly only to released work that peers would not reach first
    "150 * HINT + 3000 * max(ONWARD, 0) + RELIEF + 1.1 * min(LEAD - 0.5, 70) + 10 * min(OWN, 0)"
    " + 0.08 * min(BEHIND, 30) + TN * (2 + 0.9 * DFNC + 0.3 * DFNT + 0.3 * DFP + 0.3 * min(DFO, 5))"
    " - 0.05 * WAIT - DFH + SHORT"
)
_RELIEVE_AT_ONCE = parse_rule(  # the nearest UAV leaves for released work, and peers take over its own
    "40 * HINT + 600 * max(ONWARD, 0) + 4 * RELIEF + 25 * NEARER + 0.5 * min(LEAD, 5) + 4 * min(OWN, 0)"
    " + 0.25 * min(BEHIND, 30) + TN * (6 + 0.2 * DFNC + 0.6 * DFNT) - 0.2 * WAIT - DFH + SHORT"
)
_SPREAD_OUT = parse_rule(  # and take remote towers while passing them
    "TN * (8 + 0.4 * DFNC + 0.3 * min(DFO, 6) + 0.1 * DFNT) - DFH - 0.1 * WAIT - STAY * (20 * FRT - 0.1)"
    " + 1000 * SHORT - 20 * CHARGE"
)


def templates(with_plan: bool) -> list[Rule]:
    return [_KEEP_TO_THE_PLAN, _RELIEVE_AT_ONCE] if with_plan else [_SPREAD_OUT]


def starting_rules(with_plan: bool, start: Rule | None) -> list[Rule]:
    """The user's rule, or else polehop's own; and the baseline."""
    rules = [start] if start else [general_rule(with_plan), *templates(with_plan)]
    return list(dict.fromkeys([*rules, FOLLOWER if with_plan else NEAREST_FIRST]))


def evolved_features(with_plan: bool) -> tuple[str, ...]:
    """Those that `benchmarks.rules ablation` supports. A rule may still read the others."""
    if with_plan:
        return tuple(name for name in FEATURE_NAMES if name not in ("RE", "FRT", "SLACK", "STAY"))
    return tuple(name for name in PLAN_FREE_FEATURES if name != "RE")
