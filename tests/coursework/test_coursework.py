"""Assigning and grading, from the roster to the marks."""

import csv
import json
import zipfile
from itertools import product

import numpy as np
import pytest
from inp_samples import epanet_pressures
from pytest import approx

from wdnlab import InputError, designed_inp, evaluate, load_problem
from wdnlab.cli import run
from wdnlab.coursework.roster import Student, read_roster
from wdnlab.coursework.submissions import Handed, by_student

IDS = ["007", "s1", "s12", "../out", "=1+1", "Zoë"]


def assign(folder, problem, ids, *more):
    (folder / "class.csv").write_text("id,name\n" + "".join(f"{i},<b>N{i}\n" for i in ids), "utf-8")
    line = ["assign", problem, "--roster", folder / "class.csv", "--out", folder / "A", *more]
    return run(list(map(str, line)))


def key_of(folder):
    with (folder / "A" / "key.csv").open(encoding="utf-8-sig") as file:
        return {row["student"].removeprefix("'"): row for row in csv.DictReader(file)}


def own_problem(folder, student):
    return load_problem(folder / "A" / "students" / Student(student).folder)


def best_of(folder, student):
    row = key_of(folder)[student]
    diameter_m = np.array(row["design"].split(), dtype=float) / 1000
    return evaluate(own_problem(folder, student), diameter_m, float(row["head_m"] or 0))


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    assert assign(folder, "grande-setor", IDS) == 0
    return folder


@pytest.fixture
def grade(course, tmp_path, capsys):
    def call(files, *more, source="in"):
        for name, data in files.items():
            (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data.encode() if isinstance(data, str) else data)
        capsys.readouterr()
        assert run(["grade", str(course / "A"), str(tmp_path / source), "--json", *more]) == 0
        return {mark["student"]: mark for mark in json.loads(capsys.readouterr().out)["marks"]}

    return call


def as_csv(design, more=""):
    rows = (f"{pipe},{1000 * size:g}\n" for pipe, size in enumerate(design.diameter_m, start=1))
    return "pipe,diameter_mm\n" + "".join(rows) + more


def test_each_key_is_what_brute_force_finds_for_that_students_files(tmp_path):
    assert assign(tmp_path, "pipeline", "abcde") == 0
    for student, row in key_of(tmp_path).items():
        problem = own_problem(tmp_path, student)
        every = evaluate(problem, list(product(problem.sizes.diameter_m, repeat=2)))
        assert float(row["optimum"]) == approx(every.total_cost[every.feasible].min())
        assert row["proved"] == "true"
        assert min(epanet_pressures(designed_inp(problem, best_of(tmp_path, student)))) > 19.999


def test_variants_differ_give_nothing_away_and_stay_in_their_folders(course):
    problems = [own_problem(course, student) for student in IDS]
    for field in "demand_m3_s", "elevation_m":
        assert len({getattr(each.network, field).tobytes() for each in problems}) == len(IDS)
    assert len({each.sizes.cost_per_m.tobytes() for each in problems}) == len(IDS)
    assert len({row["design"] for row in key_of(course).values()}) >= len(IDS) - 1
    assert all(
        each.reference_cost is None and np.ptp(each.own_diameter_m) == 0 for each in problems
    )
    assert sorted(path.name for path in course.iterdir()) == ["A", "class.csv"]
    assert "\n'=1+1," in (course / "A" / "key.csv").read_text("utf-8")
    brief = (course / "A" / "students" / "007" / "brief.html").read_text("utf-8")
    assert "&lt;b&gt;N007" in brief and f"{problems[0].sizes.cost_per_m[3]:.2f}" in brief


def test_a_late_student_changes_nothing_and_another_seed_is_refused(course, tmp_path):
    assert assign(tmp_path, "grande-setor", ["late"]) == 0
    assert assign(tmp_path, "grande-setor", ["s12", "late"]) == 0
    assert key_of(tmp_path)["s12"] == key_of(course)["s12"] and len(key_of(tmp_path)) == 2
    assert assign(tmp_path, "grande-setor", ["s1"], "--seed", 1) == 2


def test_a_town_with_a_simulation_can_be_assigned_without_a_proof(tmp_path):
    assert assign(tmp_path, "hilltown", ["a"], "--time-limit", 0.5) == 0
    assert key_of(tmp_path)["a"]["proved"] == "false" and best_of(tmp_path, "a").extremes
    assert best_of(tmp_path, "a").feasible


def test_every_kind_of_work_gets_its_mark(course, grade, tmp_path):
    best = {student: best_of(course, student) for student in IDS}
    saved = designed_inp(own_problem(course, "007"), best["007"])
    cheat = own_problem(course, "s12")
    narrow = designed_inp(cheat, evaluate(cheat, np.full(8, 0.252), 10)).decode()
    files = {
        "007.inp": saved,
        "S1.csv": as_csv(best["s1"], "head,14.353\n"),
        "s12.inp": narrow.replace("[END]", "[OPTIONS]\nDemand Multiplier 0.01\n[END]"),
        "Zoë.inp": b"\0\1 not a network",
        "nobody.csv": "x",
    }
    marks = grade(files, "--csv", str(tmp_path / "marks.csv"))
    assert list(marks) == IDS
    assert (marks["007"]["mark"], marks["007"]["remarks"]) == (100, [])
    assert marks["007"]["total_cost"] == approx(marks["007"]["optimum"], abs=0.02)
    gap = 100 * 44_657.39 * (14.353 - best["s1"].head_m) / best["s1"].total_cost
    assert (marks["s1"]["gap_percent"], marks["s1"]["mark"]) == approx(
        (gap, 100 - 2 * gap), abs=0.06
    )
    assert not marks["s12"]["feasible"] and "changes the demand of" in marks["s12"]["remarks"][0]
    assert "Zoë.inp" in marks["Zoë"]["remarks"][0] and marks["=1+1"]["mark"] == 0
    assert "'=1+1" in (tmp_path / "marks.csv").read_text("utf-8")
    assert "100 of 100" in (course / "A" / "feedback" / "007.html").read_text("utf-8")
    assert (course / "A" / "class.png").read_bytes().startswith(b"\x89PNG")
    assert grade({}, "--full-mark", "10", "--fail-mark", "2")["s12"]["mark"] == 2


def test_zips_as_course_systems_make_them(course, grade, tmp_path):
    inner = tmp_path / "inner.zip"
    with zipfile.ZipFile(inner, "w") as archive:
        archive.writestr("work/final.csv", as_csv(best_of(course, "s1")))
        archive.writestr("work/run.py", "raise SystemExit('never run')")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(inner, "Ann Lee s1_4407_assignsubmission_file_/my work.zip")
        archive.writestr("leebo_LATE_s12_99812_design.csv", as_csv(best_of(course, "s12")))
        archive.writestr("__MACOSX/._007.csv", "x")
        archive.writestr("../../007.csv", as_csv(best_of(course, "007")))
    marks = grade({}, source="all.zip")
    assert [marks[student]["mark"] for student in ("007", "s1", "s12")] == [100] * 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["all.zip", "inner.zip"]


def test_a_file_belongs_to_the_outermost_id_in_its_path():
    students = [Student("1"), Student("12"), Student("1-2"), Student("x", "Ann Lee")]
    names = "12.inp", "1/12.inp", "1-2_b.csv", "Ann Lee_77_assignsubmission_file/a.inp", "121.inp"
    own, strays = by_student(
        [Handed(tuple(name.split("/")), bytes) for name in names], students, {}
    )[:2]
    assert [[file.name for file in files] for files in own.values()] == [
        [n] for n in (names[1], names[0], *names[2:4])
    ]
    assert [file.name for file in strays] == ["121.inp"]


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffFirst name;Surname;ID number;Email address\r\nAnn;Lee;007;a@x\r\n\r\n",
        'Student,ID,SIS User ID,Section\n    Points Possible,,,\n"Ann Lee",007,9,A\n',
        "Class of 2030\nName\tStudent ID\nAnn Lee\t 007 \n",
    ],
)
def test_rosters_as_they_are_exported(tmp_path, text):
    (tmp_path / "r.csv").write_text(text, "utf-8")
    assert read_roster(tmp_path / "r.csv").students == [Student("007", "Ann Lee")]


@pytest.mark.parametrize(
    "text, words", [("id\na\nA", "line 3.*twice"), ("name\nAnn", "no column"), ("id", "0 students")]
)
def test_a_bad_roster_is_refused(tmp_path, text, words):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_roster(tmp_path / "r.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Pipe;Diameter (in);Pump\n"
        + "".join(
            f"{n};{d};4\n" for n, d in enumerate([24, 10, 6, 18, 6, 6, 14, 10, 10, 10, 6], 1)
        ),
        "".join(
            f"{n},{25.4 * d:g}\n"
            for n, d in reversed(list(enumerate([24, 10, 6, 18, 6, 6, 14, 10, 10, 10, 6], 1)))
        ),
        "bill",
        "inp",
    ],
)
def test_evaluate_takes_a_design_from_a_file(tmp_path, text, capsys):
    path = tmp_path / ("d.inp" if text == "inp" else "d.csv")
    path.write_text(text)
    if text in ("bill", "inp"):
        sizes = "609.6,254,152.4,457.2,152.4,152.4,355.6,254,254,254,152.4"
        run(
            [
                "evaluate",
                "network2",
                "--diameters",
                sizes,
                "--out" if text == "inp" else "--bill",
                str(path),
            ]
        )
    capsys.readouterr()
    assert run(["evaluate", "network2", "--diameters", str(path), "--json"]) == 0
    design = json.loads(capsys.readouterr().out)
    assert (design["pump"], design["total_cost"]) == (4, approx(4_095_257.84))
