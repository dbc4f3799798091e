"""One student's mark and remarks, on a problem so small that each is a sum by hand."""

import pytest
from inp_samples import epanet_pressures
from pytest import approx
from random_problems import write_problem

from wdnlab.coursework.assignment import Key, digest
from wdnlab.coursework.marks import Work, grade
from wdnlab.coursework.scale import Scale
from wdnlab.coursework.submissions import Handed

NETWORK = """[JUNCTIONS]
A 0 20
[RESERVOIRS]
R 30
[PIPES]
P R A 1000 300 130
[OPTIONS]
Units LPS
"""
PRICES = {100: 30, 150: 50, 200: 55, 250: 60, 300: 100}
PUMPED = '[pumping]\nsource = "R"\nenergy_cost_per_m = 1000\nmax_head_m = 40\n'


def pressure_m(diameter_mm):
    """At A, by EPANET, with no pumping."""
    return epanet_pressures(NETWORK.replace("300", str(diameter_mm)).encode())[0]


def table(diameter_mm, head_m=None):
    if head_m is None:
        return f"pipe,diameter_mm\nP,{diameter_mm}\n"
    return f"pipe,diameter_mm,head_m\nP,{diameter_mm},{head_m}\n"


@pytest.fixture
def marked(tmp_path):
    """Grades some files. By default, 150 mm is the best size, at a cost of 50,000."""

    def call(files, toml="", least_m=15, objective=50_000, network=NETWORK, owners=None, **scale):
        (tmp_path / "students").mkdir(exist_ok=True)
        toml = f"limits.min_pressure_m = {least_m}\n{toml}"
        problem = write_problem(tmp_path / "students" / "a", network, PRICES, PRICES.values(), toml)
        key = Key("a", "Ann", objective, objective, True, None, None, [150], digest(problem))
        work = Work([Handed((name,), text.encode) for name, text in files.items()])
        return grade(tmp_path, key, work, Scale(**scale), owners=owners).mark

    return call


def test_at_unequal_weights_the_gap_is_that_of_the_objective(marked):
    """A weight of 0.2 counts the pipes at a quarter of their cost, beside the energy."""
    mark = marked({"a.csv": table(250, 5)}, f"weight = 0.2\n{PUMPED}", objective=55_000 / 4 + 5000)
    assert mark.total_cost == 60_000 + 5000
    assert mark.gap_percent == approx(100 * (20_000 / 18_750 - 1), abs=1e-3)
    assert mark.mark == 86.7  # each 1 % costs two marks


@pytest.mark.parametrize(
    ("diameter_mm", "gap", "mark"), [(150, 0, 100), (200, 10, 80), (250, 20, 60)]
)
def test_a_feasible_design_is_marked_by_its_gap(marked, diameter_mm, gap, mark):
    given = marked({"a.csv": table(diameter_mm)})
    assert given[:-1] == ("a", "Ann", True, 1000 * PRICES[diameter_mm], 50_000, gap, mark)
    assert not any("costs less" in each or "files were" in each for each in given.remarks)


def test_a_design_that_beats_the_key_gets_full_marks_and_is_pointed_out(marked):
    given = marked({"a.csv": table(200)}, objective=55_001)
    assert (given.mark, given.gap_percent) == (100, -0.002)
    assert "This design costs less than the best one in the key." in given.remarks


@pytest.mark.parametrize("toml", ["", "limits.min_velocity_m_s = 0.5"])
@pytest.mark.parametrize("zero_after", [5, 0])
def test_the_mark_falls_to_0_at_a_hand_out_that_is_feasible(marked, toml, zero_after):
    """The design is 100 % above the key, and the hand-out 264 %. At 0.28 m/s, that may fail."""
    given = marked(
        {"a.csv": table(200)}, toml, objective=27_500, zero_after=zero_after, pass_gap=60
    )
    end = 300 if toml and zero_after else 100 * (100_000 / 27_500 - 1)
    assert given.mark == approx(50 * (end - 100) / (end - 60), abs=0.05)


@pytest.mark.parametrize(("objective", "mark"), [(100_000, 100), (99_000, 0)])
def test_the_hand_out_earns_marks_only_if_it_is_the_best_design(marked, objective, mark):
    given = marked({"a.inp": NETWORK}, objective=objective, has_floor=True)
    assert given.mark == mark
    assert "a.inp has the same diameters as the network handed out." in given.remarks


@pytest.mark.parametrize(
    ("short_m", "fail_mark", "mark"), [(0.25, 0, 48), (0.25, 50, 50), (2, 0, 0)]
)
def test_a_near_miss_keeps_a_share_of_what_its_cost_earns(marked, short_m, fail_mark, mark):
    """200 mm would earn 80. A miss of 0.25 m keeps three quarters of 80 % of that."""
    given = marked({"a.csv": table(200)}, least_m=pressure_m(200) + short_m, fail_mark=fail_mark)
    assert (given.feasible, given.total_cost, given.gap_percent) == (False, 55_000, None)
    assert given.mark == mark
    assert any(each.startswith("The design fails at node A: ") for each in given.remarks)
    assert not any("converge" in each or "in all" in each for each in given.remarks)


def test_a_size_that_is_not_on_sale_gets_the_lowest_mark(marked):
    given = marked({"a.csv": table(222)}, fail_mark=5)
    assert (given.feasible, given.total_cost, given.mark) == (False, None, 5)
    assert "The diameter of pipe P is not in the price list." in given.remarks


@pytest.mark.parametrize(("under_m", "is_feasible"), [(0.008, True), (0.012, False)])
def test_a_head_may_be_rounded_down_by_a_centimetre(marked, under_m, is_feasible):
    given = marked({"a.csv": table(150, 30 - pressure_m(150) - under_m)}, PUMPED, least_m=30)
    assert given.feasible == is_feasible == any("rounded down" in x for x in given.remarks)
    assert not any("gives no head" in each for each in given.remarks)


@pytest.mark.parametrize(("least_m", "is_enough"), [(30, True), (90, False)])
def test_a_file_with_no_head_gets_the_lowest_that_is_enough(marked, least_m, is_enough):
    given = marked({"a.csv": table(150)}, PUMPED, least_m=least_m)
    head_m = 30 - pressure_m(150) if is_enough else 40
    assert given.total_cost == approx(50_000 + 1000 * head_m, abs=0.5)
    (remark,) = (each for each in given.remarks if each.startswith("The file gives no head"))
    assert remark.endswith("that is enough.") == is_enough


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "No design was handed in."),
        ({"a.pdf": ""}, "There is no design in a.pdf. A design must be an .inp file"),
        ({"a.net": ""}, "There is no design in a.net. To make an .inp file"),
        ({"mine.csv": "pipe,diameter_mm\nP,wide\n"}, "mine.csv, line 2"),
    ],
)
def test_with_no_design_the_mark_is_0_and_one_remark_says_why(marked, files, words):
    given = marked(files)
    assert given[2:-1] == (False, None, 50_000, None, 0)
    (remark,) = given.remarks
    assert remark.startswith(words) and ".csv:" not in remark


def test_the_remarks_name_the_file_that_was_marked_and_those_that_were_not_read(marked):
    files = {"final.csv": "pipe,diameter_mm\nP,wide\n", "final.txt": "Dear Sir", "a.net": ""}
    given = marked(files | {"draft.csv": table(200)})
    remarks = " ".join(given.remarks)
    assert given.mark == 80 and "final.csv, line 2" in remarks and "final.txt" not in remarks
    assert "3 files were handed in, and draft.csv was marked." in given.remarks
    assert "a.net cannot be read, so draft.csv was marked." in remarks


def test_a_file_must_give_every_pipe(marked):
    network = NETWORK.replace("[OPTIONS]", "Q R A 1000 300 130\n[OPTIONS]")
    given = marked({"mine.csv": table(150)}, network=network)
    (remark,) = given.remarks
    assert (given.total_cost, given.mark) == (None, 0)
    assert remark.count("mine.csv") == 1 and "Q" in remark


@pytest.mark.parametrize(("broken", "mark"), [(9, 80), (10, 0)])
def test_only_ten_files_are_tried(marked, broken, mark):
    files = {f"final {number}.csv": table("wide") for number in range(broken)}
    assert marked(files | {"draft.csv": table(200)}).mark == mark


def test_where_the_best_design_is_free_any_cost_earns_nothing(marked):
    given = marked({"a.csv": table(200)}, objective=0)
    assert (given.feasible, given.mark) == (True, 0)


def test_a_copy_names_the_classmates_and_the_mark_that_it_would_get(marked):
    def owners(key, *_):
        return [key._replace(id=name) for name in ("s1", "s2", "s3")]

    given = marked({"a.inp": NETWORK.replace("300", "200")}, owners=owners)
    assert given.mark is None
    assert all(words in given.remarks[0] for words in ("s1", "s2", "s3", "would get 80."))


def test_a_limit_on_the_whole_design_is_reported_in_a_sentence_of_its_own(marked):
    network = NETWORK.replace("[OPTIONS]", "Q R A 1000 300 130\n[OPTIONS]")
    given = marked({"a.csv": f"{table(150)}Q,200\n"}, "max_sizes = 1", network=network)
    assert "The design has 2 sizes, but the maximum is 1." in given.remarks
