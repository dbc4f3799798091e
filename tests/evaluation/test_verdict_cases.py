"""Small networks that are easy to misjudge. expected.json gives each one's right answer."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from plain_epanet import opened
from pytest import approx
from quick_set import slow_except
from towns import node_in_epanet, plain_run, pump_in_epanet

from wdnlab.cli import run

DATA = Path(__file__).parents[1] / "data"
CASES = {
    name: wanted | {"folder": folder}
    for folder in (DATA / "verdict-cases", DATA / "claim-cases")
    for name, wanted in json.loads((folder / "expected.json").read_text("utf-8")).items()
}
LONG_SEARCHES = {
    "empty_controls_first",
    "few_sizes_from_a_long_list",
    "fire_with_pump_off_design",
    "float_valve_main",
    "one_second_step",
    "pump_against_shut_valve",
    "pump_into_full_tank",
    "small_tank_given_up",
    "solver_gap",
    "speed_in_control",
    "speed_in_pattern",
    "speed_in_status",
    "week_unused_inlet",
}


def has_word(text, word):
    return bool(re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text, re.IGNORECASE))


def values_at(value, path):
    """What the JSON has at a dotted path. A * stands for every item."""
    if not path or value is None:
        return [value]
    key, _, rest = path.partition(".")
    items = value if isinstance(value, dict) else {str(at): x for at, x in enumerate(value)}
    inner = items.values() if key == "*" else [items.get(key)]
    return [found for each in inner for found in values_at(each, rest)]


def check_result(wanted, result):
    for key in wanted.keys() & {"feasible", "proved"}:
        assert result[key] == wanted[key]
    for path, (least, most) in wanted.get("between", {}).items():
        for value in values_at(result, path) or [None]:
            assert wanted.get("or_null") if value is None else least <= value <= most
    for path, allowed in wanted.get("among", {}).items():
        assert all(value in allowed for value in values_at(result, path) or [None])
    for path, words in wanted.get("json_mentions", {}).items():
        assert any(has_word(str(values_at(result, path)), word) for word in words)
    if known := wanted.get("feasible_cost"):
        assert (result.get("lower_bound") or 0) <= known + 0.05
        assert not result.get("proved") or result["total_cost"] <= known + 0.05


def check_messages(wanted, said):
    if words := wanted.get("mentions"):
        assert any(has_word(said, word) for word in words)
    if words := wanted.get("one_line_mentions"):
        assert any(all(has_word(line, word) for word in words) for line in said.splitlines())
    assert not any(has_word(said, word) for word in wanted.get("stderr_lacks", []))


def check_saved(wanted):
    for name, words in wanted.get("file_mentions", {}).items():
        assert any(has_word(Path(name).read_text("utf-8"), word) for word in words)
    for name, words in wanted.get("file_lacks", {}).items():
        assert not any(has_word(Path(name).read_text("utf-8"), word) for word in words)
    if "holds_for_hours" in wanted:
        week = plain_run(Path("designed.inp").read_bytes(), wanted["holds_for_hours"])
        assert week.pressure_m[:, week.is_customer].min() >= wanted["min_pressure_m"] - 1e-4
        assert week.above_empty_m.min(initial=1) > 0.005
    for hour, pressures_m in wanted.get("saved_pressure_m", {}).items():
        with opened(Path("designed.inp").read_bytes()) as en:
            while en.time("runH") < 3600 * float(hour):
                en.time("nextH")
            assert en.pressures_m()[1] == approx(pressures_m["J2"], abs=0.01)
    for key, measured in ("saved_nodes", node_in_epanet), ("saved_pumps", pump_in_epanet):
        for name, ranges in wanted.get(key, {}).items():
            found = measured(Path("designed.inp").read_bytes(), name, wanted.get("saved_hours"))
            for what, (least, most) in ranges.items():
                assert np.all((least <= found[what]) & (found[what] <= most)), what


@pytest.mark.parametrize("name", slow_except(CASES, quick=CASES.keys() - LONG_SEARCHES))
def test_a_case(name, tmp_path, monkeypatch, capfd):
    wanted = CASES[name]
    shutil.copytree(wanted["folder"], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for args in wanted.get("before", []):
        assert run(args) == 0
        before = json.loads(capfd.readouterr().out)
    status = run(wanted["args"])
    out, err = capfd.readouterr()
    result, said = json.loads(out or "{}"), re.sub(r"\S+\.(inp|csv)", "", err)

    def check(rules):
        assert status in rules.get("exit", [status])
        check_result(rules, result)
        check_messages(rules, said)
        check_saved(rules)

    check(wanted)
    for key in wanted.get("same_as_before", []):
        assert result[key] == approx(before[key], abs=0.005)
    for element in wanted.get("fails_as_before", []):
        now, earlier = ({x["id"] for x in each["failures"]} for each in (result, before))
        assert (element in now) == (element in earlier)
    faults = []
    for choice in wanted.get("either", []):
        try:
            check(choice)
        except (AssertionError, KeyError, FileNotFoundError) as fault:
            faults.append(fault)
    assert not faults or len(faults) < len(wanted["either"]), faults
