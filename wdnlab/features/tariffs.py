"""The price of the pumps' energy: one for every kWh, or a tariff by the time of day."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wdnlab.compat import RELEASED_RULES
from wdnlab.economics import pwf
from wdnlab.files.inp.energy import with_prices
from wdnlab.files.inp.lines import Line
from wdnlab.files.tables.stated import columns_stated
from wdnlab.files.tables.tariff import EXAMPLE, QUARTERS, by_quarter
from wdnlab.hydraulics.toolkit import Epanet, Link, Option
from wdnlab.model import Array, Economics, EnergyPrices, InputError, Kind, Model, Network
from wdnlab.model.scenarios import HOURS_A_YEAR
from wdnlab.problem import Feature, Flag, Problem, Spec
from wdnlab.problem.options import columns_flag
from wdnlab.problem.reference import how_to_simulate

PAPERS_TERMS: Spec = {"years": 20, "discount_rate": 0.12, "escalation_rate": 0.06}
FLAG = Flag(
    "tariff",
    "energy.tariff",
    "prices",
    "PRICES",
    'The price of a kWh by the time of day: "7-23=0.20,23-7=0.08", 24 prices, or a CSV '
    "file. The word file takes those of the network.",
    rivals=("price_per_kwh",),
)
COLUMNS = columns_flag("tariff", "energy.tariff_columns", FLAG, "from=Begins,price (per MWh)=Spot")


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
    return problem.with_notices(*notices)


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
            [_by_quarter(energy, notices)] * len(pumps), 900, network.schedule.clock_s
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


def _by_quarter(energy: Spec, notices: list[str]) -> Array:
    stated = columns_stated(energy.get("tariff_columns"), "--tariff-")
    return by_quarter(energy["tariff"], stated, notices)


def with_prices_written(
    lines: list[Line], spec: Spec, network: Network, _: Path, notices: list[str]
) -> list[Line]:
    """The user's prices go under [ENERGY], so that EPANET's own energy report agrees with ours."""
    energy = spec["energy"]
    given = energy.get("tariff", energy.get("price_per_kwh") or "file")
    has_pumps = network.inp.is_whole and (network.kind == Kind.PUMP).any()
    if given == "file" or not has_pumps or spec.get(RELEASED_RULES):
        return lines
    prices = _by_quarter(energy, []) if "tariff" in energy else np.full(QUARTERS, given)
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
    (FLAG, COLUMNS),
    panel="A town that exists",
    edits={"energy": with_prices_written},
    read=with_energy_prices,
)
