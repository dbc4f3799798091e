"""A saved file is read back as the design that it shows, or the user is told what differs."""

import pytest

from wdnlab import designed_inp, load_problem, verify
from wdnlab.cli import run
from wdnlab.features.pump_hours import with_own_hours
from wdnlab.files.designs import read_design, typed_design
from wdnlab.model import InputError, own_choices

TWO_MAINS = """[JUNCTIONS]
A 0 20
[RESERVOIRS]
R 60
[PIPES]
east R A 1000 100 100
west R A 2000 100 100
{more}
[OPTIONS]
Units LPS
"""
PUMPED = """[JUNCTIONS]
A 0 5
[RESERVOIRS]
R 0
[TANKS]
T 30 3 0 6 20 0
[PIPES]
main A T 100 200 130
[PUMPS]
P R A HEAD C {keywords}
[CURVES]
C 10 35
[PATTERNS]
night 1 1 1 1 1 1 0 0 0 0 0 0
slower 1 0.95
{more}
[TIMES]
Duration 24
[OPTIONS]
Units LPS
"""
BY_THE_CLOCK = "[CONTROLS]\nLINK P OPEN AT CLOCKTIME 12 AM\nLINK P CLOSED AT CLOCKTIME 6 PM\n"
BY_THE_LEVEL = "[RULES]\nRULE 1\nIF TANK T LEVEL ABOVE 3.2\nTHEN PUMP P STATUS IS CLOSED\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mains.inp").write_text(TWO_MAINS.format(more=""))
    (tmp_path / "prices.csv").write_text("diameter_mm,cost_per_m\n100,30\n150,55\n254,90\n")
    return tmp_path


def two_mains():
    return load_problem("mains.inp", catalog="prices.csv", upgrade="replace,duplicate").model


@pytest.mark.parametrize("name", ["saved.inp", "bill.csv"])
@pytest.mark.parametrize(
    "words", ["keep,duplicate 150", "duplicate 100,duplicate 150", "replace 150,duplicate 100"]
)
def test_a_duplicate_belongs_to_only_one_of_two_parallel_mains(folder, words, name):
    line = "evaluate mains.inp --catalog prices.csv --upgrade replace,duplicate --out saved.inp"
    assert run([*line.split(), "--bill", "bill.csv", "--diameters", words]) == 0
    model = two_mains()
    saved = read_design(model, folder / name)
    assert saved.choices.tolist() == typed_design(model, words)[1].tolist()
    assert not any("ignored" in notice for notice in saved.notices)


def test_a_pipe_that_is_drawn_by_hand_duplicates_the_main_that_is_kept(folder):
    text = TWO_MAINS.format(more="third A R 2000 150 100").replace("1000 100", "1000 254")
    (folder / "drawn.inp").write_text(text)
    model = two_mains()
    wanted = typed_design(model, "replace 254,duplicate 150")[1]
    assert read_design(model, folder / "drawn.inp").choices.tolist() == wanted.tolist()


def test_a_note_says_that_a_duplicated_pipe_was_not_replaced_too(folder):
    text = TWO_MAINS.format(more="east-duplicate R A 1000 150 100").replace("1000 100", "1000 254")
    (folder / "drawn.inp").write_text(text)
    assert "the diameter of east" in " ".join(
        read_design(two_mains(), folder / "drawn.inp").notices
    )


@pytest.mark.parametrize(
    ("keywords", "more", "hours"),
    [
        ("", BY_THE_CLOCK, 18),
        ("PATTERN slower", "", 24),
        ("PATTERN night", "", None),
        ("PATTERN slower", BY_THE_CLOCK, None),
        ("", BY_THE_CLOCK + BY_THE_LEVEL, None),
        ("", "[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 7:30\n", None),
    ],
)
def test_hours_are_read_only_if_no_pattern_or_rule_switches_the_pump(folder, keywords, more, hours):
    (folder / "pumped.inp").write_text(PUMPED.format(keywords=keywords, more=more))
    problem = load_problem("pumped.inp", max_starts=2, days=0)
    model, choices = own_choices(problem.model)
    choices, note = with_own_hours(model, choices, problem.as_filed.network)
    assert ("those of the file's controls" in note) == bool(hours)
    if hours:
        assert model.decisions.values(choices).sum() == hours
    else:
        with pytest.raises(InputError, match="pump P is not switched by the time of day alone"):
            read_design(model, folder / "pumped.inp")


def test_a_file_keeps_its_encoding_when_a_saved_head_is_replaced(folder):
    path = folder / "mains.inp"
    path.write_bytes(TWO_MAINS.format(more=";Praça").encode("cp1252"))
    for head_m in 5, 8:
        problem = load_problem(path, head=head_m)
        path.write_bytes(designed_inp(problem, verify(problem, problem.own_diameter_m)))
        assert "Praça" in path.read_text("cp1252")


def test_the_last_units_option_says_whether_a_heading_needs_its_unit(folder):
    (folder / "mains.inp").write_text(TWO_MAINS.format(more="") + "Units GPM\n")
    (folder / "limits.csv").write_text("node,min_pressure\nA,40\n")
    with pytest.raises(InputError, match="the unit of column 'min_pressure' is not clear"):
        load_problem("mains.inp", node_limits="limits.csv")


def test_diameters_in_metres_do_not_hide_the_note_on_the_head(folder):
    (folder / "design.csv").write_text("pipe,diameter,head\neast,0.254,5\nwest,0.1,5\n")
    model = load_problem("mains.inp", catalog="prices.csv", head=5).model
    notes = " ".join(read_design(model, folder / "design.csv").notices)
    assert "read in metres" in notes and "(mm)" not in notes
    assert "'head' names no unit; read as (m)" in notes
