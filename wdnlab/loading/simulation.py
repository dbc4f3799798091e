"""A problem's extended-period simulation: its length, and the worth of its pumps' energy."""

import numpy as np

from wdnlab.economics import pwf
from wdnlab.files.inp.times import most_steps, peak_s
from wdnlab.model import Economics, InputError, Kind, Network, Simulation
from wdnlab.problem import Spec
from wdnlab.problem.reference import how_to_simulate

HOURS_A_YEAR = 8760
PAPERS_TERMS: Spec = {"years": 20, "discount_rate": 0.12, "escalation_rate": 0.06}


def has_simulation(network: Network) -> bool:
    """Whether the file's simulation says more than its time 0 does."""
    schedule = network.schedule
    changes = schedule.dynamics or schedule.has_patterns or (network.kind == Kind.PUMP).any()
    return bool(schedule.duration_s and changes)


def build_simulation(
    spec: Spec, network: Network, has_prices: bool, notices: list[str]
) -> Simulation | None:
    """None where the design is for one instant. `has_prices` if they change with time."""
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
        has_pumps = np.any(network.kind == Kind.PUMP)
        price = energy.get("price_per_kwh", float(has_prices)) if has_pumps else 0.0
        cost = HOURS_A_YEAR / hours * price * pwf(*terms[:3])
        simulation = Simulation(hours, peak, most, cost, economics=terms)
        if cost and hours < 24:
            notices.append(f"The yearly energy is scaled up from only {hours:g} simulated hours.")
    is_used = simulation and simulation.cost_per_kwh or "price_per_kwh" in spec.get("pumping", {})
    if energy and energy.get("price_per_kwh") != 0 and not is_used:
        notices.append(f"Energy is not priced: {_why_unpriced(energy, network)}")
    return simulation


def _why_unpriced(energy: Spec, network: Network) -> str:
    if not np.any(network.kind == Kind.PUMP):
        return f"{network.inp.path.name} has no pumps."
    if not energy.keys() & {"price_per_kwh", "tariff"}:
        return "it has no price. Give --price-per-kwh."
    return f"the pumps' kWh need an extended-period simulation. Use {how_to_simulate(network)}."
