"""The short heuristics: each learns, copes with odd problems, and can be copied on its own."""

import ast
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from wdnlab import load_problem, optimize
from wdnlab.heuristics import MODULES

pytestmark = pytest.mark.filterwarnings("error")
every_method = pytest.mark.parametrize("method", MODULES)
every_rival = pytest.mark.parametrize("method", [name for name in MODULES if name != "random"])


class Spent(Exception):
    pass


def module_of(method):
    return import_module(f"wdnlab.heuristics.{MODULES[method]}")


def tried(method, price, options, budget, seed=0):
    """Every design that a method asks about, each checked as the real `cost` would check it."""
    options = np.array(options)
    options.flags.writeable = False
    designs = []

    def cost(design):
        rows = np.array(design, ndmin=2)
        assert rows.shape[1:] == options.shape and len(rows) > 0
        assert ((rows >= 0) & (rows < options) & (rows == rows.round())).all()
        designs.extend(rows)
        if len(designs) >= budget:
            raise Spent
        costs = price(rows).astype(float)
        return float(costs[0]) if np.ndim(design) == 1 else costs

    with pytest.raises(Spent):
        module_of(method).search(cost, options, np.random.default_rng(seed))
    return np.array(designs[:budget])


def bowl(rows):
    """Least, at 100, where the sizes go 0, 3, 6, 1, 4 and so on."""
    return 100 + ((rows - 3 * np.arange(rows.shape[1]) % 8) ** 2).sum(axis=1)


@every_rival
def test_it_beats_random_search_clearly(method):
    ours, random = (bowl(tried(name, bowl, [8] * 16, 4000)).min() for name in (method, "random"))
    assert ours - 100 < (random - 100) / 3


ODD_PROBLEMS = {
    "one pipe": (bowl, [5]),
    "one pipe of one size": (bowl, [1]),
    "no choice": (bowl, [1, 1, 1]),
    "mixed options": (bowl, [1, 9, 2, 14, 3]),
    "equal costs": (lambda rows: np.full(len(rows), 7), [4, 4]),
    "all free": (lambda rows: np.zeros(len(rows)), [4, 4]),
    "free or unsolved": (lambda rows: 1e30 * (rows.sum(axis=1) % 2), [4, 4]),
    "some unsolved": (lambda rows: np.where(rows[:, 0] < 3, 1e30, bowl(rows)), [4, 4, 4]),
    "all unsolved": (lambda rows: np.full(len(rows), 1e30), [4, 4]),
    "500 pipes": (bowl, [10] * 500),
}


@every_method
@pytest.mark.parametrize("case", ODD_PROBLEMS)
def test_it_keeps_asking_about_valid_designs(method, case):
    tried(method, *ODD_PROBLEMS[case], budget=1700)  # enough for most to restart


@every_method
def test_the_seed_alone_decides_the_run(method):
    first, again, other = (tried(method, bowl, [8] * 6, 500, seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@every_rival
def test_the_currency_does_not_matter(method):
    cheap = tried(method, bowl, [8] * 6, 500)
    dear = tried(method, lambda rows: 2**20 * bowl(rows), [8] * 6, 500)
    assert np.array_equal(cheap, dear)


@every_rival
def test_it_designs_two_loop(method):
    best = optimize(load_problem("two-loop"), method, seed=0, budget=2500).best
    assert best.feasible
    assert best.total_cost < 1.4 * 419_000  # the file's own design, the fallback, costs 4,400,000


@every_method
def test_a_copy_is_short_and_needs_only_numpy(method):
    source = Path(module_of(method).__file__).read_text("utf-8")
    assert len(source.splitlines()) <= 55
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in node.names:
                package = getattr(node, "module", name.name).split(".")[0]
                assert package in {"numpy", *sys.stdlib_module_names}
