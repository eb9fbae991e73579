"""The rules and the features that training starts from."""

from polehop_runtime.formats.rule import FEATURE_NAMES, PLAN_FREE_FEATURES, Rule
from polehop_runtime.formats.rule_text import format_rule, parse_rule
from polehop_trainer.stock_rules import FOLLOWER, HAND_WRITTEN, NEAREST_FIRST, general_rule

# Ways to work, written out with rough weights: evolution seldom finds terms that pay only together.
_FILL_EACH_SORTIE = (
    parse_rule(  # go on to its own towers while the guard allows, early in the mission above all
        "HINT + 0.5 * RELIEF + 0.3 * min(LEAD, 0) + 5 * min(OWN, 0) + OWN * (FRT + 0.2 * DFNC) + 0.7 * TN"
        " - 0.01 * DFH + SHORT + CHARGE - 2 * LOSS + SHARE * (GAIN - 0.2)"
    )
)
_KEEP_TO_THE_PLAN = parse_rule(  # until leaving it saves much; late in the day, less will do
    "HINT + 0.5 * RELIEF + 0.3 * min(LEAD, 0) + 5 * min(OWN, 0) + 0.5 * TN - 0.01 * DFH + SHORT"
    " - 0.3 * LOSS + SHARE * (GAIN - 1 - 6 * FRT)"
)
_SHARE_SELDOM = parse_rule(f"{format_rule(FOLLOWER)} + SHARE * (GAIN - 12)")
_SPREAD_OUT = parse_rule(  # and take remote towers while passing them
    "TN * (8 + 0.4 * DFNC + 0.3 * min(DFO, 6) + 0.1 * DFNT) - DFH - 0.1 * WAIT - STAY * (20 * FRT - 0.1)"
    " + 1000 * SHORT - 20 * CHARGE"
)


def templates(with_plan: bool) -> list[Rule]:
    return [HAND_WRITTEN, _FILL_EACH_SORTIE, _KEEP_TO_THE_PLAN, _SHARE_SELDOM] if with_plan else [_SPREAD_OUT]


def starting_rules(with_plan: bool, start: Rule | None) -> list[Rule]:
    """The user's rule, or else polehop's own; and the baseline."""
    rules = [start] if start else [general_rule(with_plan), *templates(with_plan)]
    return list(dict.fromkeys([*rules, FOLLOWER if with_plan else NEAREST_FIRST]))


def evolved_features(with_plan: bool) -> tuple[str, ...]:
    """Those that the first population and mutation draw from. A rule may still read the others."""
    left_out = ("RE", "STAY") if with_plan else ("RE",)
    return tuple(
        name for name in (FEATURE_NAMES if with_plan else PLAN_FREE_FEATURES) if name not in left_out
    )
