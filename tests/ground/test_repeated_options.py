import pytest
import typer

from polehop.cli import build_app
from polehop_runtime import onboard
from tests.support import polehop

SINGLE = [
    (name, option.opts)
    for name, command in typer.main.get_command(build_app()).commands.items()
    for option in command.params
    if option.param_type_name == "option" and not (option.multiple or option.is_flag)
]


@pytest.mark.parametrize(("command", "spellings"), SINGLE, ids=str)
def test_an_option_for_one_value_refuses_two(command, spellings):
    ran = polehop(command, spellings[-1], "1", f"{max(spellings, key=len)}=2")
    assert ran.status == 2
    assert f"{max(spellings, key=len)} takes one value, but is given '1' and '2'" in ran.err


def test_the_same_value_twice_loses_nothing(tmp_path):
    ran = polehop("evaluate", tmp_path / "run", "--seed", "1", "--seed", "1")
    assert "no such file" in ran.err


def test_onboard_says_which_of_two_values_it_uses(tmp_path, capsys):
    onboard.main([str(tmp_path / "run"), "--uav", "1", "--link", str(tmp_path / "tty"), "--uav", "2"])
    assert "--uav is given more than once: using 2, not 1" in capsys.readouterr().err
