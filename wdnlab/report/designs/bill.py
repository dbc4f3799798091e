"""The bill of materials: by product, by group, by kind of work, and pipe by pipe."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from math import inf, isnan, nan
from typing import Any, NamedTuple

from rich.table import Table

from wdnlab.files.outputs.writing import Rows
from wdnlab.model import SAME_SIZE_M, Design, Problem, Product
from wdnlab.report.designs.tables import figures_table
from wdnlab.report.designs.works import PipeWork, pipe_works, tank_works
from wdnlab.report.text import Units, number, plain, units_of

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
KINDS = {"new": "new", "line": "lined", "replace": "replaced", "duplicate": "duplicated"}
UNKNOWN = Product("", "", "", nan, "", "")

Row = dict[str, Any]


class Laid(NamedTuple):
    work: PipeWork
    product: Product
    group: str


def _laid(problem: Problem, design: Design) -> Iterator[Laid]:
    stated = problem
    pipes: Any = range(len(problem.sized))
    if problem.rebuilt:
        stated, pipes = problem.rebuilt.stated, problem.rebuilt.pipe
    stated_ids = stated.pipe_ids
    for work, pipe in zip(pipe_works(problem, design), pipes, strict=True):
        if work.action in KINDS:
            listed = stated.products[stated.offers.list_of[pipe] if stated.offers else 0 :][:1]
            products = (
                product
                for (bore_m, rating_m), product in (listed or [{}])[0].items()
                if abs(bore_m - work.diameter_m) < SAME_SIZE_M and rating_m == work.rating_m
            )
            product = UNKNOWN if work.action == "line" else next(products, UNKNOWN)
            yield Laid(work, product, stated.group_of.get(stated_ids[pipe], ""))


def _grouped(laid: list[Laid], key: Callable[[Laid], Any]) -> Iterator[tuple[Any, list[Laid]]]:
    found = defaultdict(list)
    for each in laid:
        found[key(each)].append(each)
    yield from sorted(found.items(), key=lambda item: item[0])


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
    laid = [*_laid(problem, design)]
    for (is_lining, *_), some in _grouped(laid, _product_key):
        yield {"item": "lining" if is_lining else "size"} | _product(some, units)
    yield {"item": "total"} | _sums(laid, units) | {"cost": round(float(design.pipe_cost), 2)}
    others = [*_tanks_and_pumps(problem, design, units)]
    yield from others
    if design.tank_cost is not None:
        cost = round(float(design.pipe_cost + design.tank_cost), 2)
        yield {"item": "total with tanks", "cost": cost}
    for name, some in _grouped(laid, lambda each: each.group) if problem.group_of else ():
        yield {"item": "group", "id": name or "other pipes"} | _sums(some, units)
    if problem.works:
        for action, some in _grouped(laid, lambda each: [*KINDS].index(each.work.action)):
            yield {"item": "work", "id": [*KINDS.values()][action]} | _sums(some, units)
        for name, is_pump in ("tanks", False), ("pumps", True):
            if costs := [x["cost"] or 0 for x in others if (x["item"] == "pump") == is_pump]:
                yield {"item": "work", "id": name, "count": len(costs), "cost": sum(costs)}
    network, node_ids = problem.network, problem.network.node_ids
    for each in laid:
        link = each.work.link
        ends = {"from": node_ids[network.start[link]], "to": node_ids[network.end[link]]}
        more = {"group": each.group or None, "work": problem.works and KINDS[each.work.action]}
        yield {"item": "pipe", "id": network.link_ids[link]} | ends | _product([each], units) | more


def _tanks_and_pumps(problem: Problem, design: Design, units: Units) -> Iterator[Row]:
    pumping = problem.pumping
    if pumping and (pump := pumping.pump_at(float(design.head_m))):
        yield {
            "item": "pump",
            "id": pump.number,
            "count": 1,
            "cost": pump.cost and round(pump.cost, 2),
        }
    if pumping and (pumping.reservoir_cost or pumping.reservoir_cost_per_m):
        cost = pumping.reservoir_cost + pumping.reservoir_cost_per_m * float(design.head_m)
        name = problem.network.source_ids[pumping.source]
        yield {"item": "reservoir", "id": name, "count": 1, "cost": round(cost, 2)}
    for pipe in problem.rebuilt.tanks if problem.rebuilt else ():
        yield {"item": "break-pressure tank", "id": pipe, "count": 1, "cost": problem.tank_price}
    for tank in (each for each in tank_works(problem, design) if each.action in KINDS):
        figures = {
            "volume": round(tank.volume_m3 / units.volume.size, 1),
            "cost": round(tank.cost, 2),
        }
        yield {"item": "tank", "id": tank.id, "count": 1, "work": KINDS[tank.action]} | figures


def _units(units: Units) -> dict[str, object]:
    """The unit of each column that has one."""
    diameters = dict.fromkeys(["diameter", "outside_diameter"], units.diameter)
    lengths = dict.fromkeys(["length", "cost_per"], units.length)
    return {**diameters, **lengths, "class": units.rating, "volume": units.volume}


def bill_of_materials(problem: Problem, design: Design) -> Rows:
    """One table for a file. The column `item` says what kind of row each is."""
    units = units_of(problem)
    rows, suffixes = [*_rows(problem, design, units)], _units(units)
    keys = [*COLUMNS, *(key for key in MORE_COLUMNS if any(row.get(key) for row in rows))]
    header = [f"{key}_{suffixes[key]}" if key in suffixes else key for key in keys]
    return Rows(header, [list(map(row.get, keys)) for row in rows])


def bill_tables(problem: Problem, design: Design) -> list[Table]:
    """The same for a report, without the row for each pipe."""
    units = units_of(problem)
    rows, suffixes = [*_rows(problem, design, units)], _units(units)
    tables = []
    by_title = defaultdict(list)
    for row in (row for row in rows if row["item"] != "pipe"):
        by_title[TITLES.get(row["item"], "Bill by product")].append(row)
    for title, some in by_title.items():
        keys = SHOWN[title in TITLES.values() :]
        shown = [key for key in keys if any(row.get(key) is not None for row in some)]
        if len(problem.sized) or problem.storage:
            tables.append(
                table := figures_table(title, *(_heading(key, suffixes) for key in shown))
            )
            for row in some:
                table.add_row(*(plain(_cell(key, row.get(key))) for key in shown))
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
