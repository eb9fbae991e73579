import math
import re
from array import array
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path
from random import Random

import pytest

from benchmarks.firmware import EVERY_FEATURE, KEEPS_ITS_SHARE, even_plan, measure
from polehop_export.firmware.generate import firmware_files, rule_function
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.rule import FEATURE_NAMES, MAX_SYMBOLS, Rule
from polehop_trainer.generated import line_site
from tests.firmware_export.firmware import host
from tests.firmware_export.firmware.host import STRICT, Core, run, tool, write_sources
from tests.firmware_export.firmware.rough_day import hilly_lines, random_rule, wired_site
from tests.firmware_export.runs import QUAD, write_run
from tests.strategies import AWKWARD, HOSTILE
from tests.support import FRAME, ROOT, geographic_site, polehop

SMALLEST = Mission(geographic_site([(300, 0)], fleet=[QUAD]), EVERY_FEATURE)


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    """One tower, one pad and one UAV, with no plan, terrain or zones: every table is as short as it gets."""
    return Core(SMALLEST, tmp_path_factory.mktemp("core"), ["-O2", "-fcallgraph-info"])


def test_the_example_builds_from_an_export_and_inspects_every_tower(tmp_path):
    site = hilly_lines()
    folder = write_run(tmp_path / "run", site, plan=even_plan(site))
    assert polehop("export", folder, "--format", "c", "-o", tmp_path / "core").status == 0
    sources = sorted((tmp_path / "core").glob("polehop*.c"))
    run(
        [tool("gcc"), *STRICT, "-Icore", ROOT / "examples" / "firmware.c", *sources, "-lm", "-o", "fly"],
        tmp_path,
    )
    *_, landing, total = run(["./fly"], tmp_path).decode().splitlines()
    assert "charge" in landing
    assert total == "70 of 70 towers"


def thousand_towers():
    hilly = hilly_lines()  # for its zone and its second type of UAV
    site = line_site(3, 1000, UavType(count=7), bays=1)
    return replace(site, airspace=hilly.airspace, fleet=(*site.fleet, replace(hilly.fleet[1], start=None)))


def among_wires():
    return wired_site("zones", "corners")


@pytest.mark.parametrize(
    ("make_site", "rule", "most_code", "most_ram"),
    [
        (thousand_towers, KEEPS_ITS_SHARE, 32_000, 8_000),
        pytest.param(thousand_towers, EVERY_FEATURE, 32_768, 64_000, marks=pytest.mark.slow),
        pytest.param(among_wires, KEEPS_ITS_SHARE, 32_000, 10_000, marks=pytest.mark.slow),
        (among_wires, EVERY_FEATURE, 37_000, 16_000),
    ],
)
def test_on_a_cortex_m4_it_repeats_the_recorded_decisions_within_its_stated_sizes(
    tmp_path, make_site, rule, most_code, most_ram
):
    tool("arm-none-eabi-gcc"), tool("qemu-system-arm")
    site = make_site()
    found = measure(Mission(site, rule, even_plan(site)), tmp_path)
    assert (len(found.decisions), found.different) == (80, 0)
    assert found.code < most_code
    assert found.static + found.stack < most_ram


@pytest.mark.slow
@pytest.mark.parametrize("level", ["-O1", "-O2", "-O3", "-Os"])
@pytest.mark.parametrize("compiler", ["gcc", "arm-none-eabi-gcc"])
def test_it_compiles_without_a_warning_at_every_level_and_size(tmp_path, compiler, level):
    two_of_each = geographic_site([(300, 0), (0, 300)], [(0, 0), (900, 0)])
    for site in SMALLEST.site, two_of_each, hilly_lines():
        sources = write_sources(Mission(site, EVERY_FEATURE, even_plan(site)), tmp_path)
        run([tool(compiler), *STRICT, level, "-c", *sources], tmp_path)


def test_it_needs_only_libm_and_has_no_writable_global(core):
    symbols = run([tool("nm"), *sorted(core.folder.glob("polehop*.o"))], core.folder).decode()
    needed = set(re.findall(r" U (\w+)", symbols)) - set(re.findall(r"\d* [TRD] (\w+)", symbols))
    compilers_own = {"memset", "memcpy", "memmove", "__stack_chk_fail"}
    assert needed - compilers_own <= {"sqrt", "ceil", "sin", "cos", "sincos", "atan2"}
    assert not re.findall(r" [bBC] \w+", symbols)


def test_no_function_calls_itself_however_indirectly(core):
    calls = TopologicalSorter()
    text = "".join(path.read_text() for path in core.folder.glob("polehop*.ci"))
    for caller, callee in re.findall(r'sourcename: "(.+?)" targetname: "(.+?)"', text):
        calls.add(caller, callee)
    order = list(calls.static_order())  # raises on a cycle
    assert "polehop_rule" in order
    assert "__indirect_call" not in order


def test_arguments_out_of_range_are_refused_and_the_guard_denies_them(core):
    refused = [
        (host.INIT, 0, 1),
        (host.INIT, 0, -1),
        (host.OPEN, 0, 1),
        (host.OPEN, 0, -1),
        (host.DEAD, 0, 0),
    ]
    refused += [(host.DEAD, 0, 2), (host.PEER, 0, 1, 0, 0), (host.PEER, 0, 0, 3, 0), (host.PEER, 0, 0, 0, 2)]
    assert core.call((host.INIT, 0, 0), *refused) == [1] + [0] * len(refused)
    for x, node in (
        (math.nan, 1),
        (math.inf, -1),
        (1e30, 1),
        (0, 2),
        (0, -2),
        (0, 0),
    ):  # last: landed on a tower
        assert core.call((host.INIT, 0, 0), (host.DECIDE, 0, x, 0, 0, 1, 260, 0, node))[1:] == [-1, 0, 0, 0]
    _, refuge, _, slack, *_, path_length = core.call(
        (host.INIT, 0, 0), (host.LOOK, 0, math.nan, 0, 60, 0, 260, 0)
    )
    assert (refuge, math.isnan(slack), path_length) == (-1, True, 0)
    assert math.isnan(core.call((host.INIT, 0, 0), (host.HOLD, 0, 1, 260, 1))[1])


def test_coordinates_convert_as_in_python_and_not_from_the_far_side_of_the_earth(core):
    for lat, lon in (47.1, 9.5), (48.9, 11.2), (45.6, 8.0):
        covered, x, y, *back = core.call((host.GEO, 0, lat, lon))
        assert covered
        assert (x, y) == pytest.approx(FRAME.to_plane(lat, lon), abs=1 / 64)
        assert back == pytest.approx([lat, lon], abs=1e-9)
    for lat, lon in (-47.1, -170.5), (0, 0), (math.nan, 9.5):
        covered, x, *_ = core.call((host.GEO, 0, lat, lon))
        assert (covered, math.isnan(x)) == (False, True)


def test_the_self_test_notices_a_score_that_is_off_by_a_hair(tmp_path):
    core = Core(SMALLEST, tmp_path, [])
    assert core.call((host.SELF_TEST, 0)) == [0]
    core.change_rule(Rule.from_postfix([*EVERY_FEATURE.postfix(), 1e-14, "+"]))
    assert core.call((host.SELF_TEST, 0))[0] > 0


@pytest.mark.slow
def test_a_compiler_that_may_fuse_multiplications_changes_nothing(tmp_path):
    if " fma " not in (Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""):
        pytest.skip("needs an x86 CPU with FMA")
    core = Core(Mission(hilly_lines(), EVERY_FEATURE), tmp_path, ["-O2", "-std=gnu99", "-mfma"])
    assert core.call((host.SELF_TEST, 0)) == [0]


@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only", "-fsingle-precision-constant"])
def test_flags_that_would_break_the_guard_do_not_compile(core, flag):
    with pytest.raises(AssertionError, match=r"compile.polehop.without"):
        run([tool("gcc"), flag, "-fsyntax-only", "polehop_guard.c"], core.folder)


def test_rules_score_in_c_as_in_python(tmp_path):
    chance, operands = Random(0), (MAX_SYMBOLS + 1) // 2
    deepest = Rule.from_postfix([*["DFH", -2.0] * (operands // 2), *["-"] * (operands - 1)])
    rules = [deepest, *HOSTILE, *(random_rule(chance) for _ in range(150))]
    numbers = [*AWKWARD, math.nan, math.inf, -math.inf, *(chance.uniform(-20, 20) for _ in range(20))]
    rows = [chance.choices(numbers, k=len(FEATURE_NAMES)) for _ in range(40)]
    write_sources(SMALLEST, tmp_path)
    functions = "".join(rule_function(rule, f"rule{i}") for i, rule in enumerate(rules))
    calls = ", ".join(f"rule{i}(row)" for i in range(len(rules)))
    (tmp_path / "rules.c").write_text(
        f'#include <stdio.h>\n#include "polehop_model.h"\n{functions}'
        "int main(void) { double row[FEATURE_COUNT]; while (fread(row, sizeof row, 1, stdin)) {"
        f"double scores[] = {{{calls}}}; fwrite(scores, sizeof scores, 1, stdout); }} return 0; }}\n"
    )
    run([tool("gcc"), *STRICT, "rules.c", "-o", "rules"], tmp_path)
    scores = array("d", run(["./rules"], tmp_path, input=array("d", sum(rows, [])).tobytes()))  # noqa: RUF017
    assert list(map(repr, scores)) == [repr(rule.score(row)) for row in rows for rule in rules]


def test_no_text_of_the_users_reaches_the_source():
    name = '*/ "quoted" ??/'
    site = SMALLEST.site
    site = replace(
        site, name=name, towers=(replace(site.towers[0], id=name),), fleet=(replace(QUAD, name=name),)
    )
    assert not any("quoted" in text for text in firmware_files(Mission(site, EVERY_FEATURE)).values())
