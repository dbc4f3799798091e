"""A problem's extended-period simulation."""

from wdnlab.files.inp.times import most_steps, peak_s
from wdnlab.model import InputError, Kind, Network, Simulation


def has_simulation(network: Network) -> bool:
    """Whether the file's simulation says more than its time 0 does."""
    schedule = network.schedule
    changes = schedule.dynamics or schedule.has_patterns or (network.kind == Kind.PUMP).any()
    return bool(schedule.duration_s and changes)


def build_simulation(network: Network) -> Simulation | None:
    """None where the design is for one instant."""
    if not network.inp.is_whole or not has_simulation(network):
        return None
    schedule, most = network.schedule, most_steps(len(network.link_ids))
    hours = schedule.duration_s / 3600
    if schedule.steps >= most:
        raise InputError(
            f"{network.inp.path}: the simulation of {hours:,g} hours has {schedule.steps:,} steps. "
            f"The limit for a network of this size is {most:,}. Shorten it, as with --duration 24."
        )
    return Simulation(hours, peak_s(schedule, schedule.duration_s), most)


def is_one_instant_of_many(network: Network) -> bool:
    """Whether a file that is read for all hours changes with time, but has a Duration of 0."""
    schedule = network.schedule
    changes = schedule.dynamics or schedule.has_patterns
    return bool(network.inp.is_whole and changes and not schedule.duration_s)
