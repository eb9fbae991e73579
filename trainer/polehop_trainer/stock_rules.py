"""Rules that come with polehop: three baselines written by hand, and the general rules."""

import tomllib
from importlib import resources

from polehop_runtime.formats.rule import PLAN_FREE_FEATURES, Rule
from polehop_runtime.formats.rule_text import parse_rule

# The planned charge; then the plan's next stop; then the nearest released tower; then the nearest pad; a
# peer's tower only if forced.
FOLLOWER = parse_rule("200 * HINT + 50 * (RELIEF + min(OWN, 0)) + 25 * TN - DFH + SHORT")
# Its own share, charging where that loses least; released work that no peer would reach first, once it has
# none; and new shares when they pay.
HAND_WRITTEN = parse_rule(
    "HINT + 0.5 * RELIEF + 0.3 * min(LEAD, 0) + 5 * min(OWN, 0) + 0.5 * TN - 0.01 * DFH + SHORT - 2 * LOSS"
    " - 0.5 * TURN * (1 - HINT) + SHARE * (GAIN - 0.2)"
)
NEAREST_FIRST = parse_rule("30 * (TN - STAY) - DFH")


def general_rule(with_plan: bool) -> Rule:
    """The default for a site that no rule was trained on. `benchmarks/general_rule.py` trains these."""
    formulas = tomllib.loads(resources.files("polehop_trainer").joinpath("general_rules.toml").read_text())
    return parse_rule(formulas["with_plan" if with_plan else "without_plan"])


def reads_plan(rule: Rule) -> bool:
    return not set(rule.features) <= set(PLAN_FREE_FEATURES)


def reads_charge(rule: Rule) -> bool:
    """Whether it has a say in how long to charge. Any other rule charges to full."""
    return not {"CHARGE", "TAPER", "SHORT"}.isdisjoint(rule.features)
