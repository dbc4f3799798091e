"""A problem's extended-period simulation: its length, its pumps' hours, and their tariff."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from math import ceil
from pathlib import Path

import numpy as np

from wdnlab.economics import pwf
from wdnlab.evaluation.reference import repeats_within, with_week
from wdnlab.files.checks import listed
from wdnlab.files.inp.lines import LINKS, Line, is_number, rows
from wdnlab.files.inp.times import most_steps, peak_s, rule_actions
from wdnlab.files.outputs.designed import own_lines
from wdnlab.files.problem.spec import Spec
from wdnlab.files.tables.columns import numbers
from wdnlab.files.tables.sheets import text_of
from wdnlab.files.tables.spelling import COST, Column
from wdnlab.files.tables.table import Layout, read_table
from wdnlab.hydraulics.toolkit import Epanet, Link, Option
from wdnlab.model import (
    Array,
    Economics,
    InputError,
    Kind,
    Mask,
    Network,
    Problem,
    Simulation,
    Tariff,
    Timetable,
    shown,
)
from wdnlab.model.units import DAY_S
from wdnlab.model.works import Option as Choice
from wdnlab.model.works import option_row

DAYS = 7
HOURS_A_YEAR = 8760
PAPERS_TERMS: Spec = {"years": 20, "discount_rate": 0.12, "escalation_rate": 0.06}
QUARTERS = 96  # of an hour, in a day
TIME = r"(\d\d?)(?:[:h](00|15|30|45)?(?::00)?)?"
SPAN = re.compile(rf"{TIME}(?:\s*(?:-|–|to)\s*{TIME})?")
EXAMPLE = 'Give 24 prices, or times of day with their prices, as in "7-23=0.20,23-7=0.08".'
HOUR = Column("hour", r"\b(?:hours?|time|from|start|period|hora|heure|stunde)\b")
PRICE = Column("price", rf"{COST}|\b(?:tariff|tarifa?|rate|kwh)\b")
TARIFF = Layout((PRICE, HOUR), lambda names: len(names) == 2, "hours and prices, as hour,price")
MOST_PUMPS = 40


def has_simulation(network: Network) -> bool:
    """Whether the file's simulation says more than its time 0 does."""
    schedule = network.schedule
    changes = schedule.dynamics or schedule.has_patterns or (network.kind == Kind.PUMP).any()
    return bool(schedule.duration_s and changes)


def how_to_simulate(network: Network) -> str:
    """The option that gives a problem of one instant a simulation."""
    return "--hour all" if network.schedule.duration_s else "--duration 24"


def build_simulation(
    spec: Spec, network: Network, has_tariff: bool, notices: list[str]
) -> Simulation | None:
    """None where the design is for one instant. A tariff has the prices itself."""
    energy = spec.get("energy", {})
    simulation = None
    if network.inp.is_whole and has_simulation(network):
        schedule = network.schedule
        most = most_steps(len(network.link_ids))
        hours = schedule.duration_s / 3600
        steps = schedule.steps
        if steps >= most:
            raise InputError(
                f"{network.inp.path}: the simulation of {hours:,g} hours has {steps:,} steps. The "
                f"limit for a network of this size is {most:,}. Shorten it, as with --duration 24."
            )
        peak = peak_s(schedule, schedule.duration_s)
        terms = Economics(**PAPERS_TERMS | {k: energy[k] for k in PAPERS_TERMS if k in energy})
        price = energy.get("price_per_kwh", float(has_tariff)) * bool(
            np.any(network.kind == Kind.PUMP)
        )
        cost = HOURS_A_YEAR / hours * price * pwf(*terms[:3])
        simulation = Simulation(hours, peak, most, cost, economics=terms)
        if cost and hours < 24:
            notices.append(f"The yearly energy is scaled up from only {hours:g} simulated hours.")
    is_used = simulation and simulation.cost_per_kwh or "price_per_kwh" in spec.get("pumping", {})
    if energy and energy.get("price_per_kwh") != 0 and not is_used:
        notices.append(f"Energy is not priced: {_why_unpriced(energy, network)}")
    return simulation


def with_days(problem: Problem, stated: Mask) -> Problem:
    """The problem with its simulation going on for --days. A notice says if it cannot."""
    days = problem.spec.get("days", DAYS)
    network = problem.network
    end_s = round(DAY_S * days)
    if not problem.simulation or end_s <= network.schedule.duration_s or repeats_within(problem):
        return problem
    steps, most = end_s // network.schedule.step_s, most_steps(len(network.link_ids))
    only = f"Only the first {problem.simulation.hours:g} hours are checked"
    if problem.timetable and problem.timetable.hours < 24:
        said = f"{only}, and only they are scheduled. For a whole day, give --duration 24."
        return replace(problem, notices=(*problem.notices, said))
    if steps >= most:
        said = f"{only}. {days:g} days have {steps:,} steps, and this network's limit is {most:,}."
        return replace(problem, notices=(*problem.notices, said))
    problem, dropped = with_week(problem, end_s, stated)
    pipes = "the file's own pipes" + " and the largest diameters" * bool(problem.catalogue)
    notices = [
        f"{only} for the {_limit_words(name)}, as the reference design breaks that limit later."
        for name in dropped
    ]
    if not problem.week:
        notices.append(f"{only}, because {pipes} fail within {days:g} days.")
    return replace(problem, notices=(*problem.notices, *notices))


def _limit_words(name: str) -> str:
    return name.replace("most ", "maximum ").replace("least ", "minimum ")


def _why_unpriced(energy: Spec, network: Network) -> str:
    if not np.any(network.kind == Kind.PUMP):
        return f"{network.inp.path.name} has no pumps."
    if not energy.keys() & {"price_per_kwh", "tariff"}:
        return "it has no price. Give --price-per-kwh."
    return f"the pumps' kWh need an extended-period simulation. Use {how_to_simulate(network)}."


def scheduled_pumps(spec: Spec, network: Network, path: Path) -> list[str]:
    if "schedule" not in spec:
        return []
    pumps = [network.link_ids[link] for link in np.flatnonzero(network.kind == Kind.PUMP)]
    chosen = spec["schedule"].get("pumps", pumps)
    if not chosen:
        raise InputError(f"{network.inp.path} has no pump to schedule. Draw one in EPANET.")
    if unknown := [name for name in chosen if name not in pumps]:
        raise InputError(f"{path}: schedule.pumps has {listed(unknown)}. Give only pumps' IDs.")
    if len(chosen) > MOST_PUMPS:
        raise InputError(
            f"{path} has {len(chosen)} pumps, and the limit for a schedule is {MOST_PUMPS}. List "
            "some under [schedule] in a problem.toml, as pumps = [...]."
        )
    return [name for name in pumps if name in chosen]


def without_own_hours(lines: list[Line], pumps: list[str], path: Path) -> list[Line]:
    """The lines without any pattern, status, control or rule of these pumps."""
    changed = dict(_without_actions(lines, pumps, path))
    for line in rows(lines, "CONTROLS", "STATUS"):
        if line.words[line.section == "CONTROLS"] in pumps:
            changed[line] = line.ignored("a pump's own control, as its hours are chosen")
    for line in rows(lines, "PUMPS"):
        if line.words[0] in pumps:
            pairs = (at for at in range(3, len(line.words), 2) if not line.has(at, "PATT"))
            kept = (word for at in pairs for word in line.words[at : at + 2])
            changed[line] = line._replace(words=(*line.words[:3], *kept))
    return [changed.get(line, line) for line in lines]


def _without_actions(
    lines: list[Line], pumps: list[str], path: Path
) -> Iterator[tuple[Line, Line]]:
    """A rule keeps its actions on other links. One that has none left is taken out."""
    actions, written = set(rule_actions(lines)), rows(lines, "RULES")
    numbers = np.cumsum([line.has(0, "RULE") for line in written])
    for _, numbered in groupby(zip(numbers, written, strict=True), lambda pair: pair[0]):
        rule = [line for _, line in numbered]
        gone = [line for line in rule if line in actions and line.words[2] in pumps]
        if gone and len(gone) == len(actions.intersection(rule)):
            yield from ((line, line.ignored("a rule that switches a pump")) for line in rule)
            continue
        keyword = ""
        for line in (line for line in rule if line in actions):
            if line.has(0, "ELSE") and keyword:
                raise InputError(
                    f"{path}, line {rule[0].number}: this rule switches a pump if it is true, "
                    "and another link if it is false. Write it as two rules."
                )
            keyword = keyword if line.has(0, "AND") else line.words[0]
            if line in gone:
                yield line, line.ignored("a rule that switches a pump")
            elif keyword:
                yield line, line.with_word(0, keyword)
                keyword = ""


def with_timetable(problem: Problem, path: Path) -> tuple[Problem, list[tuple[str, int, Choice]]]:
    """The problem with its timetable, and a decision for each hour of each pump."""
    network = problem.network
    if not (names := scheduled_pumps(problem.spec, network, path)):
        return problem, []
    if "max_starts" not in problem.spec["schedule"]:
        raise InputError(f"{path}: [schedule] needs max_starts. Give --max-starts N.")
    if not problem.simulation:
        raise InputError(
            f"The pumps' hours need an extended-period simulation. Use {how_to_simulate(network)}."
        )
    pumps = np.array([network.link_ids.index(name) for name in names])
    links = rows(own_lines(network)[0], *LINKS)
    speed = np.array([_speed(links[pump]) for pump in pumps])
    hours = min(ceil(problem.simulation.hours), 24)
    timetable = Timetable(pumps, speed, hours, problem.spec["schedule"]["max_starts"])
    schedule = network.schedule._replace(dynamics=(*network.schedule.dynamics, "pumps' hours"))
    choice = option_row([0.0, 1.0], ["off", "on"])
    problem = replace(problem, network=replace(network, schedule=schedule), timetable=timetable)
    return problem, [("hour", pump, choice) for pump in pumps.repeat(hours).tolist()]


def _speed(pump: Line) -> float:
    given = (pump.words[at + 1] for at in range(3, len(pump.words) - 1, 2) if pump.has(at, "SPEE"))
    return float(next(given, 1)) or 1.0


def read_tariff(spec: Spec, network: Network, is_stated: bool, notices: list[str]) -> Tariff | None:
    """The user's tariff; or else the file's own, if it is asked for.

    Where no problem.toml states the problem, prices that change with time ask for it too.
    """
    energy = spec.get("energy", {})
    pumps = np.flatnonzero(network.kind == Kind.PUMP)
    given = energy.get("tariff")
    if not len(pumps) or (given is None and "price_per_kwh" in energy):
        return None
    if given not in (None, "file"):
        return Tariff([_by_quarter(given, notices)] * len(pumps), 900, network.schedule.clock_s)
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
    charge = " Its demand charge is not counted." * has_demand_charge
    notices.append(f"Energy is priced as under [ENERGY] in {network.inp.path.name}.{charge}")
    return Tariff(prices, schedule.period_s, schedule.start_s)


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
