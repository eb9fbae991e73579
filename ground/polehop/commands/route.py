"""polehop route"""

from pathlib import Path
from typing import Annotated

import typer

from polehop import console
from polehop.named_rules import read_rule
from polehop.options import RULE_FORMS, Classic, FullCharges, NoPlan, Seed
from polehop.output import check_routes_file
from polehop_runtime.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(route)


def route(
    site_file: Annotated[Path, typer.Argument(metavar="SITE")],
    out: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The routes file to write.")],
    rule: Annotated[str | None, typer.Option(help=f"The rule: {RULE_FORMS}. Default: general.")] = None,
    classic: Classic = False,
    no_plan: NoPlan = False,
    full_charges: FullCharges = False,
    seed: Seed = 0,
) -> None:
    """Write the routes that a rule flies in calm conditions. A rule that reads the plan is given one.

    Example: polehop route site.json --rule "10 * TN - DFH" -o routes.json
    """
    from polehop import summary
    from polehop_runtime.files import write_whole
    from polehop_runtime.formats.routes import routes_json
    from polehop_runtime.formats.site_format import load_site
    from polehop_trainer.stock_rules import reads_charge, reads_plan

    if classic and rule is None:
        raise InputError("--classic has no default rule. Give one with --rule.")
    site, formula = load_site(site_file), read_rule("general" if rule is None else rule, not no_plan)
    check_routes_file(out, site_file)
    console.tell([], summary.warnings_about(site))
    if classic:
        from polehop_trainer.research.classic import route as classic_route

        flown = classic_route(site, formula)
    else:
        from polehop_trainer.field.planning import make_plan, unplanned_charges
        from polehop_trainer.field.simulation import Simulation

        partial = not full_charges and reads_charge(formula)
        plan, charge_to = None, unplanned_charges(site, partial)
        if reads_plan(formula) and not no_plan:
            with console.progress("Planning") as progress:
                found = make_plan(site, False, seed, 1.0, lambda done: progress(done, ""), partial)
            plan, charge_to = found.routes, found.charge_to
        flown = Simulation.of(site, plan, "calm", charge_to).calm(formula)
    write_whole(out, routes_json(site, flown))
    console.tell([summary.calm_line(site, flown)], summary.flown_warnings(flown))
    console.finish([out], console.command("train", site_file, "-o", "run"))
    raise typer.Exit(0 if flown.complete else 1)
