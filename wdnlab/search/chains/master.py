"""The linear program that finds good prices (the master problem of Dantzig and Wolfe).

It mixes the known designs of each chain and hub, so that the rules in prices.py hold on average.
Its duals are the next prices. Any prices give a valid bound, so it need not be solved exactly.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Ints, Mask, joined
from wdnlab.search.chains.network import Core
from wdnlab.search.chains.prices import NO_COLUMNS, Columns, Prices, heights
from wdnlab.search.programs import new_highs

NO_DESIGN = 1e4  # the cost of a chain that has no column yet, in the program's units
MOST_IDLE = 30  # a column that so many mixes in a row do not use is dropped
PRIMAL_SIMPLEX = 4  # it goes on from the last answer, when columns are added


class Mix(NamedTuple):
    cost: float  # these columns give no higher bound, at prices within the trust region
    held_back: float  # about how much higher it would be with no trust region
    prices: Prices
    columns: Columns  # those that it uses
    weights: Array


class Master:
    """The program stays in HiGHS, which keeps its basis while columns come and go."""

    def __init__(self, core: Core) -> None:
        chains, hubs = len(core.chains), len(core.hubs)
        self.core, self.columns, self.idle = core, NO_COLUMNS, np.zeros(0, int)
        self.unit_cost = core.most_cost / 10 / chains or 1.0  # about that of a well designed chain
        self.is_junction = np.isfinite(core.demand_m3_s)
        counts = np.cumsum([chains, hubs, 2 * chains, hubs, hubs])
        rows = np.split(np.arange(counts[-1]), counts[:-1])
        self.chain_row, self.hub_row, head_row, self.flow_row, self.product_row = rows
        self.head_row = head_row.reshape(-1, 2)
        self.highs = new_highs(simplex_strategy=PRIMAL_SIMPLEX)
        sums = (np.arange(counts[-1]) < chains + hubs).astype(float)  # each one's weights add to 1
        self.highs.addRows(len(sums), sums, sums, 0, [], [], [])

        rules = np.concatenate(rows[2:])[:, None]
        for sign in 1, -1:  # a rule may be broken either way, at a price that `solve` sets
            self._add(np.zeros(len(rules)), rules, np.full(rules.shape, sign))
        self._add(np.full(chains, NO_DESIGN), self.chain_row[:, None], np.ones((chains, 1)))
        for number in range(hubs):
            self._add_hub(number)
        self.fixed = self.highs.getNumCol()

    def add(self, new: Columns) -> None:
        core, ends = self.core, self.core.ends[new.chain]
        inflows = np.column_stack([-new.flow_m3_s, new.flow_m3_s - core.drawn_m3_s[new.chain]])
        inflows *= self.is_junction[ends] / core.usual_m3_s
        own_rows = self.chain_row[new.chain], self.head_row[new.chain]
        rows = np.column_stack([*own_rows, self.flow_row[ends], self.product_row[ends]])
        factors = np.column_stack([np.ones(len(ends)), new.heights, inflows, inflows * new.heights])
        self._add(new.cost / self.unit_cost, rows, factors)
        self.columns = joined(self.columns, new)
        self.idle = np.append(self.idle, np.zeros(len(ends), int))

    def keep(self, is_kept: Mask) -> None:
        """Drop the other columns, and the idle ones."""
        is_kept = is_kept & (self.idle < MOST_IDLE)
        gone = self.fixed + np.flatnonzero(~is_kept)
        self.highs.deleteCols(len(gone), gone)
        self.columns, self.idle = self.columns.pick(is_kept), self.idle[is_kept]

    def solve(self, centre: Prices, radius: float) -> Mix:
        """Each price stays within about `radius` times its own size from the centre."""
        unit, per_flow = self.unit_cost, self.unit_cost / self.core.usual_m3_s
        middle = np.concatenate(
            [centre.head.ravel() / unit, centre.flow / per_flow, centre.product / per_flow]
        )
        width = radius * (np.abs(middle) + np.abs(middle).mean() + 0.01)
        cost = np.append(width - middle, width + middle)
        self.highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
        self.highs.run()
        found = self.highs.getSolution()
        duals, values = -np.array(found.row_dual), np.array(found.col_value)
        if len(values) != self.fixed + len(self.idle) or not np.isfinite(duals).all():
            return Mix(-inf, 0.0, centre, NO_COLUMNS, np.zeros(0))
        prices = Prices(
            head=duals[self.head_row] * unit,
            flow=duals[self.flow_row] * per_flow * self.is_junction,
            product=duals[self.product_row] * per_flow * self.is_junction,
        )
        weights = values[self.fixed :]
        is_used = weights > 1e-6
        self.idle = np.where(is_used, 0, self.idle + 1)
        held_back = unit * float(values[: len(cost)] @ np.tile(width, 2))
        total = unit * self.highs.getObjectiveValue()
        return Mix(total, held_back, prices, self.columns.pick(is_used), weights[is_used])

    def _add_hub(self, number: int) -> None:
        core, hub = self.core, self.core.hubs[number]
        levels = _corners(hub.cost)
        height, one = heights(core, hub)[levels], np.ones(len(levels))
        demand = np.nan_to_num(hub.demand_m3_s) / core.usual_m3_s
        heads = self.head_row[core.ends == number]
        rows = [self.hub_row[number], self.flow_row[number], self.product_row[number], *heads]
        factors = np.column_stack([one, -demand * one, -demand * height, *[-height] * len(heads)])
        self._add(hub.cost[levels] / self.unit_cost, np.tile(rows, (len(levels), 1)), factors)

    def _add(self, cost: Array, rows: Ints, factors: Array) -> None:
        """Each column has its rows and factors. Both ends of a chain may be at the same hub."""
        from scipy.sparse import csr_array  # slow to import

        count = len(cost)
        places = np.repeat(np.arange(count), rows.shape[1]), rows.ravel()
        matrix = csr_array((factors.ravel(), places), shape=(count, self.highs.getNumRow()))
        matrix.eliminate_zeros()
        terms = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self.highs.addCols(count, cost, np.zeros(count), np.full(count, inf), *terms)


def _corners(cost: Array) -> list[int]:
    """The levels on the lower convex hull of a curve. A mix of them gives any other for less."""
    corners: list[int] = []
    for level in [*np.flatnonzero(np.diff(cost, prepend=inf)).tolist(), len(cost) - 1]:
        while len(corners) > 1:
            a, b = corners[-2:]
            if (cost[b] - cost[a]) * (level - a) < (cost[level] - cost[a]) * (b - a):
                break
            corners.pop()
        corners.append(level)
    return corners
