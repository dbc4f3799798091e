"""A small network to vary, and EPANET driven through WNTR's wrapper as the independent check."""

from pathlib import Path

from plain_epanet import opened

from wdnlab import evaluate, load_problem
from wdnlab.files.inp import parse_network

CASES = Path(__file__).parents[1] / "data" / "inp-cases"
CLEAN = (CASES / "clean.inp").read_text()
CLEAN_PRESSURE_M = [42.8828, 37.602, 42.506, 33.0661, 37.6488]
PRICES = "diameter_mm,cost_per_m\n50,6\n75,9\n100,14\n150,25\n200,40\n"


def varied(more="", *swaps):
    """The clean network with more sections at its end, and (old, new) pairs of text swapped."""
    text = CLEAN.replace("[END]", f"{more}\n[END]")
    for old, new in swaps:
        assert old in text
        text = text.replace(old, new)
    return text


def problem_of(text, hour=None, **overrides):
    raw = text.encode() if isinstance(text, str) else text
    return load_problem(parse_network(raw, Path("town.inp"), hour), **overrides)


def as_built(problem):
    return evaluate(problem, problem.network.diameter_m[problem.sized])


def pressures(text, hour=None, engine="auto"):
    design = as_built(problem_of(text, hour, engine=engine))
    assert design.converged
    return design.pressure_m[0]


def epanet_pressures(text, hour=0):
    """Junction pressures in m from the untouched file, simulated up to an hour."""
    with opened(text) as en:
        while en.time("runH") < hour * 3600:
            assert en.time("nextH")
        return en.pressures_m()
