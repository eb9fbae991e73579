import random
import re

import pytest

from polehop_runtime.errors import InputError
from polehop_sim.scenario import (
    EVERY_UAV,
    Expect,
    PackCondition,
    Pads,
    Radio,
    Scenario,
    ScenarioEvent,
    Sensors,
    Wind,
)
from polehop_sim.scenario_format import built_in_names, load_scenario
from tests.support import ROOT, polehop


def written(tmp_path, content):
    path = tmp_path / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_a_file_of_version_1_opens():
    assert load_scenario(ROOT / "tests/formats/scenario-1.toml") == Scenario(
        "scenario-1",
        "px4",
        Wind(speed=4, from_deg=270, turn_deg_min=-3, gust=0.2, uniform=True, from_s=60, chance=0.5),
        PackCondition(drain=1.1, holds=0.9),
        Radio(loss=0.1, late=0.2, delay_s=3, repeat=0.3),
        {"COM_LOW_BAT_ACT": 3},
        (
            ScenarioEvent("takeover", 2, at_s=100, after=0.25, spread=0.1, when="flying", mode="rtl"),
            ScenarioEvent("dead-pad", EVERY_UAV, pad="c1", seconds=600),
        ),
        Expect(("towers-missed",), ("takeover",), 5, 0.02),
        ground_m=488,
    )


def test_a_file_of_version_2_opens():
    assert load_scenario(ROOT / "tests/formats/scenario-2.toml") == Scenario(
        "scenario-2",
        battery=PackCondition(second=0.05),
        events=(ScenarioEvent("baro-drift", metres=-20, seconds=60), ScenarioEvent("dock-silent", pad="c1")),
        sensors=Sensors(gps_m=2, baro_m=1),
        pads=Pads(lift=0.05, miss=0.5, hot_swap=True),
        camera="fixed",
    )


@pytest.mark.parametrize("name", built_in_names())
def test_every_built_in_scenario_loads_and_is_named_in_the_help_and_the_manual(name):
    assert load_scenario(name).name == name
    assert name in re.findall(r"[a-z-]+", polehop("replay", "--help").out.replace("-\n  ", "-"))
    assert f"| `{name}` |" in (ROOT / "docs/replay.md").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_an_editor_saved_it(tmp_path, encoding):
    path = written(tmp_path, "# Föhn\r\n[wind]\r\nspeed = 5\r\n".encode(encoding))
    assert load_scenario(str(path)) == Scenario("mine", wind=Wind(speed=5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version = 3\n[new]", "version 3 is newer"),
        ("[wnd]", "Did you mean 'wind'"),
        ("[wind]\nspeed = 5,5", "not valid TOML.*line 2"),
        ("[wind]\nspeed = nan", "'speed' is nan"),
        ("[wind]\nspeed = 5\nshare = 1", "Keep one"),
        ('[wind]\nuniform = "yes"', "true or false"),
        ("[radio]\nloss = 50", "radio: 'loss' is 50. Give a number from 0 to 1"),
        ('[event]\nwhat = "retire"', "Give a list"),
        ('[[event]]\nwhat = "explode"', "event #1: 'what' is 'explode'"),
        ('[[event]]\nwhat = "retire"\nuav = 0', "'uav' is 0"),
        ('[[event]]\nwhat = "retire"\nseconds = 5', "means nothing for 'retire'"),
        ('[parameters]\n"A B\\nC" = 1', "not a parameter's name"),
        ("[expect]\nallow = [1]", "kinds of finding"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("#" * 200_000, "too large"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, content, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_scenario(written(tmp_path, content))


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'worn-pack'"):
        load_scenario("worn_pack")


def test_the_seed_decides_the_mix_of_a_chaos_mission():
    chaos = load_scenario("chaos")
    mixes = [chaos.drawn(random.Random(seed)) for seed in range(40)]
    assert mixes[3] == chaos.drawn(random.Random(3))
    assert len({(mix.wind, mix.battery, mix.radio) for mix in mixes}) == 8
    assert {event.what for mix in mixes for event in mix.events} == {"retire", "vanish", "restart"}
