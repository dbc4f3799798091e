"""Ctrl+C at any moment: no traceback, no lost design, and every output or none."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from quick_set import slow_except

from wdnlab.cli import run
from wdnlab.search.processes import Pool

HELPER = Path(__file__).parents[1] / "helpers" / "ctrl_c.py"
OPTIMIZE = "optimize hanoi --budget 3000 --json --out a.inp --bill a.csv --report a.html"
LOADING = "wdnlab.cli.options:load_problem:1"
SEARCH = "wdnlab.cli.optimize:number:2"  # the progress bar shows the cost of a design
VERIFYING = "wdnlab.search.pipeline:confirmed:1"
SECOND_FILE = "wdnlab.cli.results:write_atomic:2"


@pytest.fixture
def pressed(tmp_path):
    """Runs a command, and gives its status, its output, and the files that it made."""
    (temporary := tmp_path / "temporary").mkdir()

    def call(moments, line):
        before = set(tmp_path.rglob("*"))
        done = subprocess.run(
            [sys.executable, HELPER, moments, *line.split()],
            cwd=tmp_path,
            env=os.environ | {"TMPDIR": str(temporary)},
            capture_output=True,
            text=True,
            start_new_session=True,
            timeout=50,
        )
        assert done.stderr.count("Pressed.") == len(moments.split()), done.stderr
        assert "Traceback" not in done.stderr and "broken" not in done.stderr, done.stderr
        made = sorted(path.name for path in set(tmp_path.rglob("*")) - before if path.is_file())
        return done.returncode, done.stdout, made

    return call


@pytest.mark.parametrize(
    "moments", ["numpy", "typer numpy", LOADING, f"{LOADING}:caught", f"{LOADING}:changed"]
)
def test_before_the_search_the_command_ends_and_writes_nothing(pressed, moments):
    assert pressed(moments, OPTIMIZE) == (130, "", [])


@pytest.mark.parametrize(
    "moments",
    slow_except(
        [
            SEARCH,
            f"{SEARCH}:changed",
            VERIFYING,
            SECOND_FILE,
            f"{SEARCH} wdnlab.cli.console:notice:1 {VERIFYING} {SECOND_FILE}",
        ],
        quick=[SEARCH],
    ),
)
def test_a_design_that_was_found_is_printed_and_saved(pressed, moments):
    status, out, made = pressed(moments, OPTIMIZE)
    assert (status, made) == (0, ["a.csv", "a.html", "a.inp"])
    assert json.loads(out)["feasible"]
    assert (json.loads(out)["evaluations"] < 2500) == (SEARCH in moments)


def test_a_search_stops_even_if_a_library_catches_the_first_interrupt(pressed):
    status, out, _ = pressed(f"{SEARCH}:caught", "optimize hanoi --time-limit 500 --json")
    assert status == 0 and json.loads(out)["feasible"]


@pytest.mark.parametrize(
    ("moment", "line", "files"),
    [
        ("wdnlab.cli.evaluate:show:1", "evaluate two-loop --out a.inp --bill a.csv", 2),
        ("wdnlab.search.pipeline:confirmed:1", "prove one-loop --out a.inp --bill a.csv", 2),
        ("wdnlab.cli.pareto:confirmed_front:1", "pareto grande-setor --out a.inp --csv a.csv", 2),
        (
            "wdnlab.cli.study:summarise:1",
            "study one-loop --seeds 1 --attempts 1 --csv a.csv --plot a.svg",
            2,
        ),
        ("wdnlab.loading.starter:write_atomic:2", "new two-loop mine", 3),
    ],
)
def test_once_there_is_a_result_every_file_is_written(pressed, moment, line, files):
    status, _, made = pressed(moment, line)
    assert (status, len(made)) == (0, files)


def test_a_study_that_has_finished_no_search_writes_nothing(pressed):
    line = "study hanoi --seeds 2 --workers 1 --csv a.csv --plot a.svg"
    assert pressed("wdnlab.study_runs:as_finished:1", line) == (130, "", [])


def test_a_pool_deletes_the_temporary_files_that_its_workers_leave():
    with Pool(1) as pool:
        left = Path(pool.submit(tempfile.mkdtemp).result())
        assert left.exists()
    assert not left.exists()


def test_every_notebook_is_written(pressed, tmp_path):
    assert run(["lesson", "--all", "--notebooks", str(tmp_path / "whole")]) == 0
    whole = sorted(path.name for path in (tmp_path / "whole").iterdir())
    moment = "wdnlab.cli.lesson:write_atomic:2"
    assert pressed(moment, "lesson --all --notebooks pressed") == (0, "", whole)


@pytest.mark.slow
def test_grade_writes_the_marks_of_all_the_students_or_of_none(pressed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("class.csv").write_text("id\nana\nben\n")
    Path("handed").mkdir()
    Path("handed/ana.csv").write_text("pipe,diameter_mm\n")
    assert run(["assign", "one-loop", "--roster", "class.csv", "--out", "set"]) == 0
    line = "grade set handed --csv marks.csv"
    assert pressed("wdnlab.cli.coursework:grade:2", line) == (130, "", [])
    status, _, made = pressed("wdnlab.cli.coursework:write_atomic:2", line)
    assert (status, made) == (
        0,
        ["ana.html", "ben.html", "class.png", "gradebook.csv", "marks.csv"],
    )
