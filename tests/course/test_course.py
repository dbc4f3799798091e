"""wdnlab course and wdnlab check, as a student uses them."""

import json
import re
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from wdnlab import InputError
from wdnlab.cli import run
from wdnlab.course import checker, folder
from wdnlab.course.weeks import WEEKS
from wdnlab.files.lessons import bundled_lessons, find_lesson

SOLUTIONS = Path(__file__).with_name("solutions.txt").read_text(encoding="utf-8")
DOCS = Path(__file__).parents[2] / "docs"
PEAK = "def peak_demand(people, litres, factor):\n    return people * litres * factor / 86400e3\n"
ENDLESS = "def peak_demand(people, litres, factor):\n    while True: pass\n"


@pytest.fixture
def water(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("water").mkdir()
    for name, text in folder.course_files().items():
        Path("water", name).write_text(text)
    return Path("water")


@pytest.fixture
def check(water, capsys):
    def call(*options, path=water):
        status = run(["check", str(path), *options])
        output = capsys.readouterr().out
        return status, json.loads(output) if "--json" in options else output

    return call


def week(number):
    return Path("water") / WEEKS[number - 1].file_name


def contents(path):
    return {each.name: each.read_bytes() for each in path.iterdir()}


def test_a_new_course_passes_and_names_the_first_function(water, check):
    shutil.rmtree(water)
    assert run(["course", "water"]) == 0
    status, output = check()
    assert status == 0 and "0 of 24" in output and f"write peak_demand in {week(1)}" in output
    status, result = check("--json")
    assert (status, result["right"], len(result["weeks"])) == (0, False, 10)
    assert result["next"] == {"week": 1, "file": str(week(1)), "function": "peak_demand"}
    assert {each["status"] for each in result["functions"].values()} == {"not written"}


def test_a_finished_course(check):
    for number in range(1, 11):
        week(number).write_text(SOLUTIONS)
    status, output = check()
    assert status == 0 and "24 of 24" in output and "finished" in output


def test_a_wrong_function_comes_before_an_unwritten_one(check):
    week(2).write_text(SOLUTIONS.replace("-loss if flow_m3_s < 0 else loss", "loss"))
    status, output = check()
    assert status == 1 and re.search(r"Head loss +✗ ✓ ✓", output)
    assert "flow_m3_s = -0.05" in output and "the same sign as the flow" in output


def test_a_negative_flow_to_a_fractional_power_is_explained(check):
    week(2).write_text(SOLUTIONS.replace("abs(flow_m3_s) ** 1.85", "flow_m3_s**1.85"))
    assert "complex number" in check()[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def peak_demand(a, b, c)\n    return [bold]", "line 1: SyntaxError"),
        ("import sys\nsys.exit(0)", "line 2: SystemExit"),
        ("name = input()", "EOFError"),
        ("while True:\n    pass", "never ends"),
    ],
)
def test_a_file_that_cannot_be_run_hides_no_other_week(check, monkeypatch, text, words):
    monkeypatch.setattr(checker, "PATIENCE_S", 0.5)
    week(1).write_text(text)
    week(6).write_text(SOLUTIONS + "\nprint('hello')")
    status, result = check("--json")
    assert status == 1 and words in result["weeks"][0]["error"] and result["weeks"][5]["right"]
    assert words in check()[1]


def test_an_endless_loop_is_stopped(check, monkeypatch):
    monkeypatch.setattr(checker, "PATIENCE_S", 0.2)
    before = set(threading.enumerate())
    week(1).write_text(ENDLESS)
    assert "never ends" in check()[1]
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_editors_encoding(water, check, encoding):
    for path, more in (week(1), f"# Praça\n{PEAK}"), (water / "course.toml", ""):
        path.write_text(path.read_text() + more, encoding, newline="\r\n")
    functions = check("--json")[1]["functions"]
    assert [functions[name]["status"] for name in WEEKS[0].functions] == ["right", "not written"]


def test_an_earlier_week_may_be_imported_but_wdnlab_may_not(check):
    Path("water/my_own_work.py").write_text(PEAK)
    week(1).write_text("from my_own_work import peak_demand")
    week(2).write_text("from wdnlab.course.exercises.head_loss import head_loss")
    functions = check("--json")[1]["functions"]
    assert functions["peak_demand"]["status"] == "right"
    assert functions["head_loss"]["status"] == "not written"


def test_one_weeks_file_is_checked_alone_and_the_swarm_can_use_it(check, capsys):
    status, result = check("--json", path=week(7))
    assert (status, tuple(result["functions"])) == (1, WEEKS[6].functions)
    own = SOLUTIONS[SOLUTIONS.index("def discretize") : SOLUTIONS.index("def local_search")]
    week(7).write_text(week(7).read_text() + own)
    assert check(path=week(7))[0] == 0
    line = f"optimize network2 --method paper --attempts 1 --iterations 2 --use {week(7)}"
    assert run(line.split()) == 0
    assert "discretize, pso_step" in capsys.readouterr().err


def test_a_second_run_adds_only_what_is_missing(water, check):
    week(1).write_text(SOLUTIONS)
    before = contents(water)
    week(2).unlink()
    assert "wdnlab course water" in check()[1]
    assert run(["course", "water"]) == 0 and contents(water) == before


@pytest.mark.parametrize("is_new", [True, False])
def test_a_full_disk_leaves_things_as_they_were(tmp_path, monkeypatch, is_new):
    def write(path, text):
        if path.name.startswith("week03"):
            raise InputError("The disk is full.")
        path.write_text(text)

    (tmp_path / "README.md").write_text("mine")
    monkeypatch.setattr(folder, "write_atomic", write)
    assert run(["course", str(tmp_path / "new" if is_new else tmp_path)]) == 2
    assert contents(tmp_path) == {"README.md": b"mine"}


@pytest.mark.parametrize(
    ("line", "marker", "cure"),
    [
        ("check nowhere", "", "wdnlab course FOLDER"),
        ("check . --watch", "", "not a course folder"),
        ("check water --watch --json", "", "only one"),
        ("course water/README.md", "", "Choose another folder"),
        ("check water", "format = 2", "newer wdnlab"),
        ("course water", "format = 2", "newer wdnlab"),
        ("check water", "format =", "Delete it"),
    ],
)
def test_bad_input_names_its_cure(water, capsys, line, marker, cure):
    if marker:
        (water / "course.toml").write_text(marker)
    assert run(line.split()) == 2
    assert cure in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_watch_checks_each_save_and_ends_at_ctrl_c(water):
    program = "import signal; signal.signal(2, signal.default_int_handler); "
    program += "from wdnlab.cli import main; main()"
    command = [sys.executable, "-c", program, "check", "water", "--watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    with subprocess.Popen(command, **pipes) as watching:
        watchdog = threading.Timer(60, watching.kill)
        watchdog.start()

        def until(words):
            assert any(words in line for line in watching.stdout), words

        try:
            until("0 of 24")
            until("Save to check again")
            week(1).write_text("print('looping')\n" + ENDLESS)
            until("looping")
            week(1).write_text(PEAK)
            until("1 of 24")
            watching.send_signal(signal.SIGINT)
            assert "Traceback" not in watching.stdout.read() and watching.wait() == 130
        finally:
            watchdog.cancel()
            watching.kill()


def test_the_list_has_every_lesson_under_its_week(capsys):
    assert run(["lesson"]) == 0
    *weeks, tables = re.split(r"^\S.*\n", capsys.readouterr().out, flags=re.MULTILINE)[1:-1]
    listed = [tuple(re.findall(r"^  (\w+)", text, re.MULTILINE)) for text in weeks]
    assert listed == [each.lessons for each in WEEKS]
    in_weeks = {find_lesson(name) for each in WEEKS for name in each.lessons}
    for lesson in bundled_lessons():
        assert lesson.path in in_weeks or ", ".join(lesson.names) in tables


def test_the_manual_has_the_same_weeks():
    students, lecturers, answers = (
        (DOCS / f"{name}.md").read_text("utf-8") for name in ("course", "teaching", "answers")
    )
    for each in WEEKS:
        functions = ", ".join(f"`{name}`" for name in each.functions)
        problem = each.tui.split()[0]
        assert f"\n| {each.number} | {each.title} | {functions} |\n" in students
        assert f"\n| {each.number} | {', '.join(each.lessons)} | {problem} |" in lecturers
    tasks = answers.partition("## The TUI tasks")[2].partition("\n## ")[0]
    assert re.findall(r"^(\d+)\. ", tasks, re.MULTILINE) == [str(each.number) for each in WEEKS]
