"""The table of options, which the command line, problem.toml and load_problem all read."""

import inspect
import shutil

import pytest
import tomli_w
from typer.main import get_command

from wdnlab import InputError, load_problem
from wdnlab.cli import build_app, run
from wdnlab.loading.load import bundled_problems
from wdnlab.loading.spec import FLAGS, PROBLEM
from wdnlab.model import Range
from wdnlab.problem.options import SURVEY, SWARM_FLAGS, Measure

NUMBERS = [
    name
    for name, row in FLAGS.items()
    if row.key and isinstance(row.rule, Range | Measure)
    if row not in SURVEY and name != "max_starts"  # those need a survey sheet, or a pump
]


@pytest.fixture
def stated(tmp_path):
    def load(keys, **options):
        shutil.copy(bundled_problems()["two-loop"].with_name("network.inp"), tmp_path)
        (tmp_path / "problem.toml").write_text(tomli_w.dumps({"network": "network.inp"} | keys))
        return load_problem(tmp_path, **options)

    return load


def test_load_problem_has_a_keyword_for_each_option_and_no_other():
    _, *keywords = inspect.signature(load_problem).parameters
    assert sorted(keywords) == sorted(FLAGS)
    assert keywords.index("days") > keywords.index("group")


def test_a_command_has_a_flag_for_each_option():
    command = get_command(build_app(["optimize"])).commands["optimize"]
    flags = {flag for parameter in command.params for flag in parameter.opts}
    assert {option.flag for option in (FLAGS | SWARM_FLAGS).values()} <= flags


def test_problem_toml_has_each_key_under_the_same_rule():
    for option in (option for option in (FLAGS | SWARM_FLAGS).values() if option.key):
        home, _, key = option.key.rpartition(".")
        rules = PROBLEM[home] if home else PROBLEM
        assert rules[key] == option.rule if key else option.rule == "flag"  # it gives a bare table


@pytest.mark.parametrize("name", NUMBERS)
def test_an_option_and_its_key_state_the_same_problem(stated, name):
    home, _, key = FLAGS[name].key.rpartition(".")
    value = 500 if isinstance(FLAGS[name].rule, Measure) and "max" in name else 1
    fire = {"fire_flow": 1}  # the pressure in a fire needs a fire
    by_key = stated({home: {key: value}} if home else {key: value}, **fire)
    assert by_key.spec == stated({}, **fire | {name: value}).spec


def test_days_are_absent_unless_they_are_given(stated):
    assert "days" not in stated({}).spec
    assert stated({"days": 2.5}).spec["days"] == 2.5
    assert stated({"days": 2.5}, days=0).spec["days"] == 0


@pytest.mark.parametrize("days", ["-1", "367", "nan"])
def test_days_are_from_0_to_366(days, capsys):
    assert run(["evaluate", "two-loop", "--days", days]) == 2
    assert "--days must be a number from 0 to 366" in capsys.readouterr().err


@pytest.mark.parametrize(("text", "hours"), [("24:00", 24), ("1:30", 1.5), ("6", 6), (".5", 0.5)])
def test_a_duration_may_be_in_hours_and_minutes(stated, text, hours):
    assert stated({"duration": text}).spec["duration"] == hours
    assert stated({}, duration=text).spec["duration"] == hours
    assert run(["evaluate", "two-loop", "--duration", text]) == 0


@pytest.mark.parametrize("text", ["24:60", "all", "-1", "100001:00", "", "1e999", True])
def test_a_wrong_duration_is_refused(text):
    with pytest.raises(InputError, match="--duration must be a number from 0 to 100,000"):
        load_problem("two-loop", duration=text)


def test_a_step_of_the_swarm_takes_a_unit_in_problem_toml_too(stated):
    settings = stated(
        {"swarm": {"max_head_step_m": "10ft", "max_diameter_step_mm": "2in"}}
    ).settings
    assert (settings.max_head_step_m, settings.max_diameter_step_m) == pytest.approx(
        (3.048, 0.0508)
    )
