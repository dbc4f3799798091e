"""Rosters, names of files, designs and code, as a real class hands them in."""

import json
import shutil

import numpy as np
import pytest
from pytest import approx
from test_exercise import RIGHT

import wdnlab as wd
from wdnlab import load_problem
from wdnlab.cli import run
from wdnlab.course.five_functions import check_exercise
from wdnlab.coursework.assignment import read_assignment
from wdnlab.coursework.marks import Work, grade
from wdnlab.coursework.roster import Student, read_roster
from wdnlab.coursework.scale import FORMAT_1, Scale
from wdnlab.coursework.submissions import Handed, by_student
from wdnlab.files.designs import read_design

NETWORK = """[JUNCTIONS]
J1 100 200
J2 110 450
J3 120 300
[RESERVOIRS]
R 90
[PIPES]
P1 R J1 3000 12 130 0 Open
P2 J1 J2 2200 8 130 0 Open
P3 J2 J3 1800 6 130 0 Open
P4 J1 J3 2500 8 130 0 Open
[OPTIONS]
Units GPM
[END]
"""
PROBLEM = """network = "n.inp"
catalog = "c.csv"
[limits]
min_pressure_m = "40 psi"
max_velocity_m_s = "8 ft/s"
nodes = { J1 = { min_pressure_m = 5 } }
[pumping]
max_head_m = "250 ft"
energy_cost_per_m = 5000
"""


def assign(folder, out, *more):
    line = ["assign", folder, "--roster", folder / "r.csv", "--out", out, *more]
    return run(list(map(str, line)))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    (folder / "n.inp").write_text(NETWORK)
    (folder / "c.csv").write_text("Size (in),Price ($/ft)\n4,15\n6,24\n8,35\n10,48\n24,195\n")
    (folder / "problem.toml").write_text(PROBLEM)
    (folder / "r.csv").write_text("id\na\n")
    assert assign(folder, folder / "A") == 0
    return folder


@pytest.mark.parametrize(
    "text, student",
    [
        ("First name,Last name,ID number,Email address\nAnn,Lee,,a@u.edu", "a@u.edu"),
        ("Last Name\tFirst Name\tUsername\tStudent ID\nLee\tAnn\talee\t", "alee"),
        ("Student,ID,W3\n,,Manual Posting\n  Points Possible,,100\nAnn Lee,71,", "71"),
        ("OrgDefinedId,Username,Last Name,First Name\n#0071,#alee,Lee,Ann", "0071"),
        ("Nome,Sobrenome,Número de identificação\nAnn,Lee,71", "71"),
        ("Nombre,Apellido(s),Número de ID\nAnn,Lee,71", "71"),
        ("id,name\n71.0,Ann\xa0Lee\nid,name", "71"),
        ('id,Name,Surname\n="007",Ann,Lee', "007"),
    ],
)
def test_exported_rosters(tmp_path, text, student):
    (tmp_path / "r.csv").write_text(text, "utf-8")
    assert read_roster(tmp_path / "r.csv").students == [Student(student, "Ann Lee")]


@pytest.mark.parametrize(
    "text, words", [("id\n2.02311E+11", "rounded"), ("name,id\nLee, Ann,71", "more cells")]
)
def test_a_spoilt_id_is_refused(tmp_path, text, words):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(wd.InputError, match=words):
        read_roster(tmp_path / "r.csv")


@pytest.mark.parametrize(
    "owners",
    [
        {"Bo Li_4409_assignsubmission_file/week 2.csv": "3"},
        {"Ann Lee_2_assignsubmission_file/0031007.csv": "1"},
        {"Not Here_4409_assignsubmission_file/week 2.csv": None},
        {
            "Ann Lee_7_assignsubmission_file/2.csv": "1",
            "Ann Lee_7_assignsubmission_file/3.csv": "1",
        },
        {"libo_LATE_4409_881_design-1.csv": "3", "Jose_da_Silva.csv": "2", "lee-ann.inp": "1"},
        {"week 3/1.csv": "1", "design_2.csv": "2", "hw 2 - 3.csv": None, "3 (1).csv": "3"},
        {"3/all/1.csv": "1", "3/all/José da Silva.csv": "2"},
        {"s0031007final.csv": "0031007", "31007.csv": "0031007", "310071.csv": None},
        {"Mary Ann Lee.csv": None},
    ],
)
def test_no_file_goes_to_the_wrong_student(owners):
    names = "Lee, Ann", "José da Silva", "Bo Li", "Mary Ann Lee", "Mary Ann Lee"
    students = list(map(Student, ["1", "2", "3", "0031007", "x9"], names))
    own, _ = by_student([Handed(tuple(name.split("/")), bytes) for name in owners], students, {})[
        :2
    ]
    found = {file.name: student for student, files in own.items() for file in files}
    assert {name: found.get(name) for name in owners} == owners


def test_designs_as_they_are_handed_in(town):
    (key,) = read_assignment(town / "A").keys
    own = town / "A" / "students" / "a"
    issued = {name: (own / name).read_text() for name in ("network.inp", "catalog.csv")}
    inches = "".join(f"P{n},{mm / 25.4:g}\n" for n, mm in enumerate(key.diameter_mm, 1))
    table = "pipe,diameter_in\n" + inches
    costly = "pipe,diameter_in\nP1,24\nP2,24\nP3,24\nP4,10\n"
    problem = wd.load_problem(own)
    saved = wd.designed_inp(problem, wd.evaluate(problem, np.divide(key.diameter_mm, 1000)))
    closed = saved.decode().replace("[END]", "[STATUS]\nP3 Closed\n[END]")
    for files, mark, words in [
        ({"a.csv": inches}, 100, "read in inches"),
        ({"a.csv": "pipe,diameter\n" + inches}, 100, "read in inches"),
        ({"a.csv": "pipe,diameter_mm\n" + inches}, 0, "would be in inches"),
        ({"a.csv": table + f"head,{key.head_m - 0.005}"}, 100, "rounded down"),
        ({"a.csv": table + f"head,{key.head_m - 0.05}"}, 0, "under its minimum"),
        ({"a.inp.txt": closed}, 100, "the status of P3"),
        ({"v9.csv": costly, "v10.csv": table}, 100, "v10.csv was marked"),
        ({"a.csv": costly, "a (1).csv": table}, 100, "a (1).csv was marked"),
        (issued | {"a.csv": table, "original.inp": issued["network.inp"]}, 100, "a.csv was"),
        (issued, 50, "same diameters as the network handed out"),
        ({"a.net": "x"}, 0, "File > Export"),
    ]:
        handed = [Handed((name,), text.encode) for name, text in files.items()]
        given = grade(town / "A", key, Work(handed), FORMAT_1).mark
        remarks = " ".join(given.remarks)
        names_prices = "catalog" in remarks.replace("catalogue", "")
        assert (given.mark, words in remarks, names_prices) == (mark, True, False), remarks


def test_a_us_brief_is_in_us_units_and_its_prices_are_exact(town):
    own = town / "A" / "students" / "a"
    brief = (own / "brief.html").read_text("utf-8")
    assert "from 0 to 250 ft. Each ft of head adds 1,524.00" in brief and "at most 8 ft/s" in brief
    assert "pump,4" not in brief
    per_ft = 0.3048 * wd.load_problem(own).sizes.cost_per_m
    assert per_ft == approx(per_ft.round(2), abs=1e-9)


def test_assign_recovers_from_a_failure_and_from_a_moved_folder(town, tmp_path):
    assert assign(town, tmp_path, "--min-pressure", 500) == 2
    assert assign(town, tmp_path, "--units", "si") == 0
    assert wd.load_problem(tmp_path / "students" / "a").units == "si"
    before = json.loads((tmp_path / "assignment.json").read_text())
    shutil.rmtree(tmp_path / "students" / "a")
    (key,) = read_assignment(tmp_path).keys
    assert "Not marked" in grade(tmp_path, key, Work([]), Scale()).mark.remarks[0]
    assert assign(town, tmp_path, "--units", "si") == 0
    assert json.loads((tmp_path / "assignment.json").read_text()) == before
    assert (tmp_path / "students" / "a" / "brief.html").exists()


@pytest.mark.parametrize("first", ["", "    pressure_m.count(0)\n"])
def test_code_that_passes_check_runs_as_ours_with_limits_by_node(town, tmp_path, first):
    by_index = """
def discretize(value, choices):
    return choices[choices.index(min(choices, key=lambda size: abs(size - value)))]
"""
    path = tmp_path / "mine.py"
    path.write_text(RIGHT.replace("    nodes = [", first + "    nodes = [") + by_index)
    assert {verdict.status for verdict in check_exercise(path)} == {"right"}
    problem = wd.with_settings(wd.load_problem(town), attempts=1, iterations=5, particles=8)
    yours = wd.optimize(problem, method="paper", functions=wd.load_functions(path))
    assert yours.best.total_cost == wd.optimize(problem, method="paper").best.total_cost


def test_a_step_that_returns_nothing_is_blamed_on_its_own_file(tmp_path):
    (tmp_path / "mine.py").write_text("def pso_step(swarm, s, r1, r2, discretize=0):\n    x = 1")
    functions = wd.load_functions(tmp_path / "mine.py")
    with pytest.raises(wd.InputError, match=r"mine\.py, line 1: pso_step returned None"):
        wd.optimize(wd.load_problem("two-loop"), method="paper", functions=functions)


@pytest.mark.parametrize(
    "text, hint",
    [
        ("def pwf(a, b, n):\n    return (1 + a) ^ n", "**"),
        ("def pwf(a, b, n):\n    x = 1", "Nothing was returned"),
        ("def energy_cost_per_m(q, e, p, h, w):\n    return 9.8 * q / e * p * h * w", "close"),
        ("def pso_step(swarm, s, r1, r2):\n    max(swarm.position, 0)", "whole array"),
        (RIGHT.replace("p < limits", "p <= limits"), "exactly on a limit"),
    ],
)
def test_a_beginners_mistake_gets_a_hint(tmp_path, text, hint):
    (tmp_path / "mine.py").write_text(text)
    (wrong,) = [each for each in check_exercise(tmp_path / "mine.py") if each.status == "wrong"]
    assert hint in wrong.hint


@pytest.mark.parametrize(
    ("header", "row", "last", "head_m"),
    [
        ("pipe,diameter_mm", "{},254", "Total cost,432380", None),
        ("\tLength\tDiameter\nLink ID\tm\tmm", "Pipe {}\t1000\t254", "", None),
        ("pipe,diameter_mm,head_ft", "{},254,150", "", 45.72),
        ("pipe,diameter_mm", "P-{},254", "Head (ft),150", 45.72),
        ("pipe,diameter_mm", "{},254", "head,45.72 m", 45.72),
    ],
)
def test_a_design_table_as_students_write_it(header, row, last, head_m, tmp_path):
    problem = load_problem("network2", continuous_head=True)
    lines = [header, *map(row.format, problem.pipe_ids), last]
    (tmp_path / "design.csv").write_text("\n".join(lines))
    choice = read_design(problem.model, tmp_path / "design.csv")
    diameter_m = choice.model.decisions.values(choice.choices)
    assert (diameter_m == 0.254).all() and choice.head_m == pytest.approx(head_m)
