"""The sizes that a descent may take: those of the catalogue, and a finer grid between them."""

from collections import deque
from dataclasses import replace
from math import inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import solver_for
from wdnlab.evaluation.designs import mended
from wdnlab.evaluation.envelope import threaded_solver
from wdnlab.evaluation.limits import EMPTY_TANK, margins_of
from wdnlab.hydraulics import stream_for
from wdnlab.hydraulics.headloss import DIAMETER_EXPONENT
from wdnlab.model import Array, Ints, Model, Options, Solver, Stream
from wdnlab.model.decisions import option_table, options_of
from wdnlab.search.abilities import NUMBER_OF_SIZES
from wdnlab.search.hybrid.moves import SearchSetup
from wdnlab.search.jobs import timed
from wdnlab.search.programs import LinkOptions, link_options
from wdnlab.search.slp.tangents import (
    Failures,
    LinearModel,
    Trial,
    remember,
    resizes,
    tangents,
    trial,
)

ANY_FLOW_M3_S = 1e3  # a finite bound keeps the limit's columns, which both grids share
DIVISIONS = 16  # between two sizes of the catalogue
NUDGES = 8  # each has about an even chance to cure a design that fails by bad luck


class SizeGrid(NamedTuple):
    """What the descents with one catalogue share."""

    setup: SearchSetup
    stream: Stream
    options: LinkOptions
    failures: Failures

    @property
    def model(self) -> Model:
        return self.setup.model

    def solve(self, choices: Ints, head_m: float | Array) -> Trial:
        """A design that fails only by bad luck is nudged, and solved again."""
        head_m, wanted = np.array(head_m, dtype=float), choices
        for _ in range(1 + NUDGES):
            choices = mended(self.model, self.model.decisions.rounded_up(choices))
            tried = trial(self.model, self.stream, choices, head_m)
            if not _is_unlucky(self.model, tried) or monotonic() > self.setup.deadline:
                break
            choices = _nudged(self, tried, wanted)
        remember(self.failures, tried)
        return tried

    def step(self, here: Trial, size: Ints, lift_m: float) -> Trial:
        """Solve a design with other pipes and more head. Its other decisions stay as they are."""
        choices = np.append(size, here.design.choices[len(size) :])
        return self.solve(choices, here.design.head_m + lift_m)

    def linear(self, here: Trial) -> LinearModel:
        model = self.model
        lines = tangents(model, here, self.failures)
        options = resizes(model, self.options, here)
        return LinearModel(model, float(here.design.objective), lines, options, self.setup.deadline)


class SizeGrids(NamedTuple):
    whole: SizeGrid  # with the sizes of the catalogue
    fine: SizeGrid  # with more sizes between those
    quick: Solver  # ends a simulation at its first failure


def size_grids(model: Model, rng: np.random.Generator, deadline: float) -> SizeGrids:
    solve = timed(model, solver_for(model, 1), deadline)
    setup = SearchSetup(model, solve, rng, 0, deadline, set())
    fine = setup._replace(model=_interpolated(model))
    quick = threaded_solver(model, to_first_failure=True) if model.simulation else solve
    failures: Failures = deque(maxlen=200)
    return SizeGrids(_new_grid(setup, failures), _new_grid(fine, failures), quick)


def _interpolated(model: Model) -> Model:
    """With more sizes between each pipe's options. Each costs what a pipe laid in both would.

    Only whole sizes can be counted or alike, so the limits on the sizes themselves are left out.
    So is the limit on an empty tank, which a design breaks only by chance.
    """
    table, options = model.decisions, model.decisions.options
    divisions = max(min(DIVISIONS, 12 * DIVISIONS // (table.allowed.shape[1] - 1)), 1)
    columns = np.stack([options.value, options.bore_m, options.roughness, table.prices()], axis=1)
    kinds, kind = np.unique(columns[: len(model.sized)], axis=0, return_inverse=True)
    rows = [_between(each[:, np.isfinite(each[3])], divisions) for each in kinds]
    rows = [rows[at] for at in kind]
    others = options._replace(price=options.price[..., :1])
    rows += map(others.pick, range(len(model.sized), len(table)))
    table = replace(table, options=option_table(rows, 1), class_m=np.array([inf]))
    on_sizes = [x.name for x in model.limits if x.quantity.element == "sized pipe"]
    fine = replace(table, is_plain=False, classify=None)
    model = replace(model, decisions=fine).without_limits([*on_sizes, NUMBER_OF_SIZES])
    return model.with_bound(EMPTY_TANK, model.by_name[EMPTY_TANK].bound + ANY_FLOW_M3_S)


def _between(columns: Array, divisions: int) -> Options:
    diameter_m, bore_m, roughness, price = columns
    unbuilt = int(diameter_m[0] == 0)
    known = np.arange(unbuilt, len(price))
    steps = np.arange(divisions * (len(known) - 1) + 1) / divisions
    place = np.append(np.zeros(unbuilt), unbuilt + steps)
    is_whole, whole = place % 1 == 0, place.astype(int)

    def between(values: Array) -> Array:
        mixed = np.exp(np.interp(place, known, np.log(values[known] + 1e-30)))
        return np.where(is_whole, values[whole], mixed)

    value = between(diameter_m)
    wanted, sold = (-(each.clip(1e-6) ** -DIAMETER_EXPONENT) for each in (value, diameter_m))
    actions = np.where(is_whole, "new", "mixed").tolist()
    fields = {"bore_m": between(bore_m), "roughness": between(roughness)}
    return options_of(value, actions, np.interp(wanted, sold, price)[:, None], **fields)


def _new_grid(setup: SearchSetup, failures: Failures) -> SizeGrid:
    model, network = setup.model, setup.model.network
    opened = replace(model, network=replace(network, is_open=np.ones_like(network.is_open)))
    return SizeGrid(setup, stream_for(model), link_options(opened), failures)


def _is_unlucky(model: Model, tried: Trial) -> bool:
    """Whether the only fault is that an empty tank supplies water.

    EPANET rounds the time at which a tank empties to a whole second. If it rounds down, the tank
    may go on supplying for a whole step. So any small change may cure that fault, or cause it.
    """
    if tried.design.feasible or not tried.design.converged or EMPTY_TANK not in model.applied:
        return False
    broken = [name for name, each in margins_of(model, tried.design).items() if (each < 0).any()]
    return broken == [EMPTY_TANK]


def _nudged(grid: SizeGrid, here: Trial, choices: Ints) -> Ints:
    """Widen one pipe that loses much power for its price."""
    options = resizes(grid.model, grid.options, here)
    wider = np.minimum(options.size + 1, options.cost.shape[1] - 1)
    cost = options.cost[np.arange(len(wider)), wider]
    worth = np.where(cost > 0, options.flow_m3_s * options.loss_m / cost.clip(min=1e-9), 0)
    pipe = grid.setup.rng.choice(worth.argsort()[-3 * NUDGES :])
    return np.where(np.arange(len(choices)) == pipe, wider[pipe], choices)
