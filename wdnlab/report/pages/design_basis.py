"""The design basis: all that a design was given, and what was not checked."""

from collections.abc import Iterator
from hashlib import sha256
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from rich.table import Table

from wdnlab.economics import pwf
from wdnlab.evaluation.readings import customers
from wdnlab.files.checks import FLOW_L_S, GRADIENT_M_KM, PRESSURE_M, SPEED_M_S, listed
from wdnlab.hydraulics.states import tank_shapes
from wdnlab.hydraulics.toolkit import version as epanet_version
from wdnlab.loading.spec import FLAGS, PROBLEM
from wdnlab.model import LEAST, NO_OUTLET_M, Array, Design, Kind, Model
from wdnlab.model.scenarios import HOURS_A_YEAR
from wdnlab.model.tables import STATED
from wdnlab.model.units import DAY_S, HOUR_S
from wdnlab.problem import Problem
from wdnlab.problem.options import Measure
from wdnlab.report.designs.violations import limit_words
from wdnlab.report.designs.works import pressure_classes, solved_roughness
from wdnlab.report.table_style import column_table, text_table
from wdnlab.report.text import clock, number
from wdnlab.report.units import Column, units_of
from wdnlab.report.worked_loss import FORMULAS

ROUGHNESS = {"H-W": "C", "D-W": "ε (mm)", "C-M": "n"}
NOT_CRITERIA = (
    *("format", "name", "description", "network", "reference_cost"),
    *("swarm", "units", "exemptions"),
)
SHOWN_AS = (  # each quantity of an option, its kind of unit, and the factor to what that unit takes
    (PRESSURE_M, "pressure", 1.0),
    (SPEED_M_S, "velocity", 1.0),
    (FLOW_L_S, "flow", FLOW_L_S.bare),
    (GRADIENT_M_KM, "gradient", 1.0),
)
CRITERIA = {"fire": "Fire flow", "outage": "Pipe outages", "no demand": "Static pressure"}


def design_basis(problem: Problem, model: Model, design: Design) -> dict[str, Any]:
    """The values that the first section of templates/report.html shows."""
    network = model.network
    roughness = _span(shown_roughness(model, design)[network.is_pipe])
    return {
        "version": version("wdnlab"),
        "epanet": f"{epanet_version() // 10_000}.{epanet_version() // 100 % 100}",
        "files": _files(problem),
        "demands": _demands(model),
        "stated": stated_table(problem),
        "limits": bounds_table(model),
        "exempt": exempt_table(model),
        "formula": FORMULAS[network.formula],
        "roughness": f"{ROUGHNESS[network.formula]} is {roughness}",
        "economics": [*_economics(problem, model, design)],
        "tariff": tariff_table(model),
        "tanks": _tanks(model, design),
        "unchecked": [*_unchecked(model, design)],
    }


def shown_roughness(model: Model, design: Design) -> Array:
    """Each link's roughness in a design. That of Darcy-Weisbach is in mm."""
    return solved_roughness(model, design) * (1000 if model.network.formula == "D-W" else 1)


def _span(values: Array) -> str:
    """
    >>> _span(np.array([130, 100, 120])), _span(np.array([20, 20]))
    ('100 to 130', '20')
    """
    return " to ".join(dict.fromkeys(f"{x:.5g}" for x in np.sort(values)[[0, -1]] if len(values)))


def _files(problem: Problem) -> Table:
    """The network is as it was read. It may have come from Python, and have no file."""
    inp = problem.network.inp
    contents = {path: path.read_bytes() for path in problem.inputs if path.is_file()}
    rows = (
        (_file_name(path), sha256(data).hexdigest()[:16], number(len(data), 0))
        for path, data in ({inp.path: inp.raw} | contents).items()
    )
    return text_table("Input files", ("File", "SHA-256 begins with", "Bytes"), rows, words=2)


def _file_name(path: Path) -> str:
    return Path(path.parent.name, path.name).as_posix()


def case_names(model: Model) -> list[str]:
    return ["static" if case.kind == "static" else case.name for case in model.scenarios.cases]


def _demands(model: Model) -> Table:
    table, flow = model.scenarios, units_of(model).flow
    drawn = model.case_demands.clip(min=0).sum(axis=1)
    rows = []
    for case, name in enumerate(case_names(model)):
        events = [row.event for row in table.rows if row.case == case]
        extra = np.array([event.extra_m3_s.sum() for event in events])
        fire = _span(extra / flow.size) if extra.any() else "-"
        rows.append((name, number(len(events), 0), flow(drawn[case] - extra[0]), fire))
    headers = "Case", "Scenarios", f"Total demand ({flow})", f"Fire flow ({flow})"
    return text_table("Demands", headers, rows)


def stated_table(problem: Problem) -> Table:
    """Every key that is stated. One that is an option too has that option's flag and help."""
    options = {option.key.rstrip(".") or option.name: option for option in FLAGS.values()}
    has_weight = problem.pays_for_energy and len(problem.sized)
    unused = NOT_CRITERIA if has_weight else (*NOT_CRITERIA, "weight")
    stated = {key: value for key, value in problem.spec.items() if key in PROBLEM.keys() - unused}
    rows = []
    for key, value in _keys(stated):
        if option := options.get(key):
            rows.append((option.flag, _value(problem, value, option.rule), option.help))
        else:
            rows.append((key, _value(problem, value), "A key of problem.toml."))
    return text_table("Stated criteria and options", ("Option", "Value", "Meaning"), rows, words=3)


def _keys(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if value == {} and prefix + key not in ("limits", "pipes"):  # a flag has asked for it
            yield prefix + key, True
        elif isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from _keys({f"{key}[{at}]": each for at, each in enumerate(value, 1)}, prefix)
        else:
            yield prefix + key, value


def _value(problem: Problem, value: Any, rule: Any = None) -> str:
    if isinstance(rule, Measure):
        for quantity, kind, factor in SHOWN_AS:
            if rule.unit == quantity:
                return getattr(units_of(problem.model), kind).of(value * factor)
        return f"{value:g} {rule.unit.symbol}"
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:,.10g}"
        case Path():
            return value.name
        case list():
            return ", ".join(_value(problem, each) for each in value)
    return str(value)


def bounds_table(model: Model) -> Table:
    """The bounds that the stated criteria and the defaults come to."""
    rows = []
    for name, limit in model.applied.items():
        if not limit.quantity.in_states:
            continue
        bounds, quantity, cases = limit.bound, limit.quantity, dict[str, list[str]]()
        unit = units_of(model).named(quantity.unit)
        applies = np.isfinite(bounds) & (bounds != NO_OUTLET_M)
        if name == "least pressure" and model.reference:  # the others are listed as exempt
            applies &= ~model.reference.is_exempt & (customers(model).any(axis=0) | (bounds > 0))
        for case, bound, has in zip(case_names(model), bounds, applies, strict=True):
            if has.any():
                cases.setdefault(_span((bound[has] / unit.size).round(2)), []).append(case)
        side = "at least" if limit.side == LEAST else "at most"
        for value, names in cases.items():
            what = f"{quantity.name} of each {quantity.element}".replace("headloss", "head loss")
            if name == "reserve":
                what += " above that of its reserve"
            rows.append((limit_words(name), what, ", ".join(names), f"{side} {value} {unit}"))
    caption = "A range means that the limit differs from one node or tank to another."
    return text_table("Limits that apply", ("Limit", "On the", "In", "Value"), rows, 3, caption)


def exempt_table(model: Model) -> Table:
    ids, unit = model.network.junction_ids, units_of(model).pressure

    def keeps(least_m: float) -> str:
        return unit.of(least_m) if np.isfinite(least_m) else "no minimum"

    rows = []
    if model.reference:
        least_m = np.asarray(model.paper_limits.min_pressure_m)[0]
        for node in np.flatnonzero(model.reference.is_exempt).tolist():
            rows.append((ids[node], "It has no demand.", keeps(least_m[node])))
    if "continued" in model.scenarios.kinds:
        first_m, *_, later_m = model.paper_limits.min_pressure_m + np.zeros((1, len(ids)))
        for node in np.flatnonzero(later_m < first_m).tolist():
            why = f"It has no demand. This applies in {model.scenarios.rows[-1].name} only."
            rows.append((ids[node], why, keeps(later_m[node])))
    events: dict[int, list[str]] = {}
    for scenario in model.scenarios.rows:
        for node in scenario.event.exempt.tolist():
            events.setdefault(node, []).append(scenario.name)
    for node, names in events.items():
        why = f"It has no demand, and may have a vacuum in: {listed(names)}."
        rows.append((ids[node], why, "no minimum then"))
    headers = "Junction", "Reason", "It must keep"
    return text_table("Junctions that are exempt from the minimum pressure", headers, rows, words=2)


def _economics(problem: Problem, model: Model, design: Design) -> Iterator[str]:
    pumping, simulation, length = model.pumping, model.simulation, units_of(model).length
    if len(model.sized):
        yield (
            "A pipe costs its length times its price, in the money of the price list."
            if model.decisions.has_prices
            else "There is no price list, so the pipes have no cost."
        )
    all_terms = [pumping.economics] if pumping else []
    if simulation and simulation.cost_per_kwh:
        all_terms.append(simulation.economics)
    for rate, rise, years in dict.fromkeys(terms[:3] for terms in all_terms if terms):
        yield (
            f"Energy is counted for n = {years} years. The discount rate is i = {rate:g}, and the "
            f"price rises by e = {rise:g} a year. The present worth factor is "
            + ("n / (1 + i)" if rate == rise else "[1 − ((1 + e) / (1 + i))ⁿ] / (i − e)")
            + f" = {pwf(rate, rise, years):.5f}."
        )
    if pumping and pumping.energy_cost_per_m:
        if pumping.economics:
            flow, efficiency, price, hours = pumping.economics.running
            yield (
                f"One metre of head costs 9.81 × {flow:g} m³/s / efficiency {efficiency:g} × "
                f"{hours:g} hours a year × {price:g} for a kWh × the present worth factor."
            )
        yield (
            f"The pumping head H costs {length.of(design.head_m, 4)} × "
            f"{number(pumping.energy_cost_per_m * length.size)} for each {length} = "
            f"{number(design.head_m * pumping.energy_cost_per_m)}."
        )
    if model.cost_per_kwh and design.extremes:
        yield from _pumps_energy(problem, float(design.extremes.priced_kwh))
    if not model.pays_for_energy:
        yield "Energy has no price, so it is not part of the cost."
    elif model.weight != 0.5:
        yield f"A search gives building the weight {model.weight:g}, and energy the rest."


def _pumps_energy(problem: Problem, priced_kwh: float) -> Iterator[str]:
    assert problem.simulation
    hours, terms = problem.simulation.hours, problem.simulation.economics
    price, how = 1, "the tariff"
    if not problem.model.energy_prices:
        price = problem.spec.get("energy", {}).get("price_per_kwh") or 1
        how = f"{price:g} for each of {number(priced_kwh)} kWh"
    cost = number(priced_kwh * price, 4)
    yield f"The pumps' energy in the {hours:g} simulated hours costs {cost}, at {how}."
    yield (
        f"Over all the years, it costs {cost} × {HOURS_A_YEAR:,} / {hours:g} × the present worth "
        f"factor = {number(priced_kwh * problem.cost_per_kwh)}."
        if terms
        else "The energy cost is for those hours only, in the money of that price. It is not "
        "discounted."
    )


def tariff_table(model: Model) -> Table:
    network, tariff = model.network, model.energy_prices
    pumps = [network.link_ids[link] for link in np.flatnonzero(network.kind == Kind.PUMP)]
    rows = []
    if tariff:
        end_s = network.schedule.duration_s
        if all(len(prices) * tariff.period_s == DAY_S for prices in tariff.prices):
            end_s = min(end_s, DAY_S)
        first_s = -(tariff.start_s % tariff.period_s)
        for prices, group in groupby(range(first_s, end_s, tariff.period_s), tariff.now):
            times_s = [*group]
            edges_s = np.clip([times_s[0], times_s[-1] + tariff.period_s], 0, end_s)
            of_day = (edges_s + network.schedule.clock_s) % DAY_S
            spans = (" to ".join(map(clock, each / HOUR_S)) for each in (of_day, edges_s))
            rows.append([*spans, *(f"{price:g}" for price in prices)])
    headers = "Time of day", "Time from the start", *(f"Pump {name}" for name in pumps)
    return text_table("Tariff: the price of a kWh", headers, rows, words=2)


def _tanks(model: Model, design: Design) -> Table:
    network, length = model.network, units_of(model).length
    bottom_m, area_m2 = tank_shapes(model, design.choices)
    columns = [
        Column("Tank", list(network.tank_ids)),
        length.column("Elevation of the bottom", bottom_m),
        length.column("Diameter", np.sqrt(4 / np.pi * area_m2)),
        length.column("Minimum level", network.tanks.min_level_m),
        length.column("Initial level", network.start_level_m),
        length.column("Maximum level", network.tanks.max_level_m),
    ]
    return column_table("Tanks", columns)


def _unchecked(model: Model, design: Design) -> Iterator[str]:
    if surge_m := model.decisions.surge_m:
        allowance = units_of(model).pressure.of(surge_m)
        yield f"Surge (water hammer) was not calculated. The classes allow {allowance} for it."
    else:
        yield "Surge (water hammer) was not checked."
    yield "Water quality and water age were not checked."
    yield "The structural design of pipes and tanks was not checked."
    names = [words for name, words in CRITERIA.items() if name not in (x.name for x in model.cases)]
    names += [limit_words(name) for name in STATED if name not in model.applied]
    if pressure_classes(design) is None:
        names.append("Pressure classes")
    if names:
        yield f"These have no criterion, so they were not checked: {', '.join(names).lower()}."
    if not model.simulation:
        yield "The limits were not checked through a day, as tank levels and demands change."
