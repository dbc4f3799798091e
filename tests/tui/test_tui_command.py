"""wdnlab tui in a terminal: its theme, and what it prints on quitting."""

import json
import re
import shlex
import shutil
import sys
from collections import deque

import pytest

from wdnlab import designed_inp, evaluate, load_problem
from wdnlab.cli import run
from wdnlab.tui.app import Classroom
from wdnlab.tui.opening import Picker

HALVED = """import wdnlab
def pso_step(swarm, settings, r1, r2):
    assert swarm.iteration < 12
    return wdnlab.pso_step(swarm, settings, r1 / 2, r2)
"""


@pytest.fixture
def tui(monkeypatch, capsys):
    def open_and_quit(line, use_app):
        monkeypatch.setattr(Classroom, "run", use_app)
        for stream in sys.stdin, sys.stdout:
            monkeypatch.setattr(stream, "isatty", lambda: True)
        assert run(["tui", *line.split()]) == 0
        return re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out)

    return open_and_quit


@pytest.mark.parametrize(
    ("line", "changes", "attempts", "iteration"),
    [
        ("network2", {}, 0, 4),
        ("network2", {}, 1, 999),
        ("network2 --seed 5 --iterations 15", {}, 2, 9),
        ("network2 --seed 1 --stagnation 3", {}, 3, 2),
        ("network2 --final-inertia 0.2", {"particles": 17, "inertia": 0.6, "weight": 0.3}, 0, 6),
        ("network2 --units us --min-pressure 40psi --max-diameter-step-mm 6in", {}, 0, 9),
        ("two-loop --max-headloss 8 --fire-flow 20 --hydrants 6,7", {}, 0, 9),
        ("two-loop --group pipes=4,8;min_diameter_mm=300", {}, 0, 9),
        ("network2 --weight 0", {}, 3, 5),  # many designs tie
        ("network2 --use mine.py --iterations 10", {}, 1, 3),
        ("network2 --use mine.py", {}, 0, 999),  # it fails in mid-attempt
        ("good.inp --catalog catalog.csv --min-pressure 30", {}, 0, 3),  # its own is better
    ],
)
def test_the_command_printed_gives_the_cost_printed(
    line, changes, attempts, iteration, tui, tmp_path, monkeypatch, capsys
):
    def search(app):
        app.session.restart(app.session.run.seed, changes)
        for _ in range(attempts):
            deque(app.session.run.next_attempt())
        deque(app.session.run.go_to(iteration))

    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(HALVED)
    two_loop = load_problem("two-loop")
    optimum = evaluate(two_loop, [0.0254 * inches for inches in (18, 10, 16, 4, 16, 10, 10, 1)])
    (tmp_path / "good.inp").write_bytes(designed_inp(two_loop, optimum))
    shutil.copy(two_loop.spec["catalog"], tmp_path)
    said, command = tui(line, search).split("To repeat this search: wdnlab")
    assert run([*shlex.split(command), "--json"]) == 0
    cost = json.loads(capsys.readouterr().out)["total_cost"]
    assert said.endswith(f" {cost:,.2f}.\n")
    assert ("--units us --" in command) == ("--units us" in line)
    assert ("own design" in said) == line.startswith("good.inp")


def test_the_theme_is_kept_from_the_picker_on(tui, monkeypatch):
    themes = []
    monkeypatch.setattr(Picker, "run", lambda app: themes.append(app.theme) or "two-loop")
    for line in "--theme light", "two-loop":
        tui(line, lambda app: themes.append(app.theme))
    assert themes == ["wdnlab-light", "wdnlab-light", "wdnlab-dark"]
