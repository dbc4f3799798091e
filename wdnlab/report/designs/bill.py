"""The bill of materials: by product, by group, by kind of work, and pipe by pipe."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from math import inf, isnan, nan
from typing import Any, NamedTuple

from rich.table import Table

from wdnlab.features.break_pressure_tanks import pipes_with_tanks
from wdnlab.features.groups import product_of
from wdnlab.features.tanks import tank_works
from wdnlab.files.checks import grouped
from wdnlab.files.outputs.writing import Rows
from wdnlab.files.saved_pipes import WORKS
from wdnlab.model import Design, Model, Product
from wdnlab.problem import Problem
from wdnlab.report.designs.works import PipeWork, other_choices, pipe_works
from wdnlab.report.table_style import text_table
from wdnlab.report.text import number
from wdnlab.report.units import Units, units_of
from wdnlab.search.abilities import BREAK_PRESSURE_TANK
from wdnlab.verification import as_built

COLUMNS = "item", "id", "from", "to", "count", "diameter", "length", "cost_per", "cost"
MORE_COLUMNS = (  # each is written if some row has it
    *("class", "code", "description", "material", "outside_diameter", "pressure_class"),
    *("currency", "group", "work", "volume"),
)
SHOWN = (  # in a report
    *("item", "id", "code", "description", "material", "outside_diameter", "diameter"),
    *("pressure_class", "class", "volume", "count", "length", "cost_per", "cost", "currency"),
)
TITLES = {"group": "Bill by group", "work": "Bill by kind of work"}
UNKNOWN = Product("", "", "", nan, "", "")

Row = dict[str, Any]


class Laid(NamedTuple):
    work: PipeWork
    product: Product
    group: str


def pipes_laid(problem: Problem, model: Model, design: Design) -> Iterator[Laid]:
    """Each real pipe that costs something, with what to order for it."""
    pipes = model.origin.pipe.tolist() if model.origin else range(len(model.sized))
    stated_ids = problem.pipe_ids
    for work, pipe in zip(pipe_works(model, design), pipes, strict=True):
        if work.action in WORKS:
            is_bought = work.action != "line"
            product = is_bought and product_of(problem, pipe, work.diameter_m, work.rating_m)
            yield Laid(work, product or UNKNOWN, problem.group_of.get(stated_ids[pipe], ""))


def _sorted_groups(laid: list[Laid], key: Callable[[Laid], Any]) -> list[tuple[Any, list[Laid]]]:
    return sorted(grouped(laid, key).items(), key=lambda item: item[0])


def _product_key(each: Laid) -> tuple:
    work = each.work
    price = 0 if isnan(work.cost_per_m) else work.cost_per_m
    return work.action == "line", work.diameter_m, price, work.rating_m, *each.product[:3]


def _sums(some: list[Laid], units: Units) -> Row:
    return {
        "count": len(some),
        "length": round(sum(each.work.length_m for each in some) / units.length.size, 3),
        "cost": round(sum(each.work.cost for each in some), 2),
    }


def _product(some: list[Laid], units: Units) -> Row:
    work, product, _ = some[0]
    texts = {name: text for name, text in product._asdict().items() if isinstance(text, str)}
    outside = round(product.outside_m / units.diameter.size, 4)
    return _sums(some, units) | {
        **{name: text or None for name, text in texts.items()},
        "diameter": round(work.diameter_m / units.diameter.size, 4),
        "cost_per": round(work.cost_per_m * units.length.size, 6),
        "class": round(work.rating_m / units.rating.size, 1) if work.rating_m < inf else None,
        "outside_diameter": None if isnan(outside) else outside,
    }


def _rows(problem: Problem, design: Design, units: Units) -> Iterator[Row]:
    model, design = as_built(problem.model, design)
    laid = [*pipes_laid(problem, model, design)]
    for (is_lining, *_), some in _sorted_groups(laid, _product_key):
        yield {"item": "lining" if is_lining else "size"} | _product(some, units)
    yield {"item": "total"} | _sums(laid, units) | {"cost": round(float(design.pipe_cost), 2)}
    others = [*_tanks_and_pumps(model, design, units)]
    yield from others
    for name, cost in _other_costs(design).items():
        yield {"item": name, "cost": cost}
    if design.costs:
        name = "total with tanks" if [*design.costs] == ["tank"] else "total of all items"
        yield {"item": name, "cost": round(float(design.total_cost - design.energy_cost), 2)}
    if problem.group_of:
        for name, some in _sorted_groups(laid, lambda each: each.group):
            yield {"item": "group", "id": name or "other pipes"} | _sums(some, units)
    has_works = not model.decisions.is_plain
    if has_works:
        yield from _kinds_of_work(design, laid, others, units)
    network, node_ids = model.network, model.network.node_ids
    for each in laid:
        link = each.work.link
        ends = {"from": node_ids[network.start[link]], "to": node_ids[network.end[link]]}
        more = {"group": each.group or None, "work": WORKS[each.work.action] if has_works else None}
        yield {"item": "pipe", "id": network.link_ids[link]} | ends | _product([each], units) | more
    # With these rows, --diameters can read the whole design from the bill.
    if model.has_continuous_head:
        yield {"item": "pumping head", "length": round(float(design.head_m) / units.length.size, 9)}
    for _, choice in other_choices(model, design):
        yield {"item": "choice", "id": choice.id, "work": choice.name}


def _kinds_of_work(
    design: Design, laid: list[Laid], others: list[Row], units: Units
) -> Iterator[Row]:
    for action, name in WORKS.items():
        if some := [each for each in laid if each.work.action == action]:
            yield {"item": "work", "id": name} | _sums(some, units)
    for name, is_pump in ("tanks", False), ("pumps", True):
        if costs := [x["cost"] or 0 for x in others if (x["item"] == "pump") == is_pump]:
            yield {"item": "work", "id": name, "count": len(costs), "cost": sum(costs)}
    for name, cost in _other_costs(design).items():
        yield {"item": "work", "id": name, "cost": cost}


def _other_costs(design: Design) -> dict[str, float]:
    """The cost items beside the pipes. The tanks are left out, as each one has its own row."""
    return {name: round(float(cost), 2) for name, cost in design.costs.items() if name != "tank"}


def _tanks_and_pumps(model: Model, design: Design, units: Units) -> Iterator[Row]:
    pumping = model.pumping
    if pumping and (pump := pumping.pump_at(float(design.head_m))):
        cost = pump.cost and round(pump.cost, 2)
        yield {"item": "pump", "id": pump.number, "count": 1, "cost": cost}
    if pumping and (pumping.reservoir_cost or pumping.reservoir_cost_per_m):
        cost = pumping.reservoir_cost + pumping.reservoir_cost_per_m * float(design.head_m)
        name = model.network.source_ids[pumping.source]
        yield {"item": "reservoir", "id": name, "count": 1, "cost": round(cost, 2)}
    if subject := model.decisions.subject(BREAK_PRESSURE_TANK):
        for pipe in pipes_with_tanks(model):
            yield {"item": subject.name, "id": pipe, "count": 1, "cost": subject.price}
    for name, action, volume_m3, _, _, cost in tank_works(model, design):
        if action in WORKS:
            figures = {"volume": round(volume_m3 / units.volume.size, 1), "cost": round(cost, 2)}
            yield {"item": "tank", "id": name, "count": 1, "work": WORKS[action]} | figures


def _units(units: Units) -> dict[str, object]:
    """The unit of each column that has one."""
    diameters = dict.fromkeys(["diameter", "outside_diameter"], units.diameter)
    lengths = dict.fromkeys(["length", "cost_per"], units.length)
    return {**diameters, **lengths, "class": units.rating, "volume": units.volume}


def bill_of_materials(problem: Problem, design: Design) -> Rows:
    """One table for a file. The column `item` says what kind of row each is."""
    units = units_of(problem.model)
    rows, suffixes = [*_rows(problem, design, units)], _units(units)
    keys = [*COLUMNS, *(key for key in MORE_COLUMNS if any(row.get(key) for row in rows))]
    header = [f"{key}_{suffixes[key]}" if key in suffixes else key for key in keys]
    return Rows(header, [list(map(row.get, keys)) for row in rows])


def bill_tables(problem: Problem, design: Design) -> list[Table]:
    """The same for a report, without the row for each pipe."""
    if not len(problem.sized) and not design.costs:
        return []
    units = units_of(problem.model)
    by_title = defaultdict(list)
    for row in _rows(problem, design, units):
        if row["item"] not in ("pipe", "choice", "pumping head"):
            by_title[TITLES.get(row["item"], "Bill by product")].append(row)
    tables = []
    for title, rows in by_title.items():
        keys = [key for key in SHOWN if any(row.get(key) is not None for row in rows)]
        if title in TITLES.values():  # the title says what each item is
            keys.remove("item")
        cells = ([_cell(key, row.get(key)) for key in keys] for row in rows)
        tables.append(text_table(title, [_heading(key, _units(units)) for key in keys], cells))
    return tables


def _heading(key: str, suffixes: dict[str, object]) -> str:
    if key == "cost_per":
        return f"Cost per {suffixes[key]}"
    words = {"id": "name", "diameter": "bore", "class": "rating"}.get(key, key)
    return words.replace("_", " ").capitalize() + (f" ({suffixes[key]})" if key in suffixes else "")


def _cell(key: str, value: Any) -> str:
    if key in ("cost", "cost_per", "length", "volume") and value is not None:
        return number(value, 2 if key.startswith("cost") else 1)
    return f"{value:g}" if isinstance(value, float) else str(value or "")
