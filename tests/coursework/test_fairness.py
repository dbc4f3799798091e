"""Marks that count: copies are named, lazy work fails, and any problem can be set and marked."""

import html
import json
import re
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from wdnlab import designed_inp, evaluate, load_problem, verify
from wdnlab.cli import run
from wdnlab.coursework.assignment import read_assignment
from wdnlab.coursework.variants import variant_files
from wdnlab.report.explanations import blame, failing_path
from wdnlab.search.checks import largest_design

CASES = json.loads(Path(__file__).with_name("fairness_cases.json").read_text("utf-8"))
TANKS = "volume_m3,cost\n200,60000\n900,150000\n"


def assigned(folder, line, ids):
    (folder / "class.csv").write_text("\n".join(["id", *ids]))
    words = [*line.split(), "--roster", f"{folder}/class.csv", "--out", f"{folder}/week"]
    assert run(["assign", *words]) == 0
    return folder / "week"


def graded(week, files, capsys):
    (handed := week.parent / f"handed{len(list(week.parent.iterdir()))}").mkdir()
    for student, text in files.items():
        (handed / f"{student}.inp").write_bytes(text if isinstance(text, bytes) else text.encode())
    capsys.readouterr()
    assert run(["grade", str(week), str(handed), "--json"]) == 0
    return {row["student"]: row for row in json.loads(capsys.readouterr().out)["marks"]}


def solution(week, student):
    return (week / "solutions" / f"{student}.inp").read_text()


def text_of(page):
    return html.unescape(
        re.sub(r"(?s)<(style|svg)\b.*?</\1>|<[^>]*>", " ", page.read_text("utf-8"))
    )


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    return assigned(tmp_path_factory.mktemp("fair"), "one-loop --seed 2031", ["ann", "bob", "cy"])


def with_junction(text, name, change):
    """The file with other figures in a junction's row: its elevation and its demand."""

    def changed(row):
        return f"{name} " + " ".join(f"{x:g}" for x in change(float(row[1]), float(row[2])))

    return re.sub(rf"(?m)^ *{name}\s+([\d.]+)\s+([\d.]+) *$", changed, text, count=1)


COPIES = {
    "as it is": lambda text: text,
    "saved again": lambda text: re.sub(r"[ \t]+", "\t", text).replace("\n", "\r\n"),
    "rounded": lambda text: re.sub(r"\d+\.\d{3,}", lambda x: f"{float(x[0]):.2f}", text),
    "one junction disguised": lambda text: with_junction(text, "B", lambda z, q: (z + 1, q + 1)),
    "renamed": lambda text: re.sub(r"(?<!\S)([BCD])(?!\S)", r"N\1", text),
    "all nudged": lambda text: reduce(
        lambda own, name: with_junction(own, name, lambda z, q: (z + 0.03, 1.005 * q)), "BCD", text
    ),
}


@pytest.mark.parametrize("how", COPIES)
def test_a_copy_is_named_and_left_to_the_lecturer(week, capsys, how):
    files = {"bob": COPIES[how](solution(week, "ann")), "cy": solution(week, "cy")}
    marks = graded(week, files, capsys)
    assert marks["bob"]["mark"] is None and "given to ann," in marks["bob"]["remarks"][0]
    assert (marks["cy"]["mark"], marks["cy"]["remarks"]) == (100, [])


def test_a_changed_junction_or_the_original_network_accuses_nobody(week, capsys):
    original = load_problem("one-loop")
    files = {
        "ann": with_junction(solution(week, "ann"), "C", lambda z, q: (z - 3, q / 2)),
        "bob": designed_inp(original, verify(original, [0.3, 0.25, 0.25, 0.3])),
    }
    marks = graded(week, files, capsys)
    assert marks["ann"]["mark"] == 100 and "changes the demand of C" in marks["ann"]["remarks"][0]
    assert marks["bob"]["mark"] is not None


def test_the_same_optimum_by_chance_accuses_nobody(tmp_path, capsys):
    case = CASES["same_optimum_by_chance"]
    week = assigned(tmp_path, case["assign"], case["students"])
    assert len({tuple(key.diameter_mm) for key in read_assignment(week).keys}) < 3
    marks = graded(week, {name: solution(week, name) for name in case["students"]}, capsys)
    assert [(row["mark"], row["remarks"]) for row in marks.values()] == [(100, [])] * 3


def test_lazy_work_fails_but_a_stored_assignment_keeps_its_scale(tmp_path, capsys):
    week = assigned(tmp_path, "one-loop", ["ann"])
    problem, optimum = load_problem(week / "students/ann"), read_assignment(week).keys[0].optimum
    every = evaluate(problem, list(product(problem.sizes.diameter_m, repeat=4)))
    gaps = np.where(every.feasible, 100 * (every.total_cost / optimum - 1), np.inf)
    lazy = np.abs(gaps - 65).argmin()
    files = {"ann": designed_inp(problem, every.pick(lazy))}
    assert graded(week, files, capsys)["ann"]["mark"] == 0
    stored = json.loads((week / "assignment.json").read_text()) | {"format": 2}
    del stored["scale"]["zero_after"], stored["keys"][0]["design"]
    (week / "assignment.json").write_text(json.dumps(stored))
    issued = 100 * (every.total_cost.max() / optimum - 1)
    mark = 50 * (issued - gaps[lazy]) / (issued - 25)
    assert graded(week, files, capsys)["ann"]["mark"] == approx(mark, abs=0.06) and mark > 10


def test_feedback_has_the_flows_and_names_the_pipe_that_causes_a_failure(week, capsys):
    problem = load_problem(week / "students/ann")
    design = verify(problem, [0.3, 0.1, 0.1, 0.3])
    row = graded(week, {"ann": designed_inp(problem, design)}, capsys)["ann"]
    assert re.match(r"On the way to node C, pipe (BC|CD) loses the most head", row["remarks"][-1])
    page = text_of(week / "feedback/ann.html")
    assert row["remarks"][-1] in page and "Head loss (m)" in page
    assert all(f"{1000 * flow:.3f}" in page for flow in design.flow_m3_s[0])


@pytest.mark.parametrize(
    ("line", "stated"),
    [
        (CASES["brief_states_the_fire"]["assign"], ["draws 87 L/s more", "at least 14 m"]),
        (CASES["village"]["assign"], ["Rated for (m)", "No water is used"]),
        (CASES["upgrade"]["assign"], ["duplicate", "1.6", "at least 25 m", "Hilltop"]),
        (CASES["max_sizes"]["assign"], ["at most 2"]),
        ("hilltown --hour peak", ["hour 18"]),
        ("one-loop --outages --outage-pressure 7 --max-headloss 30", ["closed: AB, BC", "30 m/km"]),
        ("village --split-pipes --break-pressure-tank 300", ["--split-pipes", "300"]),
        ("hilltown --tariff 7-23=0.2,23-7=0.1 --max-starts 2 --days 0", ["23:00", "off; on"]),
        ("hilltown --upgrade replace --growth 1.5 --tank-prices TANKS --days 0", ["900 m3, for"]),
    ],
)
def test_any_problem_is_set_stated_and_marked(tmp_path, capsys, line, stated):
    (tmp_path / "tanks.csv").write_text(TANKS)
    line = line.replace("TANKS", f"{tmp_path}/tanks.csv").replace("--time-limit 5", "")
    week = assigned(tmp_path, f"{line} --time-limit 0.5", ["s01"])
    brief = " ".join(text_of(week / "students/s01/brief.html").split())
    assert [words for words in stated if words not in brief] == []
    row = graded(week, {"s01": solution(week, "s01")}, capsys)["s01"]
    assert (row["feasible"], row["mark"]) == (True, 100)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("hilltown", {"hour": "peak", "fire_flow": 10}),
        ("hilltown", {"upgrade": "duplicate", "growth": 1.2, "price_per_kwh": 0.1, "years": 9}),
        ("village", {"surge": 5, "no_constrictions": True, "growth": 1.1}),
        ("network2", {"pump": 6, "weight": 0.3, "group": "pipes=1,2;min_diameter_mm=300"}),
    ],
)
def test_with_no_variation_a_variant_has_the_limits_of_the_original(tmp_path, name, options):
    problem = load_problem(name, **options)
    largest = largest_design(problem.model)
    for file, data in variant_files(problem, largest, np.random.default_rng(0), 0).items():
        (tmp_path / file).write_bytes(data)
    ours, theirs = problem.model, load_problem(tmp_path).model
    assert (theirs.decisions.allowed == ours.decisions.allowed).all()
    assert theirs.case_demands == approx(ours.case_demands, rel=1e-3)
    assert (theirs.weight, theirs.cost_per_kwh) == (ours.weight, ours.cost_per_kwh)
    assert theirs.applied.keys() == ours.applied.keys()
    for limit in ours.applied.values():
        if not callable(limit.bound):
            assert theirs.applied[limit.name].bound == approx(limit.bound, abs=0.01), limit.name


@pytest.mark.slow
def test_an_upgrade_as_a_student_hands_it_in(tmp_path, capsys):
    """A table of only the works; and a file whose new pipe has its own name and roughness."""
    week = assigned(tmp_path, CASES["upgrade"]["assign"] + " --time-limit 0.3", ["a", "b"])
    (handed := tmp_path / "in").mkdir()
    (handed / "a.csv").write_text("id,choice\n1,\n2,duplicate 300\n")
    text = (week / "students/b/network.inp").read_text()
    (handed / "b.inp").write_text(text.replace("[PIPES]", "[PIPES]\nmine Works Mill 900 300 100"))
    capsys.readouterr()
    assert run(["grade", str(week), str(handed), "--json"]) == 0
    for row in json.loads(capsys.readouterr().out)["marks"]:
        price = load_problem(week / "students" / row["student"]).sizes.cost_per_m[-1]
        assert row["total_cost"] == approx(900 * price) and "layout" not in str(row["remarks"])


def test_a_file_that_is_nobodys_changes_no_mark(week, tmp_path, capsys):
    (tmp_path / "results.xlsx").write_bytes(b"PK")
    assert run(["grade", str(week), str(tmp_path / "results.xlsx")]) == 2
    assert "nothing was marked" in capsys.readouterr().err


def test_a_low_pump_is_not_blamed_on_a_pipe():
    problem = load_problem("network2")
    design = verify(problem, [0.762] * 11, 35)
    assert "Even if its pipes lost no head" in blame(failing_path(problem.model, design))
