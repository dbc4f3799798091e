"""One student's mark and remarks, on a problem so small that each is a sum by hand."""

import pytest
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


def table(diameter_mm, head_m=None):
    if head_m is None:
        return f"pipe,diameter_mm\nP,{diameter_mm}\n"
    return f"pipe,diameter_mm,head_m\nP,{diameter_mm},{head_m}\n"


@pytest.fixture
def marked(tmp_path):
    """Grades some files. By default, 150 mm is the best size, at a cost of 50,000."""

    def call(files, toml="", least_m=20, objective=50_000, **scale):
        (tmp_path / "students").mkdir(exist_ok=True)
        toml = f"limits.min_pressure_m = {least_m}\n{toml}"
        problem = write_problem(tmp_path / "students" / "a", NETWORK, PRICES, PRICES.values(), toml)
        key = Key("a", "Ann", objective, objective, True, None, None, [150], digest(problem))
        work = Work([Handed((name,), text.encode) for name, text in files.items()])
        return grade(tmp_path, key, work, Scale(**scale)).mark

    return call


def test_at_unequal_weights_the_gap_is_that_of_the_objective(marked):
    """A weight of 0.2 counts the pipes at a quarter of their cost, beside the energy."""
    mark = marked({"a.csv": table(250, 5)}, f"weight = 0.2\n{PUMPED}", objective=55_000 / 4 + 5000)
    assert mark.total_cost == 60_000 + 5000
    assert mark.gap_percent == approx(100 * (20_000 / 18_750 - 1), abs=1e-3)
    assert mark.mark == 86.7  # each 1 % costs two marks
