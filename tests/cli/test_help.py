"""--help is short and grouped, and no option is lost by that."""

import re

import pytest
from typer.main import get_command

from wdnlab.cli import COMMANDS, build_app, run

TEACHING = [name for name, group in COMMANDS.items() if group != "Design"]


@pytest.fixture
def wdnlab(capsys, monkeypatch):
    """What a command line prints on a terminal of 80 columns."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 80)

    def call(line, status=0):
        assert run(line.split()) == status
        return "".join(capsys.readouterr())

    return call


def flags_of(command):
    parameters = get_command(build_app([command])).commands[command].params
    return {flag for x in parameters for flag in x.opts + x.secondary_opts if flag[0] == "-"}


def explained(page):
    return re.findall(r"^  (--[a-z-]+)", page.partition("More options")[0], re.MULTILINE)


def test_the_commands_are_listed_in_three_groups(wdnlab):
    page = wdnlab("--help")
    _, learn, teach, design = re.split(r"─ (?:Learn|Teach|Design) ─", page)
    assert "│ tui  " in learn and "│ grade  " in teach and "│ optimize  " in design
    assert re.findall(r"^│ (\w+)  ", page, re.MULTILINE) == list(COMMANDS)


@pytest.mark.parametrize("command", TEACHING)
def test_the_help_of_a_teaching_command_fits_on_two_screens(wdnlab, command):
    lines = wdnlab(f"{command} --help").splitlines()
    assert len(lines) <= 48 and max(map(len, lines)) <= 80


@pytest.mark.parametrize("command", COMMANDS)
def test_the_short_help_names_every_option(wdnlab, command):
    named = set(re.findall(r"--[a-z-]+", wdnlab(f"{command} --help")))
    assert flags_of(command) | {"--help"} <= named


def test_the_full_help_explains_what_the_short_help_only_names(wdnlab):
    short, full = wdnlab("tui --help"), wdnlab("tui --help-all")
    assert {"--web", "--contest", "--seed", "--use", "--theme"} <= set(explained(short))
    assert "--fire-flow" not in explained(short) and "wdnlab tui --help-all" in short
    positive = {flag for flag in flags_of("tui") if not flag.startswith("--no-")}
    assert positive - set(explained(full)) == {"--help-all"}
    assert "The inertia weight w." in full and "--min-pressure" in explained(full)


def test_the_help_of_optimize_starts_with_two_examples_and_the_price_list(wdnlab):
    page = wdnlab("optimize --help")
    assert len(re.findall(r"^ +wdnlab optimize \S", page, re.MULTILINE)) == 2
    assert explained(page)[:3] == ["--catalog", "--min-pressure", "--max-velocity"]


def test_an_option_that_the_short_help_leaves_out_is_suggested_for_a_typo(wdnlab):
    assert "--fire-flow" in wdnlab("tui network2 --fire-flw 10", status=2)
