"""Figures that add up along the pipes: chainages, falls and pipe flows.

Each can take the place of the usual figure, and each can be mistaken for it.
"""

from collections import defaultdict
from math import isnan, nan

from wdnlab.files.checks import grouped
from wdnlab.files.tables.elements import DEMAND
from wdnlab.files.tables.headings import Column, match
from wdnlab.files.tables.layout import ways_to_read
from wdnlab.files.tables.survey import columns
from wdnlab.files.tables.survey.network import Nodes, Pipe
from wdnlab.files.tables.table import Table
from wdnlab.model import InputError, shown

FEWEST_SIGNS = 2  # pipes that must fit a running total before it is asked about
ROUNDING = 0.02  # of a sum of flows, as a share


def with_lengths(pipes: list[Pipe]) -> list[Pipe]:
    """A pipe that has no length is as long as the difference of its ends' chainages."""
    found = []
    for pipe in pipes:
        if isnan(length_m := pipe.length_m):
            start_m = pipe.start.figure("chainage")
            if isnan(start_m) and "water_level" in pipe.start.figures:
                start_m = 0.0
            if not (length_m := pipe.end.figure("chainage") - start_m) > 0:
                message = f"must be more than the chainage of {shown(pipe.start.id)}. Check both."
                raise pipe.table.fault(pipe.row, "chainage", message)
        found.append(pipe._replace(length_m=length_m))
    return found


def add_elevations(pipes: list[Pipe], nodes: Nodes) -> None:
    """From each node that has an elevation, along the pipes that have a fall."""
    leaving = grouped((x for x in pipes if not isnan(x.drop_m)), lambda pipe: pipe.start.id)
    waiting = [node for node in nodes.values() if "elevation" in node.figures]
    while waiting:
        start = waiting.pop()
        for pipe in leaving.get(start.id, []):
            if "elevation" not in pipe.end.figures:
                elevation_m = start.figure("elevation") - pipe.drop_m
                pipe.end.figures["elevation"] = elevation_m, pipe.row.line
                waiting.append(pipe.end)


def add_demands(pipes: list[Pipe]) -> None:
    """A node's demand is the flow that enters it, less the flow that leaves it."""
    pipes = [pipe for pipe in pipes if "pipe_flow" in pipe.table.found]
    balance_m3_s: dict[str, float] = defaultdict(float)
    for pipe in pipes:
        if isnan(pipe.flow_m3_s):
            raise pipe.table.fault(pipe.row, "pipe_flow", "needs a number.")
        balance_m3_s[pipe.end.id] += pipe.flow_m3_s
        balance_m3_s[pipe.start.id] -= pipe.flow_m3_s
    for pipe in pipes:
        demand_m3_s = balance_m3_s[pipe.end.id]
        if demand_m3_s < -ROUNDING * abs(pipe.flow_m3_s):
            message = f"is less than the flow that leaves {shown(pipe.end.id)}. Check the flows."
            raise pipe.table.fault(pipe.row, "pipe_flow", message)
        pipe.end.figures["demand"] = max(round(demand_m3_s, 12), 0.0), pipe.row.line


def check_not_totals(table: Table, pipes: list[Pipe]) -> None:
    """A "Distance" may be a chainage, and a "Flow" may be the pipe's. If the figures fit, ask."""
    pipes = [pipe for pipe in pipes if pipe.table is table]
    feeder = {pipe.end.id: pipe for pipe in pipes}
    inner = [pipe for pipe in pipes if pipe.start.id in feeder]
    if len(inner) < FEWEST_SIGNS:
        return
    if _is_vague(table, columns.PIPE_LENGTH) and all(
        pipe.length_m > feeder[pipe.start.id].length_m for pipe in inner
    ):
        raise _ask(table, "grow along every branch", columns.PIPE_LENGTH, columns.CHAINAGE)
    flows = {name: pipe.end.figure("demand") for name, pipe in feeder.items()}
    leaving = grouped(inner, lambda pipe: pipe.start.id)
    sums = {name: sum(flows.get(x.end.id, nan) for x in some) for name, some in leaving.items()}
    if _is_vague(table, DEMAND) and all(flows[x] >= (1 - ROUNDING) * sums[x] for x in sums):
        raise _ask(table, "shrink along every branch", DEMAND, columns.PIPE_FLOW)


def _is_vague(table: Table, column: Column) -> bool:
    """Whether a column was found, but not by its surest name or by the user's word."""
    if column.name not in table.found or column.name in table.stated.headings:
        return False
    return bool(match(table.headings[table.found[column.name][0]], column).rank)


def _ask(table: Table, sign: str, *meant: Column) -> InputError:
    index = table.found[meant[0].name][0]
    return InputError(
        f"{table.path}: the figures under {shown(table.headings[index])} {sign}, so they may be "
        f"running totals. {ways_to_read(meant, [index], table.headings, table.stated)}"
    )
