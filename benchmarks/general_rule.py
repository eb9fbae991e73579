"""Trains the two general rules further on generated sites, and rewrites the file that ships them.

python -m benchmarks.general_rule [--workers N]
"""

import argparse
from dataclasses import replace
from pathlib import Path
from random import Random

import polehop_trainer
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.rule_text import format_rule
from polehop_runtime.formats.site import SERVICES, Site
from polehop_trainer.field.options import FIELD_MUTATION, FieldOptions
from polehop_trainer.field.training import train
from polehop_trainer.generated import line_site, scattered_site
from polehop_trainer.gep import Settings
from polehop_trainer.parallel import Workers


def generated(seed: int) -> Site:
    """Three geographic sites, then a planar one. Size, spacing, fleet, packs and pads all vary."""
    chance = Random(seed)
    towers = chance.randint(40, 160)
    if seed % 4 == 3:
        return scattered_site(seed, towers, 2 + towers // 20, chance.randint(3, 4), chance.uniform(6, 8.5))
    kind = UavType(
        count=chance.randint(3, 5),
        inspect_time=chance.choice((20, 60, 90)),
        charge_curve=chance.choice(("linear", "cc-cv")),
    )
    site = line_site(seed, 2 * towers, kind, chance.uniform(2000, 3200), chance.choice((None, None, 1)))
    if seed % 4 == 1:
        site = replace(site, pads=tuple(replace(pad, service=chance.choice(SERVICES)) for pad in site.pads))
    if seed % 4 == 2:
        larger = replace(kind, name="larger", count=2, battery_wh=400, charge_time=3000, cruise_speed=14)
        site = replace(site, fleet=(replace(kind, count=kind.count - 1), larger))
    return site


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    workers = Workers(parser.parse_args().workers)
    sites = [generated(seed) for seed in range(16)]
    lines = ["# `python -m benchmarks.general_rule` trains these further, and rewrites this file."]
    for name, with_plan in (("with_plan", True), ("without_plan", False)):
        settings = Settings(generations=300, mutation=FIELD_MUTATION)
        trained = train(sites, FieldOptions(settings, with_plan, "mixed", None, workers, plan_effort=0.25))
        if trained.fell_back:
            raise SystemExit("No rule beat the follower, so the file is left as it is.")
        lines.append(f'{name} = "{format_rule(trained.rule)}"')
        print(lines[-1], flush=True)
    Path(polehop_trainer.__file__).with_name("general_rules.toml").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
