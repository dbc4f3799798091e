"""The two hydraulic solvers, ours and EPANET, and the choice between them."""

from wdnlab.hydraulics.epanet import epanet_stream
from wdnlab.hydraulics.loops import count_loops
from wdnlab.hydraulics.newton import newton_stream
from wdnlab.model import Engine, InputError, Problem, Stream, scenarios_of

MOST_LOOP_LINKS = 2_000_000  # our solver starts from a table of loops by links


def stream_for(problem: Problem, batch: int = 1) -> Stream:
    """A function from a design to its solved scenarios, by the engine that suits."""
    is_ours = choose_engine(problem, batch) == "builtin"
    return newton_stream(problem) if is_ours else epanet_stream(problem)


def choose_engine(problem: Problem, batch: int = 100) -> Engine:
    """The engine asked for; or else the faster of those that represent the network exactly."""
    network = problem.network
    links = len(network.link_ids)
    loops = count_loops(network)
    too_big = (f"{loops:,} loops in {links:,} links",) if loops * links > MOST_LOOP_LINKS else ()
    obstacles = network.needs_epanet + too_big
    if problem.simulation:
        obstacles += (f"a simulation of {problem.simulation.hours:g} hours",)
    if len(problem.may_be_paired) and "outage" in scenarios_of(problem).kinds:
        obstacles += ("outages of pipes that may be duplicated",)
    if problem.engine == "builtin" and obstacles:
        raise InputError(
            f"{problem.name} has {', '.join(obstacles)}, which the builtin engine cannot solve. "
            "Use --engine auto or --engine epanet."
        )
    if problem.engine != "auto":
        return problem.engine
    # Fitted to timings. In a small batch, ours takes about as long for all designs as for one.
    batch *= problem.steady_states
    builtin_us = 300 + 25 * loops + links
    epanet_us = 100 + batch * (35 + 3 * links)
    fills_tanks = len(network.source_ids) > 1 and len(network.tanks.node)
    if fills_tanks and "static" in scenarios_of(problem).kinds:  # ours cannot shut a full tank
        return "epanet"
    return "epanet" if obstacles or epanet_us < builtin_us else "builtin"
