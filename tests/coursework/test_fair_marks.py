"""Whose file it is, which file counts, what it earns, and the file that goes back to the system."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from wdnlab import evaluate, load_problem
from wdnlab.cli import run
from wdnlab.course.five_functions import check_exercise
from wdnlab.coursework.assignment import read_assignment
from wdnlab.coursework.feedback import class_figure
from wdnlab.coursework.gradebook import with_marks
from wdnlab.coursework.marks import Mark, Work, grade
from wdnlab.coursework.roster import Student, read_roster
from wdnlab.coursework.scale import FORMAT_1, Scale
from wdnlab.coursework.submissions import Handed, by_student, final_first

CASES = Path(__file__).parents[1] / "data" / "marking-cases"
CLASSES = json.loads((CASES / "expected.json").read_text("utf-8"))
CANVAS = (
    "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (77)\n    Points Possible,,,,,10\n"
    '"Example, Alpha",4711,s1,alpha,A,9\n"Sample, Beta",4712,s2,beta,A,8\n'
)
MOODLE = (
    "Identifiant,Nom complet,Statut,Note,Note maximale,Dernière modification (note)\n"
    'Participant501,Alpha Example,Remis,,"20,00",-\nParticipant502,Beta Sample,Remis,,"20,00",-\n'
)


def handed(*names):
    return [Handed(tuple(name.split("/")), bytes) for name in names]


def roster_of(tmp_path, text):
    (tmp_path / "roster.csv").write_text(text, "utf-8")
    return read_roster(tmp_path / "roster.csv")


def owners(roster, *names):
    found = by_student(handed(*names), roster.students, roster.gradebook.accounts)
    by_name = {file.name: student for student, files in found.own.items() for file in files}
    return [by_name.get(name) for name in names]


@pytest.mark.parametrize("name", [name for name in CLASSES if name.endswith(".csv")])
def test_a_file_goes_to_its_sender_or_to_nobody(name):
    roster, wanted = read_roster(CASES / name), CLASSES[name]["students"]
    files = [file for student in wanted for file in student["files"]]
    found = dict(zip(files, owners(roster, *files), strict=True))
    for student, case in zip(roster.students, wanted, strict=True):
        allowed = {student.id, None} if case.get("or_unmarked") else {student.id}
        assert {found[file] for file in case["files"]} <= allowed


def test_a_step_with_plain_loops_is_right(tmp_path):
    (tmp_path / "mine.py").write_text((CASES / "step_with_loops.txt").read_text())
    assert {verdict.status for verdict in check_exercise(tmp_path / "mine.py")} == {"right"}


@pytest.mark.parametrize(
    ("text", "names", "wanted"),
    [
        (CANVAS, ["examplealphamiddle_4711_88001_4712.inp"], ["4711"]),
        (CANVAS, ["samplebeta_4711_88001_design.inp"], [None]),
        (MOODLE, ["Alpha M Example_501_assignsubmission_file/a.inp"], ["Participant501"]),
        ("id,name\ns1,Alpha Example", ["Alpha M Example_7_assignsubmission_file/s1.inp"], ["s1"]),
        ("id,name\ns1,Alpha Example", ["Beta Sample_7_assignsubmission_file/s1.inp"], [None]),
        (
            "id,name\ns1,Alpha Example",
            [f"Alpha Example_{number}_assignsubmission_file/a.inp" for number in (7, 8)],
            [None, None],
        ),
        (
            "id\ns1\ns2",
            ["s1 checked by s2.inp", "Any One_7_assignsubmission_file/s2.inp"],
            [None, "s2"],
        ),
        (
            "Username,Student ID\naexample,70001\nbsample,70002",
            ["Week 3_aexample_attempt_2030-03-01-12-00-00_70002.inp"],
            ["70001"],
        ),
        (
            "OrgDefinedId,First Name,Last Name\n#70001,Alpha,Example\n#70002,Beta,Sample",
            ["70002-880 - Alpha Example - Mar 1, 2030 1200 PM/design.inp"],
            ["70001"],
        ),
    ],
)
def test_each_systems_stamp_decides(tmp_path, text, names, wanted):
    assert owners(roster_of(tmp_path, text), *names) == wanted


@pytest.mark.parametrize(
    "text",
    [
        "Prénom,Nom de famille,Numéro d'identification\nAlpha,Example,a@u.edu",
        "Etunimi,Sukunimi,Sähköpostiosoite\nAlpha,Example,a@u.edu",
        "Tunniste,Koko nimi,Sähköpostiosoite,Tila\nOsallistuja 5,Alpha Example,a@u.edu,x",
    ],
)
def test_a_roster_in_any_language(tmp_path, text):
    assert roster_of(tmp_path, text).students == [Student("a@u.edu", "Alpha Example")]


def test_the_final_file_comes_first():
    def first(*names):
        files = [file._replace(saved=(day,)) for day, file in enumerate(handed(*names))]
        return final_first(files)[0].name

    assert first("final.inp", "zeta.inp", "final draft.inp") == "final.inp"
    assert first("zeta.inp", "alpha.inp", "old.inp") == "alpha.inp"
    assert first("v10.inp", "v9.inp") == "v10.inp"
    later = "W3_a_attempt_2030-03-05-09-00-00_fixed.csv"
    assert first(later, "W3_a_attempt_2030-03-01-09-00-00_final.csv") == later
    later = "7-8 - A B - Mar 1, 2030 130 PM/fixed.csv"
    assert first(later, "7-8 - A B - Mar 1, 2030 1130 AM/final.csv") == later


def test_namesakes_both_get_no_mark_and_a_strangers_account_is_nobodys():
    students = [Student("s1", "Alpha Example"), Student("s2", "Alpha Example")]
    files = handed("Alpha Example.csv", "Other One_9_assignsubmission_file/a.csv")
    found = by_student(files, students, {("moodle", "9"): "s3"})
    assert (found.unmatched, found.doubtful) == (files, {"s1": files[:1], "s2": files[:1]})


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class")
    (folder / "roster.csv").write_text(CANVAS)
    line = ["assign", "pipeline", "--roster", folder / "roster.csv", "--out", folder / "week3"]
    assert run([*map(str, line), "--units", "us"]) == 0
    return folder / "week3"


def as_csv(diameter_mm):
    return "pipe,diameter_mm\n1,{}\n2,{}".format(*diameter_mm)


def test_no_work_earns_nothing_but_an_old_assignment_keeps_its_scale(week):
    key = read_assignment(week).keys[0]
    issued = Work([Handed(("a.inp",), (week / "students" / key.id / "network.inp").read_bytes)])
    assert [grade(week, key, issued, each).mark.mark for each in (Scale(), FORMAT_1)] == [0, 50]
    assert grade(week, key, issued, Scale(has_floor=True)).mark.mark == 0
    assert "misses a pressure limit by 1.42 psi" in (week / "students/4711/brief.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(("short_m", "share"), [(0.002, 0.7984), (0.5, 0.4), (1.2, 0)])
def test_a_near_miss_keeps_a_share_of_its_mark(short_m, share):
    diameter_m = [0.3, 0.2]
    lowest_m = evaluate(load_problem("pipeline"), diameter_m).pressure_m.min()
    problem = load_problem("pipeline", min_pressure=float(lowest_m) + short_m)
    design = evaluate(problem, diameter_m)
    assert Scale().share(problem.model, design) == pytest.approx(share, abs=1e-4)


@pytest.mark.parametrize(
    ("short_m", "over_m_s"), [((0.5, 0.1), 0.02), ((0.1, 0.5), 0.02), ((0.1, 0.2), 0.05)]
)
def test_a_near_miss_is_marked_by_its_worst_violation(tmp_path, short_m, over_m_s):
    """Half of the share is lost at 0.5 m of pressure, or at 0.05 m/s."""
    diameter_m = [0.3, 0.2]
    town_m, village_m = evaluate(load_problem("pipeline"), diameter_m).pressure_m[0] + short_m
    (tmp_path / "own.csv").write_text(f"node,min_pressure_m\nTown,{town_m}\nVillage,{village_m}")
    most_m_s = 0.075 / (np.pi * 0.15**2) - over_m_s
    problem = load_problem("pipeline", node_limits=tmp_path / "own.csv", max_velocity=most_m_s)
    design = evaluate(problem, diameter_m)
    assert design.violations == 3
    assert Scale().share(problem.model, design) == pytest.approx(0.8 / 2, abs=1e-3)


def test_canvas_gets_its_own_columns_and_no_mark_for_a_doubtful_file(week, tmp_path):
    key = read_assignment(week).keys[0]
    (tmp_path / "examplealpha_4711_88001_design.csv").write_text(as_csv(key.diameter_mm))
    (tmp_path / "samplebetty_9999_88002_design.csv").write_text(as_csv(key.diameter_mm))
    assert run(["grade", str(week), str(tmp_path)]) == 0
    assert list(csv.reader((week / "gradebook.csv").read_text("utf-8-sig").splitlines())) == [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", "week3"],
        ["Points Possible", "", "", "", "", "100"],
        ["Example, Alpha", "4711", "s1", "alpha", "A", "100.0"],
        ["Sample, Beta", "4712", "s2", "beta", "A", ""],
    ]


def test_a_worksheet_gets_its_grade_on_its_own_scale(tmp_path):
    book = roster_of(tmp_path, MOODLE).gradebook
    header, rows = with_marks(book, {"Participant501": 82.5}, "week3", 100)
    assert header == MOODLE.splitlines()[0].split(",")
    assert [row[3] for row in rows] == ["16,50", ""]


def test_one_outlier_does_not_flatten_the_plot():
    marks = [Mark("", "", True, 1, 1, gap, 0, []) for gap in (0, 1, 2, 3, 5, 900)]
    assert np.max(class_figure("", marks).axes[0].get_ylim()) < 12
