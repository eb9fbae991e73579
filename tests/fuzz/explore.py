"""Fuzz parsers with atheris, each in turn: python -m tests.fuzz.explore CPU_SECONDS [TARGET...]

It goes on after a fault, and saves one input for each place that fails in found/TARGET, where the tests
run it from then on. The exit status is 1 if there was any.
"""

import hashlib
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

import atheris

FOUND = Path(__file__).parent / "found"
INSTRUMENTED = ["polehop", "polehop_runtime", "polehop_sim.logs", "polehop_sim.scenario_format"]


def main(seconds, *names):
    with atheris.instrument_imports(include=INSTRUMENTED, enable_loader_override=False):
        from tests.fuzz import targets

    statuses = []
    for name in names or targets.TARGETS:
        if not (child := os.fork()):  # a process can start the fuzzer only once
            explore(targets, name, seconds)
        statuses.append(os.waitpid(child, 0)[1])
    return int(any(statuses))


def explore(targets, name, seconds):
    faults, inputs = set(), 0
    corpus = tempfile.TemporaryDirectory()
    for number, seed in enumerate(targets.TARGETS[name].seeds()):
        Path(corpus.name, str(number)).write_bytes(seed)
    end_s = time.process_time() + float(seconds)

    def feed(data):
        nonlocal inputs
        inputs += 1
        try:
            targets.run(name, data)
        except Exception as error:
            ours = [
                step
                for step in traceback.extract_tb(error.__traceback__)
                if "site-packages" not in step.filename
            ]
            if (fault := (type(error), ours[-1].filename, ours[-1].lineno)) not in faults:
                faults.add(fault)
                path = FOUND / name / hashlib.sha256(data).hexdigest()[:8]
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(data)
                print(f"FAULT {path.name}: {traceback.format_exc(-4)}", flush=True)
        if time.process_time() > end_s:
            print(f"{name}: {inputs:,} inputs, {len(faults)} faults", flush=True)
            corpus.cleanup()
            os._exit(bool(faults))  # the fuzzer never returns

    FOUND.mkdir(exist_ok=True)
    limits = ["-timeout=60", "-rss_limit_mb=3000", f"-artifact_prefix={FOUND}/{name}-"]
    atheris.Setup([sys.argv[0], corpus.name, *limits], feed)
    atheris.Fuzz()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
