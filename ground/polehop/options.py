"""Arguments that several commands take."""

from typing import Annotated

import typer

from polehop.api.arguments import MAX_SEED, Conditions

Seed = Annotated[int, typer.Option(min=0, max=MAX_SEED, help="The same seed gives the same result.")]
NoPlan = Annotated[bool, typer.Option("--no-plan", help="Make no plan: the rule decides by itself.")]
FullCharges = Annotated[
    bool, typer.Option("--full-charges", help="Charge to full at every stop, however long that takes.")
]
Classic = Annotated[bool, typer.Option("--classic", help="The published method: no guard and no plan.")]
ConditionsOption = Annotated[
    Conditions | None,
    typer.Option(help="Default: mixed on a geographic site, calm on a planar one.", show_default=False),
]
RULE_FORMS = (
    "a formula, a rule file, a run's folder, or one of general, follower, hand-written and nearest-first"
)
