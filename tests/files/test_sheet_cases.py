"""Sheets as people type them give the result of a plain table, or a refusal that says why."""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from pytest import approx

from wdnlab.cli import run

FOLDER = Path(__file__).parents[1] / "data" / "sheet-cases"
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8"))
OFFER = re.compile(r"--\w+-columns '[^']+'")


def rows_of(name):
    return list(csv.DictReader(Path("week", name).read_text("utf-8-sig").splitlines()))


def check_is_right(result, right):
    for key, expected in right.items():
        if key == "pressures_m":
            assert sorted(result["pressure_m"].values()) == approx(expected, abs=0.03)
        elif key == "students":
            assert [[row["student"], row["name"]] for row in rows_of("key.csv")] == expected
        elif key == "moodle_can_import":
            Path("handed").mkdir()
            assert run(["grade", "week", "handed"]) == 0
            assert {"Identifier", "Grade", "Last modified (grade)"} <= {
                *rows_of("gradebook.csv")[0]
            }
        elif isinstance(expected, dict):
            check_is_right(result[key], expected)
        else:
            assert result[key] == approx(expected, rel=2e-4)


@pytest.mark.parametrize("name", CASES)
def test_a_sheet(name, tmp_path, monkeypatch, capsys):
    case, sheet = CASES[name], f"sheet{Path(name).suffix}"
    monkeypatch.chdir(tmp_path)
    shutil.copy(FOLDER / name, sheet)
    for other in FOLDER.glob("_*"):
        shutil.copy(other, other.name)
    words = [*case["run"].replace("SHEET", sheet).split(), "--json"]
    status = run(words)
    out, said = capsys.readouterr()
    if status == 2:
        said = " ".join(said.split())
        assert re.search(case["or_refusal_mentions"], said, re.IGNORECASE)
        if not case.get("follow_hints"):
            return
        assert run([*words, *shlex.split(OFFER.findall(said)[-1])]) == 0
        out = capsys.readouterr().out
    check_is_right(json.loads(out), case["right"])
