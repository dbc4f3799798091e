"""What follows from a solver's heads and flows: pressures, levels, velocities and head losses."""

from math import pi

import numpy as np

from wdnlab.hydraulics.headloss import Resistance, design_resistance, head_loss
from wdnlab.model import Array, Design, Ints, Mask, Model, Network, States


def states_of(
    model: Model,
    choices: Ints,
    head_m: Array,
    scenario: Ints,
    time_s: Ints,
    converged: Mask,
    node_head_m: Array,
    flow_m3_s: Array,
    power_kw: Array,
) -> States:
    source_m = node_head_m[..., len(model.network.junction_ids) :]
    pressure_m = pressures(model, node_head_m)
    is_static = model.scenarios.are("static")[model.scenarios.case[scenario]]
    pressure_m[..., is_static, :] = pressure_m[..., is_static, :].round(4)  # as its flows are noise
    return States(
        scenario=scenario,
        time_s=time_s,
        converged=converged,
        choices=np.broadcast_to(choices[..., None, :], (*converged.shape, choices.shape[-1])),
        pressure_m=pressure_m,
        source_head_m=source_m,
        level_m=tank_levels(
            model, source_m, choices[..., None, :], np.asarray(head_m)[..., None, None]
        ),
        flow_m3_s=flow_m3_s,
        water_velocity_m_s=water_velocity(model, choices, flow_m3_s),
        power_kw=power_kw,
    )


def source_heads(model: Model, head_m: Array) -> Array:
    """The sources' heads (..., cases, sources) at time 0, with the pumping head."""
    is_lifted = np.arange(len(model.network.source_ids)) == (
        model.pumping.source if model.pumping else -1
    )
    return model.source_head_m + is_lifted * np.asarray(head_m)[..., None, None]


def node_heads(model: Model, solved: Design | States) -> Array:
    """The head at the junctions and then at the sources, in each case or state."""
    if isinstance(solved, States):
        source_m = solved.source_head_m
    else:
        source_m = source_heads(model, solved.head_m)[..., : solved.pressure_m.shape[-2], :]
        tanks = model.network.tanks
        raised_m = tank_shapes(model, solved.choices[..., None, :])[0] - tanks.bottom_m
        source_m[..., tanks.node - len(model.network.junction_ids)] += raised_m
    return np.concatenate([solved.pressure_m + model.network.elevation_m, source_m], axis=-1)


def drawn_flows(network: Network, flow_m3_s: Array) -> Array:
    """What arrives at each node, less what leaves it. At a junction, that is its demand."""
    nodes = len(network.node_ids)
    arrives, leaves = (np.bincount(ends, flow_m3_s, nodes) for ends in (network.end, network.start))
    return (arrives - leaves).astype(float)


def pressures(model: Model, head_m: Array) -> Array:
    """From the heads at all nodes. A valve that is set to a limit must not miss it by rounding."""
    elevation_m = model.network.elevation_m
    return (head_m[..., : len(elevation_m)] - elevation_m).round(7)


def tank_levels(model: Model, source_head_m: Array, choices: Ints, head_m: Array) -> Array:
    """The level (..., tanks) in each tank. The pumping head raises a tank whole."""
    network = model.network
    tanks = network.tanks.node - len(network.junction_ids)
    is_lifted = tanks == (model.pumping.source if model.pumping else -1)
    return source_head_m[..., tanks] - tank_shapes(model, choices)[0] - is_lifted * head_m


def tank_shapes(model: Model, choices: Ints) -> tuple[Array, Array]:
    """Each tank's bottom and area (..., tanks) in a design. One that is not built has no area."""
    for subject in model.decisions.subjects:
        if subject.shape_tanks:
            return subject.shape_tanks(model, choices)
    return model.network.tanks.bottom_m, model.network.tanks.area_m2


def lowest_levels(model: Model, choices: Ints) -> Array:
    """The level (..., tanks) at which each tank has only the water that it must keep stored."""
    area_m2 = tank_shapes(model, choices)[1]
    depth_m = model.scenarios.stored_m3 / np.where(area_m2 > 0, area_m2, np.inf)
    return model.network.tanks.min_level_m + depth_m


def bores(model: Model, choices: Ints) -> Array:
    """The diameter (..., links) of each pipe that can carry water; 0 for any other link."""
    network = model.network
    carries = network.is_pipe & (network.is_open | network.is_controlled)
    carries[model.sized[model.optional]] = True
    bore_m = np.empty((*choices.shape[:-1], len(carries)))
    bore_m[:] = network.diameter_m
    bore_m[..., model.sized] = model.decisions.solved_pipes(choices)[0]
    bore_m[..., ~carries] = 0
    return bore_m


def water_velocity(model: Model, choices: Ints, flow_m3_s: Array) -> Array:
    """Flow over area (..., states, links), signed; NaN for all but open, built pipes."""
    network = model.network
    bore_m = bores(model, choices)
    velocity_m_s = flow_m3_s / np.where(bore_m > 0, pi / 4 * bore_m**2, np.nan)[..., None, :]
    if network.needs_epanet or network.schedule.dynamics:  # it gives a shut link no flow at all
        velocity_m_s[(flow_m3_s == 0) & network.may_close] = np.nan
    if model.decisions.has_pairs and "least velocity" in model.applied:
        return _with_slower_of_pairs(model, choices, velocity_m_s)
    return velocity_m_s


def _with_slower_of_pairs(model: Model, choices: Ints, velocity_m_s: Array) -> Array:
    """An equivalent pipe has the velocity of the faster of its pair. The other may be too slow."""
    table = model.decisions
    faster_m_s = velocity_m_s[..., model.sized]
    slower = table.of(table.options.slower, choices[..., : len(model.sized)])
    slower_m_s = faster_m_s * slower[..., None, :]
    is_slow = np.abs(slower_m_s) < np.max(model.paper_limits.min_water_velocity_m_s)
    velocity_m_s[..., model.sized] = np.where(is_slow, slower_m_s, faster_m_s)
    return velocity_m_s


@np.errstate(all="ignore")  # pumps and valves have no length
def fastest_velocity(model: Model, choices: Ints) -> Array | None:
    """The water velocity (designs, cases, links) at which each pipe loses the most allowed."""
    if "head loss" not in model.applied:
        return None
    bore_m = bores(model, choices)
    flow_m3_s = most_flows(model, design_resistance(model, choices)).transpose(2, 0, 1)
    return np.fmin(flow_m3_s / (pi / 4 * bore_m[:, None] ** 2), np.inf)


@np.errstate(all="ignore")
def most_flows(model: Model, pipes: Resistance) -> Array:
    """The same as flows (cases, links, columns)."""
    limits_m_km = np.asarray(model.paper_limits.max_headloss_m_km)
    found = np.full((len(limits_m_km), *pipes.friction.shape), np.inf)
    for limit_m_km in np.unique(limits_m_km[np.isfinite(limits_m_km)]):
        most_m = limit_m_km * model.network.length_m / 1000
        found[limits_m_km[:, 0] == limit_m_km] = flows_losing(pipes, most_m)
    return found


@np.errstate(all="ignore")
def flows_losing(pipes: Resistance, most_m: Array) -> Array:
    """The flow (links, columns) at which each loses so much, by Newton's method on logarithms."""
    flow_m3_s = np.full(pipes.friction.shape, 0.01)
    for _ in range(2 if pipes.minor is None and pipes.reynolds_per_flow is None else 6):
        loss_m, slope = head_loss(pipes, flow_m3_s)
        flow_m3_s *= (most_m[:, None] / loss_m) ** (loss_m / (slope * flow_m3_s))
    return np.fmin(flow_m3_s, np.inf)


@np.errstate(all="ignore")
def unit_headloss(model: Model, choices: Ints, flow_m3_s: Array) -> Array:
    """What each pipe (..., states, links) loses, in m/km, with its minor loss."""
    pipes = design_resistance(model, np.atleast_2d(choices))
    flows = flow_m3_s.reshape(-1, *flow_m3_s.shape[-2:]).transpose(1, 2, 0).copy()
    loss_m = head_loss(pipes, flows)[0].transpose(2, 0, 1).reshape(flow_m3_s.shape)
    return 1000 * loss_m / model.network.length_m
