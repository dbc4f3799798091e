"""The two hydraulic solvers, ours and EPANET, and the choice between them."""

from wdnlab.hydraulics.epanet import epanet_stream
from wdnlab.hydraulics.loops import count_loops
from wdnlab.hydraulics.newton import newton_stream
from wdnlab.model import Engine, InputError, Model, Stream

MOST_LOOP_LINKS = 2_000_000  # our solver starts from a table of loops by links


def stream_for(model: Model, batch: int = 1) -> Stream:
    """A function from a design to its solved scenarios, by the engine that suits."""
    is_ours = choose_engine(model, batch) == "builtin"
    return newton_stream(model) if is_ours else epanet_stream(model)


def choose_engine(model: Model, batch: int = 100) -> Engine:
    """The engine asked for; or else the faster of those that represent the network exactly."""
    network = model.network
    links = len(network.link_ids)
    loops = count_loops(network)
    too_big = (f"{loops:,} loops in {links:,} links",) if loops * links > MOST_LOOP_LINKS else ()
    obstacles = network.needs_epanet + too_big
    if model.simulation:
        obstacles += (f"a simulation of {model.simulation.hours:g} hours",)
    if model.decisions.has_pairs and model.scenarios.closes_pipes:
        obstacles += ("outages of pipes that may be duplicated",)
    can_fill_a_tank = len(network.source_ids) > 1 and len(network.tanks.node)
    if can_fill_a_tank and "static" in model.scenarios.kinds:  # ours cannot close a full tank
        obstacles += ("a full tank in the check of static pressure",)
    if model.engine == "builtin" and obstacles:
        raise InputError(
            f"{model.name} has {', '.join(obstacles)}, which the builtin engine cannot solve. "
            "Use --engine auto or --engine epanet."
        )
    if model.engine != "auto":
        return model.engine
    # Fitted to timings. In a small batch, ours takes about as long for all designs as for one.
    batch *= model.steady_states
    builtin_us = 300 + 25 * loops + links
    epanet_us = 100 + batch * (35 + 3 * links)
    return "epanet" if obstacles or epanet_us < builtin_us else "builtin"
