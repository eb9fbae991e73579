"""The rules and the features that evolution starts from."""

from polehop_runtime.rule import FEATURE_NAMES, PLAN_FREE_FEATURES, Rule
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST, general_rule


def starting_rules(with_plan: bool, start: Rule | None) -> list[Rule]:
    """The user's rule or else the general one, and the baseline."""
    return list(dict.fromkeys([start or general_rule(with_plan), FOLLOWER if with_plan else NEAREST_FIRST]))


def evolved_features(with_plan: bool) -> tuple[str, ...]:
    return FEATURE_NAMES if with_plan else PLAN_FREE_FEATURES
