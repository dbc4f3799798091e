"""A table of the tanks that can be bought: the volume and the cost of each."""

from pathlib import Path

import numpy as np

from wdnlab.files.checks import counted
from wdnlab.files.tables.columns import numbers, refuse, summarize
from wdnlab.files.tables.headings import Column
from wdnlab.files.tables.layout import Layout
from wdnlab.files.tables.reading import read_table
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.units import MONEY, VOLUME, VOLUME_PRICE
from wdnlab.model import Array

# fmt: off
SIZE = Column("volume", "the volume of each tank", "volume|unit", "tank water usable total",
              VOLUME, "m3")
COST = Column("cost", "the cost of a whole tank", "cost", "tank each single built total", MONEY)
UNIT_COST = Column("unit_cost", "a cost", "cost", "tank built single",
                   VOLUME_PRICE, "per m3", instead_of="cost")
# fmt: on
LAYOUT = Layout(
    (COST, UNIT_COST, SIZE), ("volume", "cost"), "each volume and its cost, such as volume_m3,cost"
)
SAME_VOLUME = 1e-3  # as a share


def read_tank_prices(
    path: Path, stated: Stated, is_metric: bool, notices: list[str]
) -> tuple[Array, Array]:
    """The volumes in m3, smallest first, and their costs."""
    table = read_table(path, LAYOUT, notices, stated)
    if COST.name in table.found:
        table.found.pop(UNIT_COST.name, None)
    price = COST if COST.name in table.found else UNIT_COST
    volume_m3, cost = numbers(table, SIZE, is_metric), numbers(table, price)
    refuse(table, SIZE, volume_m3 <= 0, "is not a valid volume. Give one above 0.")
    refuse(table, price, cost < 0, "is not a valid cost. Give 0 or more.")
    if price is UNIT_COST:
        cost = cost * volume_m3
    order = volume_m3.argsort(kind="stable")
    is_repeat = np.zeros(len(order), dtype=bool)
    is_repeat[order[1:]] = np.diff(volume_m3[order]) <= SAME_VOLUME * volume_m3[order[1:]]
    refuse(table, SIZE, is_repeat, "is listed twice. Keep one row for each volume.")
    summarize(
        table,
        f"{counted(len(order), 'tank')}, of {volume_m3.min():,.0f} to {volume_m3.max():,.0f} m3 "
        f"at {cost.min():,.0f} to {cost.max():,.0f}.",
    )
    return volume_m3[order], cost[order]
