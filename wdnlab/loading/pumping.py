"""The pumped source: the [pumping] of a problem.toml, and its table of pumps."""

from math import inf, isclose, isnan
from pathlib import Path

import numpy as np

from wdnlab.economics import energy_cost_per_m, pump_cost, pump_head, pwf
from wdnlab.files.checks import counted, listed
from wdnlab.files.inp.times import total_demands
from wdnlab.files.tables.columns import numbers, refuse, summarize
from wdnlab.files.tables.headings import Column
from wdnlab.files.tables.layout import Layout
from wdnlab.files.tables.reading import read_table
from wdnlab.files.tables.stated import columns_stated
from wdnlab.files.tables.table import Table
from wdnlab.files.tables.units import MONEY, PRESSURE
from wdnlab.model import LARGEST, Array, Economics, InputError, Network, Pump, Pumping, shown
from wdnlab.problem import Spec

ECONOMICS = ("efficiency", "price_per_kwh", "hours_per_year", "years", "discount_rate")
ROUNDING = 2e-4  # a printed E_h stands only while it is this near to what its terms give

# fmt: off
PRICE = Column("price", "the price of each pump", "cost", "pump each single built total", MONEY)
HEAD = Column("head", "the head of each pump", "head|lift|pressure", "pump lift total peak",
              PRESSURE, "m")
CURVE = tuple(Column(letter, f"the curve's {letter}", letter, "coefficient") for letter in "abc")
NUMBER = Column("pump", "the number of each pump", "pump|id", "id")
# fmt: on
LAYOUT = Layout(
    (PRICE, HEAD, *CURVE, NUMBER),
    ("head|a",),
    "each pump's number and its head or curve, such as pump,head_m or pump,a,b,c",
)


def build_pumping(spec: Spec, network: Network, path: Path, notices: list[str]) -> Pumping:
    """The source, its range of heads, the cost of a metre of head, and the available pumps."""
    where = f"{path}: [pumping]"
    source = _source(spec, network, where)
    pumps = _read_pumps(spec, network, where, notices) if "pumps" in spec else ()
    if not pumps and "max_head_m" not in spec:
        raise InputError(f'{where} needs max_head_m, or a table of pumps: pumps = "pumps.csv".')
    low = spec.get("min_head_m", pumps[0].head_m if pumps else 0.0)
    high = spec["max_head_m"] if "max_head_m" in spec else pumps[-1].head_m
    if pumps and not any(low <= pump.head_m <= high for pump in pumps):
        raise InputError(f"{where} has no pump between {low:g} and {high:g} m. Widen the range.")
    if low > high:
        raise InputError(f"{where} has min_head_m above max_head_m. Change one of them.")
    energy, terms = _energy_cost_per_m(spec, network, where)
    return Pumping(source, energy, low, high, pumps, spec.get("list_outlet", False), terms)


def _source(spec: Spec, network: Network, where: str) -> int:
    sources = network.source_ids
    source = spec.get("source", sources[0] if len(sources) == 1 else None)
    if source not in sources:
        fault = "needs a source" if source is None else f"has the unknown source {shown(source)}"
        raise InputError(f"{where} {fault}. Set source to one of {listed(sources)}.")
    return sources.index(source)


def _energy_cost_per_m(spec: Spec, network: Network, where: str) -> tuple[float, Economics | None]:
    """E_h as given; or by Eq. 5, with its terms."""
    if "energy_cost_per_m" in spec:
        if also := [key for key in (*ECONOMICS, "escalation_rate") if key in spec]:
            raise InputError(
                f"{where} has both energy_cost_per_m and {also[0]}, from which it would be"
                " computed. Keep one or the other."
            )
        return spec["energy_cost_per_m"], None
    if missing := [key for key in ECONOMICS if key not in spec]:
        raise InputError(f"{where} needs energy_cost_per_m, or {listed(missing)} to compute it.")
    rates = spec["discount_rate"], spec.get("escalation_rate", 0.0), spec["years"]
    flow_m3_s = _flow_m3_s(spec, network, where)
    running = flow_m3_s, spec["efficiency"], spec["price_per_kwh"], spec["hours_per_year"]
    cost = energy_cost_per_m(*running, pwf(*rates))
    if cost > LARGEST:
        raise InputError(f"{where} gives a cost of {cost:.0e} per metre of head. Check its rates.")
    printed = spec.get("printed_energy_cost_per_m", cost)
    return printed if isclose(printed, cost, rel_tol=ROUNDING) else cost, Economics(*rates, running)


def _flow_m3_s(spec: Spec, network: Network, where: str) -> float:
    """The pumped flow: a lone source supplies the whole demand, or in a simulation its mean."""
    schedule = network.schedule
    demand_m3_s = float(network.demand_m3_s.sum())
    if network.inp.is_whole and schedule.duration_s and schedule.has_patterns:
        demand_m3_s = float(total_demands(schedule, schedule.duration_s - 1)[1].mean())
    if "flow_m3_s" not in spec and (len(network.source_ids) > 1 or demand_m3_s <= 0):
        raise InputError(f"{where} needs flow_m3_s, as the demands do not give the pumped flow.")
    return spec.get("flow_m3_s", demand_m3_s)


def _read_pumps(spec: Spec, network: Network, where: str, notices: list[str]) -> tuple[Pump, ...]:
    stated = columns_stated(spec.get("columns"), "", "under [pumping]")
    table = read_table(spec["pumps"], LAYOUT, notices, stated)
    curves = _curves(table)
    if HEAD.name in table.found:
        heads = numbers(table, HEAD, assume_unit=network.is_metric)
        refuse(table, HEAD, heads < 0, "is negative. Give the head that the pump adds.")
    else:
        heads = _curve_heads(table, curves, _flow_m3_s(spec, network, where))
    costs = _costs(table, curves, spec, where)
    pumps = [
        Pump(number, head, None if isnan(cost) else cost, None if isnan(a) else (a, b, c))
        for number, head, cost, (a, b, c) in zip(
            _pump_numbers(table), heads.tolist(), costs.tolist(), curves.tolist(), strict=True
        )
    ]
    summarize(table, f"{counted(len(pumps), 'pump')}, of {heads.min():g} to {heads.max():g} m.")
    return tuple(sorted(pumps, key=lambda pump: (pump.head_m, pump.cost or inf, pump.number)))


def _curves(table: Table) -> Array:
    """Each pump's a, b and c; NaN if the table has none."""
    missing = [column.name for column in CURVE if column.name not in table.found]
    if 0 < len(missing) < len(CURVE):
        raise InputError(f"{table.path} has part of a pump curve. Add a column {missing[0]}.")
    if missing:
        return np.full((len(table.rows), len(CURVE)), np.nan)
    return np.column_stack([numbers(table, column) for column in CURVE])


def _curve_heads(table: Table, curves: Array, flow_m3_s: float) -> Array:
    heads = np.array([pump_head(flow_m3_s, *curve) for curve in curves])
    fault = f"gives a negative head at {flow_m3_s:.4g} m3/s. Curves take the flow in m3/s."
    refuse(table, CURVE[0], heads < 0, fault)
    return heads


def _costs(table: Table, curves: Array, spec: Spec, where: str) -> Array:
    """Each pump's price as listed, or by Eq. 33, or NaN."""
    by_equation = ["rated_flow_m3_s" in spec, "pump_cost_constant" in spec]
    if any(by_equation):
        if not all(by_equation) or np.isnan(curves).any() or PRICE.name in table.found:
            raise InputError(
                f"{where} can price pumps by Eq. 33 only with both rated_flow_m3_s and"
                " pump_cost_constant, and a table that has the columns a, b and c but no price."
            )
        flow_m3_s, constant = spec["rated_flow_m3_s"], spec["pump_cost_constant"]
        heads = _curve_heads(table, curves, flow_m3_s)
        return np.array([pump_cost(flow_m3_s, head, constant) for head in heads])
    if PRICE.name not in table.found:
        return np.full(len(table.rows), np.nan)
    costs = numbers(table, PRICE, blanks=True)
    refuse(table, PRICE, costs < 0, "is negative. Give the pump's price.")
    return costs


def _pump_numbers(table: Table) -> list[int]:
    if NUMBER.name not in table.found:
        return list(range(1, len(table.rows) + 1))
    values = numbers(table, NUMBER)
    refuse(table, NUMBER, (values % 1 != 0) | (values < 0), "is not a pump number. Use 1, 2, 3...")
    first_rows = np.unique(values, return_index=True)[1]
    repeated = ~np.isin(np.arange(len(values)), first_rows)
    refuse(table, NUMBER, repeated, "is used twice. Give each pump its own number.")
    return [int(value) for value in values]
