"""Small networks that are easy to misjudge. expected.json gives each one's right answer."""

import json
import re
import shutil
from functools import reduce
from pathlib import Path

import pytest
from plain_epanet import opened
from pytest import approx
from towns import plain_run

from wdnlab.cli import run

FOLDER = Path(__file__).parents[1] / "data" / "verdict-cases"
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8"))


def has_word(text, word):
    return bool(re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text, re.IGNORECASE))


def check(wanted, status, result, said):
    assert status in wanted.get("exit", [status])
    for key in wanted.keys() & {"feasible", "proved"}:
        assert result[key] == wanted[key]
    for path, (least, most) in wanted.get("between", {}).items():
        value = reduce(lambda table, key: table and table.get(key), path.split("."), result)
        assert wanted.get("or_null") if value is None else least <= value <= most
    if words := wanted.get("mentions"):
        assert any(has_word(said, word) for word in words)
    if words := wanted.get("one_line_mentions"):
        assert any(all(has_word(line, word) for word in words) for line in said.splitlines())
    assert not any(has_word(said, word) for word in wanted.get("stderr_lacks", []))


def check_saved(wanted):
    if hours := wanted.get("holds_for_hours"):
        week = plain_run(Path("designed.inp").read_bytes(), hours)
        assert week.pressure_m[:, week.is_customer].min() >= wanted["min_pressure_m"]
        assert week.above_empty_m.min() > 0.005
    for hour, pressures_m in wanted.get("saved_pressure_m", {}).items():
        with opened(Path("designed.inp").read_bytes()) as en:
            while en.time("runH") < 3600 * float(hour):
                en.time("nextH")
            assert en.pressures_m()[1] == approx(pressures_m["J2"], abs=0.01)


@pytest.mark.parametrize("name", CASES)
def test_a_case(name, tmp_path, monkeypatch, capfd):
    wanted = CASES[name]
    for path in FOLDER.iterdir():
        if path.name in wanted["args"]:
            shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    status = run(wanted["args"])
    out, err = capfd.readouterr()
    outcome = status, json.loads(out or "{}"), re.sub(r"\S+\.(inp|csv)", "", err)
    check(wanted, *outcome)
    check_saved(wanted)
    faults = []
    for choice in wanted.get("either", []):
        try:
            check(choice, *outcome)
        except (AssertionError, KeyError) as fault:
            faults.append(fault)
    assert not faults or len(faults) < len(wanted["either"]), faults
