"""A verdict on the terminal."""

from collections.abc import Iterator, Sequence

from polehop import words
from polehop_sim.audit import Finding, Verdict

_MAX_LINES = 12


def verdict_lines(verdict: Verdict) -> Iterator[str]:
    yield f"{'Passed' if verdict.passed else 'FAILED'}: {verdict.summary()}."
    figures = [words.duration(verdict.time_s), f"{words.figure(verdict.length_m / 1000)} km"]
    figures += [words.count(verdict.charges, "charge"), words.count(verdict.duplicates, "duplicate")]
    if verdict.closest_approach_m is not None:
        figures.append(f"closest approach {verdict.closest_approach_m:,.1f} m")
    yield ", ".join(figures) + "."
    if verdict.highest_m is not None:
        figures = [f"At most {verdict.highest_m:,.0f} m above the ground"]
        if verdict.closest_wire_m is not None:
            figures.append(f"closest wire or tower {verdict.closest_wire_m:.1f} m")
        if verdict.over_line_s:
            figures.append(f"{words.duration(verdict.over_line_s)} over the line")
        yield ", ".join(figures) + "."
    for note in verdict.unchecked:
        yield f"  not checked: {note}"
    for line in _lines(verdict, verdict.violations):
        yield f"  violation: {line}"


def warning_lines(verdict: Verdict) -> Iterator[str]:
    return _lines(verdict, verdict.warnings)


def _lines(verdict: Verdict, findings: Sequence[Finding]) -> Iterator[str]:
    """Where there are too many to show, the first of each kind is among those shown."""
    firsts = {finding.kind: at for at, finding in reversed(list(enumerate(findings)))}.values()
    shown = sorted(list(dict.fromkeys([*firsts, *range(len(findings))]))[:_MAX_LINES])
    for finding in (findings[at] for at in shown):
        elapsed_s = verdict.elapsed_s(finding)
        yield finding.message if elapsed_s is None else f"at {words.clock(elapsed_s)}, {finding.message}"
    if len(findings) > len(shown):
        yield f"and {len(findings) - len(shown):,} more, listed in verdict.json."
