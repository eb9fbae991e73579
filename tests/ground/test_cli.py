import json
import re
import shlex
import subprocess
import sys

import pytest

import polehop as public
from polehop import console, output
from polehop.cli import build_app
from tests.support import ROOT, polehop

COMMANDS = [command.name or command.callback.__name__ for command in build_app().registered_commands]


def loaded_by(code):
    """The top-level modules that some code imports in a fresh Python."""
    script = f"import sys; before = set(sys.modules)\n{code}\nprint(*set(sys.modules) - before)"
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    return {name.partition(".")[0] for name in printed.splitlines()[-1].split()}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_an_example(command):
    ran = polehop(command, "--help")
    assert ran.status == 0 and f"Example: polehop {command}" in ran.out


def test_help_loads_no_heavy_library():
    assert not loaded_by("import polehop.cli; polehop.cli.build_app()") & {"numba", "numpy", "pymavlink"}


def test_the_public_api_is_small_and_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert len(public.__all__) == 15
    assert all(re.search(rf"`(polehop\.)?{name}\b", page) for name in public.__all__)


def test_the_tutorials_commands_run_and_only_training_needs_numba(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"Save [^`]*`([^`]+)`.*?```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(content)
    lines = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines()
    assert len(lines) >= 8
    for _, *arguments in map(shlex.split, lines):
        if arguments[0] in ("train", "evaluate"):
            assert polehop(*arguments).status == 0
        else:
            code = f"import polehop.cli\ntry: polehop.cli.main({arguments})\n"
            code += "except SystemExit as stop: assert not stop.code"
            assert "numba" not in loaded_by(code)
    assert json.loads((tmp_path / "audit" / "verdict.json").read_text())["inspected"] == 6
    (script,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL
    )
    exec(script)
    assert (tmp_path / "py-params" / "uav2.params").exists()


def test_every_link_in_the_docs_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, f"{page.name}: {path}#{anchor}"


def test_the_demo_flies_several_uavs_through_recharges_and_leaves_a_picture(tmp_path):
    ran = polehop("demo", "-o", tmp_path)
    assert ran.status == 0, ran.out
    verdict = json.loads((tmp_path / "flight" / "verdict.json").read_text())
    routes = json.loads((tmp_path / "run" / "routes.json").read_text())
    assert verdict["passed"] and verdict["inspected"] == verdict["towers"]
    assert routes["charges"] > len(routes["routes"]) > 1
    assert 10 < verdict["closest_wire_m"] < verdict["highest_m"] <= 120
    assert len((tmp_path / "flight" / "shots.csv").read_text().splitlines()) > 3 * verdict["towers"]
    assert "UAV 2: the operator recalled it" in (tmp_path / "flight" / "report.html").read_text()
    assert (tmp_path / "routes.png").read_bytes().startswith(b"\x89PNG")
    assert polehop("demo", "-o", tmp_path).status == 2


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_installed_outside_the_checkout(tmp_path, source):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    run(sys.executable, "-m", "venv", "venv")
    pip, package = tmp_path / "venv" / "bin" / "pip", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(pip, "wheel", "--quiet", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(pip, "install", "--quiet", package)
    run(pip.with_name("polehop"), "demo")
    assert (tmp_path / "demo" / "routes.png").exists()


def test_an_interrupted_command_leaves_earlier_results_and_no_half_written_ones(tmp_path):
    (tmp_path / "a.txt").write_text("old")
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt), output.staged(folder, ["*.txt"], force=True) as stage:
            (stage / "a.txt").write_text("half")
            raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.txt": "old"}


def test_names_from_users_files_cannot_drive_the_terminal(capsys):
    console.say("tower \x1b[2J[bold]7\r")
    assert capsys.readouterr().out == "tower ?[2J[bold]7?\n"
