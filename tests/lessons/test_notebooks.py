"""Records and lessons in Jupyter."""

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import wdnlab as wd
from wdnlab.cli import run
from wdnlab.files.lessons import bundled_lessons


def test_each_record_shows_its_figures_as_a_table():
    problem = wd.load_problem("grande-setor")
    proof = wd.prove(problem)
    snapshot = list(wd.fly(wd.with_settings(problem, iterations=1), 0, range(3)))[-1]
    swarm = wd.swarm_of(x=252, v=40, p=299.8, g=416.4, choices=[299.8, 366.2], v_max=100)
    moved, trace = wd.pso_step(swarm, wd.SwarmSettings(), 0.5, 0.5)
    for record, parts in (
        (problem, ["44,657.39", "<svg"]),
        (proof.best, ["2,272,304.81", "0.6196", "<img"]),
        (proof, ["Proved", "2,272,304.81"]),
        (snapshot.designs, ["90 designs", "50 more rows"]),
        (snapshot.swarm, ["iteration 1"]),
        (snapshot.trace, ["w = 0.9"]),
        (moved, ["366.2"]),
        (trace, ["164.4", "248.2"]),
        (wd.pareto(problem), ["58 points, proved complete", "<img"]),
        (wd.pareto(wd.load_problem("pipeline"), budget=2000), ["Resilience"]),
    ):
        html = record._repr_html_()
        assert [part for part in ["<table", *parts] if part not in html] == []
        assert html.count("<tr") < 100


def test_a_name_stays_text(tmp_path):
    path = tmp_path / "<i>x.inp"
    path.write_bytes(wd.load_problem("two-loop").network.inp.raw)
    assert "&lt;i&gt;x" in wd.load_problem(path)._repr_html_()
    assert ("<hr>" + wd.load_problem(path)._repr_html_()).startswith("<hr>")


@pytest.fixture(scope="module")
def notebooks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebooks")
    assert run(["lesson", "--all", "--notebooks", str(folder)]) == 0
    return folder


def test_every_lesson_becomes_a_valid_notebook_and_none_is_overwritten(notebooks):
    for lesson in bundled_lessons():
        notebook = nbformat.read(notebooks / f"{lesson.path.stem}.ipynb", as_version=4)
        nbformat.validate(notebook)
        assert "## Try" in notebook.cells[-1].source
        assert {cell.cell_type for cell in notebook.cells} == {"code", "markdown"}
    (edited := notebooks / "idea1_one_iteration.ipynb").write_text("my own work")
    assert run(["lesson", "idea1", "--notebooks", str(notebooks)]) == 2
    assert edited.read_text() == "my own work"


@pytest.mark.slow
def test_a_notebook_runs_and_shows_tables_and_figures(notebooks):
    notebook = nbformat.read(notebooks / "table05_13_energy_cost.ipynb", as_version=4)
    NotebookClient(notebook, timeout=120).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    html = "".join(each.get("data", {}).get("text/html", "") for each in outputs)
    assert "<img" in html and "<td>44,657.39</td>" in html
    assert not np.any([0x2800 < ord(letter) < 0x2900 for letter in str(outputs)])
