"""A problem's extended-period simulation, and the price of its pumps' energy."""

from dataclasses import replace

import numpy as np

from wdnlab.economics import pwf
from wdnlab.evaluation.reference import repeats_within, with_week
from wdnlab.files.inp.schedule import most_steps, peak_s
from wdnlab.files.problem.spec import Spec
from wdnlab.model import Economics, InputError, Kind, Mask, Network, Problem, Simulation
from wdnlab.model.units import DAY_S

DAYS = 7
HOURS_A_YEAR = 8760
PAPERS_TERMS: Spec = {"years": 20, "discount_rate": 0.12, "escalation_rate": 0.06}


def has_simulation(network: Network) -> bool:
    """Whether the file's simulation says more than its time 0 does."""
    schedule = network.schedule
    changes = schedule.dynamics or schedule.has_patterns or (network.kind == Kind.PUMP).any()
    return bool(schedule.duration_s and changes)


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
    cure = "--hour all" if network.schedule.duration_s else "--duration 24"
    return f"the pumps' kWh need an extended-period simulation. Use {cure}."
