"""The price of the pumps' energy: one for every kWh, or a tariff by the time of day."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from wdnlab.compat import RELEASED_RULES
from wdnlab.economics import pwf
from wdnlab.files.inp.energy import with_prices
from wdnlab.files.inp.lines import Line, is_number
from wdnlab.files.tables.columns import numbers
from wdnlab.files.tables.sheets import text_of
from wdnlab.files.tables.spelling import COST, Column
from wdnlab.files.tables.table import Layout, read_table
from wdnlab.hydraulics.toolkit import Epanet, Link, Option
from wdnlab.model import Array, Economics, EnergyPrices, InputError, Kind, Model, Network, shown
from wdnlab.model.scenarios import HOURS_A_YEAR
from wdnlab.problem import Feature, Flag, Problem, Spec
from wdnlab.problem.reference import how_to_simulate

PAPERS_TERMS: Spec = {"years": 20, "discount_rate": 0.12, "escalation_rate": 0.06}
QUARTERS = 96  # of an hour, in a day
TIME = r"(\d\d?)(?:[:h](00|15|30|45)?(?::00)?)?"
SPAN = re.compile(rf"{TIME}(?:\s*(?:-|–|to)\s*{TIME})?")
EXAMPLE = 'Give 24 prices, or times of day with their prices, as in "7-23=0.20,23-7=0.08".'
HOUR = Column("hour", r"\b(?:hours?|time|from|start|period|hora|heure|stunde)\b")
PRICE = Column("price", rf"{COST}|\b(?:tariff|tarifa?|rate|kwh)\b")
TARIFF = Layout((PRICE, HOUR), lambda names: len(names) == 2, "hours and prices, as hour,price")
FLAG = Flag(
    "tariff",
    "energy.tariff",
    "prices",
    "PRICES",
    'The price of a kWh by the time of day: "7-23=0.20,23-7=0.08", 24 prices, or a CSV '
    "file. The word file takes those of the network.",
    rivals=("price_per_kwh",),
)


def with_energy_prices(problem: Problem) -> Problem:
    """The problem with its tariff, and with the present cost of a kWh in its simulation."""
    spec, network, notices = problem.spec, problem.network, list[str]()
    energy, has_pumped_source = spec.get("energy", {}), "price_per_kwh" in spec.get("pumping", {})
    if has_pumped_source and "tariff" in spec["pumping"]:
        raise InputError("--tariff is for a network's own pumps. Give --price-per-kwh.")
    is_stated = problem.path.suffix.lower() == ".toml"
    tariff = _tariff(spec, network, is_stated, notices) if network.inp.is_whole else None
    cost = 0.0
    if simulation := problem.simulation:
        terms = Economics(**PAPERS_TERMS | {k: energy[k] for k in PAPERS_TERMS if k in energy})
        if np.any(network.kind == Kind.PUMP):
            price = 1.0 if tariff else energy.get("price_per_kwh", 0.0)
            cost = HOURS_A_YEAR / simulation.hours * price * pwf(*terms[:3])
        simulation = simulation._replace(cost_per_kwh=cost, economics=terms)
        problem = replace(problem, simulation=simulation, tariff=tariff)
        if cost and simulation.hours < 24:
            hours = simulation.hours
            notices.append(f"The yearly energy is scaled up from only {hours:g} simulated hours.")
    if tariff and "price_per_kwh" in energy:
        notices.append("[energy] has a tariff and a price_per_kwh. Only the tariff is used.")
    if energy and energy.get("price_per_kwh") != 0 and not cost and not has_pumped_source:
        notices.append(f"Energy is not priced: {_why_unpriced(energy, network)}")
    return problem.noting(*notices)


def _why_unpriced(energy: Spec, network: Network) -> str:
    if not np.any(network.kind == Kind.PUMP):
        return f"{network.inp.path.name} has no pumps."
    if not energy.keys() & {"price_per_kwh", "tariff"}:
        return "it has no price. Give --price-per-kwh."
    return f"the pumps' kWh need an extended-period simulation. Use {how_to_simulate(network)}."


def _tariff(
    spec: Spec, network: Network, is_stated: bool, notices: list[str]
) -> EnergyPrices | None:
    """The user's tariff; or else the file's own, if it is asked for.

    Where no problem.toml states the problem, prices that change with time ask for it too.
    """
    energy = spec.get("energy", {})
    pumps = np.flatnonzero(network.kind == Kind.PUMP)
    given = energy.get("tariff")
    if not len(pumps) or (given is None and "price_per_kwh" in energy):
        return None
    if given not in (None, "file"):
        return EnergyPrices(
            [_by_quarter(given, notices)] * len(pumps), 900, network.schedule.clock_s
        )
    with Epanet(network.inp.text) as epanet:
        own = [epanet.values(what)[pumps] for what in (Link.PRICE, Link.PRICE_PATTERN)]
        general = [epanet.get("option", what) for what in (Option.PRICE, Option.PRICE_PATTERN)]
        has_demand_charge = epanet.get("option", Option.DEMAND_CHARGE) > 0
    price, pattern = (np.where(one, one, other) for one, other in zip(own, general, strict=True))
    schedule = network.schedule
    prices = [each * schedule.patterns[int(at)] for each, at in zip(price, pattern, strict=True)]
    if given and not price.any():
        raise InputError(f"{network.inp.path} has no price under [ENERGY]. {EXAMPLE}")
    is_asked = energy or "schedule" in spec or (any(map(np.ptp, prices)) and not is_stated)
    if price.any() and not is_asked:
        notices.append("The prices under [ENERGY] are not counted. --tariff file counts them.")
    if not price.any() or not is_asked:
        return None
    charge = " Its demand charge is not counted." if has_demand_charge else ""
    notices.append(f"Energy is priced as under [ENERGY] in {network.inp.path.name}.{charge}")
    return EnergyPrices(prices, schedule.period_s, schedule.start_s)


def _by_quarter(given: str | Path | list[float], notices: list[str]) -> Array:
    """The price in each quarter of an hour, from midnight. A time alone starts a price.

    >>> _by_quarter("7-23=0.2, 23-7=0.08", [])[[27, 28, 91, 92]].tolist()
    [0.08, 0.2, 0.2, 0.08]
    """
    where = given if isinstance(given, Path) else "--tariff"
    spans = _spans(given, notices)
    starts = []
    for times, price in spans:
        found = SPAN.fullmatch(times.strip())
        if not found or not is_number(price.strip()) or max(map(int, found.groups("0")[::2])) > 24:
            raise InputError(f"{where}: {shown(f'{times}={price}')} cannot be read. {EXAMPLE}")
        first_h, first_min, last_h, last_min = map(int, found.groups("0"))
        last = 4 * last_h + last_min // 15 if found[3] else None
        starts.append(((4 * first_h + first_min // 15) % QUARTERS, last, float(price)))
    starts.sort(key=lambda span: span[0])
    prices, count = np.zeros((2, QUARTERS))
    for (first, last, value), following in zip(starts, [*starts[1:], starts[0]], strict=True):
        length = ((following[0] if last is None else last) - first - 1) % QUARTERS + 1
        quarters = (first + np.arange(length)) % QUARTERS
        prices[quarters] = value
        count[quarters] += 1
    for quarter in np.flatnonzero(count != 1)[:1]:
        fault = "two prices" if count[quarter] else "no price"
        raise InputError(
            f"{where} has {fault} at {quarter // 4}:{15 * (quarter % 4):02}. {EXAMPLE}"
        )
    return prices


def _spans(given: str | Path | list[float], notices: list[str]) -> list[tuple[str, str]]:
    """Each time or span of time, with its price."""
    if isinstance(given, Path):
        table = read_table(given, TARIFF, notices)
        cells = (text_of(row.cell(table.found[HOUR.name][0])) for row in table.rows)
        times = [re.sub(r"[.,]0+$", "", cell) for cell in cells]
        prices = [*map(str, numbers(table, PRICE).tolist())]
        if times != [str(hour) for hour in range(1, 25)]:
            return [*zip(times, prices, strict=True)]
        notices.append(f"{given} counts the hours from 1, so hour 1 is from 0:00 to 1:00.")
        return _spans(" ".join(prices), notices)
    if isinstance(given, str) and ";" in given:  # then a comma is a decimal mark
        given = given.replace(",", ".")
    words = re.split(r"\s*[,;]\s*", given.strip(" ,;")) if isinstance(given, str) else given
    if any("=" in str(word) for word in words):
        return [str(word).partition("=")[::2] for word in words]
    prices = " ".join(map(str, words)).split()
    if len(prices) not in (1, 24):
        raise InputError(f"--tariff has {len(prices)} prices. {EXAMPLE}")
    return [(str(hour), price) for hour, price in enumerate(prices)]


def with_prices_written(
    lines: list[Line], spec: Spec, network: Network, _: Path, notices: list[str]
) -> list[Line]:
    """The user's prices go under [ENERGY], so that EPANET's own energy report agrees with ours."""
    energy = spec["energy"]
    given = energy.get("tariff", energy.get("price_per_kwh") or "file")
    has_pumps = network.inp.is_whole and (network.kind == Kind.PUMP).any()
    if given == "file" or not has_pumps or spec.get(RELEASED_RULES):
        return lines
    prices = _by_quarter(given, []) if "tariff" in energy else np.full(QUARTERS, given)
    return with_prices(
        lines, network, EnergyPrices([prices], 900, network.schedule.clock_s), notices
    )


def without_own_tariff(problem: Problem) -> Problem:
    """The problem without the file's own prices, unless the user has asked for them."""
    if not problem.tariff or not problem.simulation or problem.spec.keys() & {"energy", "schedule"}:
        return problem
    return replace(problem, tariff=None, simulation=problem.simulation._replace(cost_per_kwh=0.0))


def add_rows(problem: Problem, model: Model) -> Model:
    return replace(model, energy_prices=problem.tariff)


FEATURE = Feature(
    add_rows,
    (FLAG,),
    panel="A town that exists",
    edits={"energy": with_prices_written},
    read=with_energy_prices,
)
