"""How long the whole of `polehop train` takes with its defaults, beside release 0.1.0.

python -m benchmarks.training speed|compiling --release POLEHOP [NETWORK...]
python -m benchmarks.training cores|hills [NETWORK...]

POLEHOP is the command of that release, installed apart. All but `cores` count processor time on one worker.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.commands import TODAY, Ran, flat_site, run
from benchmarks.networks import CUTS, write_network
from benchmarks.rules import DATA, PUBLIC_DATA, header, row

BRIEFLY = ("--generations", 1, "--population", 4)


def train(polehop: Path, site: Path, *flags: object, workers: int = 1, cache: Path | None = None) -> Ran:
    return run(
        polehop,
        "train",
        site,
        "-o",
        site.with_suffix(""),
        "--force",
        "--workers",
        workers,
        *flags,
        cache=cache,
    )


def network(polehop: Path, name: str, folder: Path) -> Path:
    towers, pads = write_network(next(cut for cut in CUTS if cut.name == name), folder / name)
    return flat_site(
        polehop, towers, pads, towers.with_name("today.json" if polehop == TODAY else "released.json")
    )


def smallest(polehop: Path, folder: Path) -> Path:
    """A site that calls for all of the compiling and for next to no work."""
    (folder / "towers.csv").write_text("id,lat,lon\nt1,47.101,9.501\nt2,47.103,9.503\n")
    (folder / "pads.csv").write_text("id,lat,lon\npad1,47.1,9.502\n")
    (folder / "smallest.json").unlink(missing_ok=True)
    return flat_site(polehop, folder / "towers.csv", folder / "pads.csv", folder / "smallest.json")


def warm_up(polehop: Path, folder: Path) -> None:
    train(polehop, smallest(polehop, folder), *BRIEFLY)


def speed(release: Path, names: list[str], folder: Path) -> None:
    header("network", "release 0.1.0, s", "today, s", "ratio")
    for polehop in (release, TODAY):
        warm_up(polehop, folder)
    for name in names:
        then, now = (train(polehop, network(polehop, name, folder)).cpu_s for polehop in (release, TODAY))
        row(name, f"{then:.0f}", f"{now:.1f}", f"{then / now:.1f}×")


def compiling(release: Path, folder: Path) -> None:
    """A first training with nothing compiled, less the same one again."""
    header("release 0.1.0, s", "today, s", "ratio")
    times = []
    for number, polehop in enumerate((release, TODAY)):
        site, cache = smallest(polehop, folder), folder / f"cache-{number}"
        first, again = (train(polehop, site, *BRIEFLY, cache=cache).cpu_s for _ in range(2))
        times.append(first - again)
    row(*(f"{seconds:.0f}" for seconds in times), f"{times[1] / times[0]:.2f}")


def cores(names: list[str], folder: Path) -> None:
    """By the clock, so the machine must be idle."""
    header("network", "one worker, s", "two, s", "ratio", "the same files")
    warm_up(TODAY, folder)
    for name in names:
        site, times, files = network(TODAY, name, folder), [], []
        for workers in (1, 2):
            times.append(train(TODAY, site, workers=workers).wall_s)
            files.append({path.name: path.read_bytes() for path in site.with_suffix("").iterdir()})
        same = "yes" if files[0] == files[1] else "NO"
        row(name, *(f"{seconds:.1f}" for seconds in times), f"{times[0] / times[1]:.2f}×", same)


def hills(names: list[str], folder: Path) -> None:
    header("network", "flat, s", "on its SRTM tiles, s", "ratio")
    warm_up(TODAY, folder)
    for name in names:
        given = (PUBLIC_DATA / "towers" / f"{name}_power.osm", "--pads", DATA / "pads" / f"{name}.csv")
        times = []
        for ground in (["--flat"], ["--terrain", PUBLIC_DATA / "terrain"]):
            run(TODAY, "site", *given, *ground, "-o", site := folder / f"{name}-{len(times)}.json")
            times.append(train(TODAY, site).cpu_s)
        row(name, *(f"{seconds:.1f}" for seconds in times), f"{times[1] / times[0]:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "compiling", "cores", "hills"])
    parser.add_argument("networks", nargs="*")
    parser.add_argument("--release", type=Path)
    asked = parser.parse_intermixed_args()
    if asked.part in ("speed", "compiling") and asked.release is None:
        parser.error(f"{asked.part} needs --release")
    names = asked.networks or (
        ["bayreuth", "andorra"] if asked.part == "hills" else ["okinawa-150", "shikoku-450"]
    )
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if asked.part == "speed":
            speed(asked.release, names, folder)
        elif asked.part == "compiling":
            compiling(asked.release, folder)
        else:
            (cores if asked.part == "cores" else hills)(names, folder)


if __name__ == "__main__":
    main()
