"""What follows from a solver's heads and flows: pressures, levels, velocities and head losses."""

from math import pi

import numpy as np

from wdnlab.hydraulics.headloss import Resistance, design_resistance, head_loss
from wdnlab.model import Array, Design, Ints, Mask, Problem, States, scenarios_of, stated_limits
from wdnlab.model.decisions import pipe_decisions, solved_pipes, tank_shapes


def states_of(
    problem: Problem,
    diameter_m: Array,
    head_m: Array,
    scenario: Ints,
    time_s: Ints,
    converged: Mask,
    node_head_m: Array,
    flow_m3_s: Array,
    power_kw: Array,
) -> States:
    source_m = node_head_m[..., len(problem.network.junction_ids) :]
    pressure_m = pressures(problem, node_head_m)
    is_static = scenarios_of(problem).are("static")[scenarios_of(problem).case[scenario]]
    pressure_m[..., is_static, :] = pressure_m[..., is_static, :].round(4)  # as its flows are noise
    velocity_m_s = water_velocity(problem, diameter_m, flow_m3_s)
    return States(
        scenario=scenario,
        time_s=time_s,
        converged=converged,
        diameter_m=np.broadcast_to(
            diameter_m[..., None, :], (*converged.shape, diameter_m.shape[-1])
        ),
        pressure_m=pressure_m,
        source_head_m=source_m,
        level_m=tank_levels(
            problem, source_m, diameter_m[..., None, :], np.asarray(head_m)[..., None, None]
        ),
        flow_m3_s=flow_m3_s,
        water_velocity_m_s=with_slow_duplicates(problem, diameter_m, velocity_m_s),
        power_kw=power_kw,
    )


def source_heads(problem: Problem, head_m: Array) -> Array:
    """The sources' heads (..., cases, sources) at time 0, with the pumping head."""
    is_lifted = np.arange(len(problem.network.source_ids)) == (
        problem.pumping.source if problem.pumping else -1
    )
    return scenarios_of(problem).source_head_m + is_lifted * np.asarray(head_m)[..., None, None]


def node_heads(problem: Problem, solved: Design | States) -> Array:
    """The head at the junctions and then at the sources, in each case or state."""
    if isinstance(solved, States):
        source_m = solved.source_head_m
    else:
        source_m = source_heads(problem, solved.head_m)[..., : solved.pressure_m.shape[-2], :]
        tanks = problem.network.tanks
        raised_m = tank_shapes(problem, solved.diameter_m[..., None, :])[0] - tanks.bottom_m
        source_m[..., tanks.node - len(problem.network.junction_ids)] += raised_m
    return np.concatenate([solved.pressure_m + problem.network.elevation_m, source_m], axis=-1)


def pressures(problem: Problem, head_m: Array) -> Array:
    """From the heads at all nodes. A valve that is set to a limit must not miss it by rounding."""
    elevation_m = problem.network.elevation_m
    return (head_m[..., : len(elevation_m)] - elevation_m).round(7)


def tank_levels(problem: Problem, source_head_m: Array, diameter_m: Array, head_m: Array) -> Array:
    """The level (..., tanks) in each tank. The pumping head raises a tank whole."""
    network = problem.network
    tanks = network.tanks.node - len(network.junction_ids)
    is_lifted = tanks == (problem.pumping.source if problem.pumping else -1)
    return source_head_m[..., tanks] - tank_shapes(problem, diameter_m)[0] - is_lifted * head_m


def reserve_levels(problem: Problem, diameter_m: Array) -> Array:
    """The level (..., tanks) at which each tank holds only its reserve, if it has one."""
    tanks, storage = problem.network.tanks, problem.storage
    area_m2 = tank_shapes(problem, diameter_m)[1]
    reserve_m3 = storage.reserve_m3 * storage.is_sized if storage else 0
    return tanks.min_level_m + reserve_m3 / np.where(area_m2 > 0, area_m2, np.inf)


def bores(problem: Problem, diameter_m: Array) -> Array:
    """The diameter (..., links) of each pipe that can carry water; 0 for any other link."""
    network = problem.network
    carries = network.is_pipe & (network.is_open | network.is_controlled)
    carries[problem.sized[problem.optional]] = True
    bore_m = np.empty((*diameter_m.shape[:-1], len(carries)))
    bore_m[:] = network.diameter_m
    if problem.works:
        diameter_m = solved_pipes(problem, diameter_m)[0]
    bore_m[..., problem.sized] = diameter_m
    bore_m[..., ~carries] = 0
    return bore_m


def water_velocity(problem: Problem, diameter_m: Array, flow_m3_s: Array) -> Array:
    """Flow over area (..., states, links), signed; NaN for all but open, built pipes."""
    network = problem.network
    bore_m = bores(problem, diameter_m)
    velocity_m_s = flow_m3_s / np.where(bore_m > 0, pi / 4 * bore_m**2, np.nan)[..., None, :]
    if network.needs_epanet or network.schedule.dynamics:  # it gives a shut link no flow at all
        velocity_m_s[(flow_m3_s == 0) & network.may_close] = np.nan
    return velocity_m_s


def with_slow_duplicates(problem: Problem, diameter_m: Array, velocity_m_s: Array) -> Array:
    """An equivalent pipe has the velocity of the faster of its pair. The other may be too slow."""
    if problem.works and (least_m_s := np.max(problem.limits.min_water_velocity_m_s)):
        option = pipe_decisions(problem).nearest(diameter_m[..., : len(problem.sized)])
        slower = problem.works.options.slower[np.arange(len(problem.sized)), option]
        faster_m_s = velocity_m_s[..., problem.sized]
        slower_m_s = faster_m_s * slower[..., None, :]
        is_slow = np.abs(slower_m_s) < least_m_s
        velocity_m_s[..., problem.sized] = np.where(is_slow, slower_m_s, faster_m_s)
    return velocity_m_s


@np.errstate(all="ignore")  # pumps and valves have no length
def fastest_velocity(problem: Problem, diameter_m: Array) -> Array | None:
    """The water velocity (designs, cases, links) at which each pipe loses the most allowed."""
    if not np.isfinite(problem.limits.max_headloss_m_km).any():
        return None
    bore_m = bores(problem, diameter_m)
    flow_m3_s = most_flows(problem, design_resistance(problem, diameter_m)).transpose(2, 0, 1)
    return np.fmin(flow_m3_s / (pi / 4 * bore_m[:, None] ** 2), np.inf)


@np.errstate(all="ignore")
def most_flows(problem: Problem, pipes: Resistance) -> Array:
    """The same as flows (cases, links, columns)."""
    limits_m_km = np.asarray(stated_limits(problem).max_headloss_m_km)
    found = np.full((len(limits_m_km), *pipes.friction.shape), np.inf)
    for limit_m_km in np.unique(limits_m_km[np.isfinite(limits_m_km)]):
        most_m = limit_m_km * problem.network.length_m / 1000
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
def unit_headloss(problem: Problem, diameter_m: Array, flow_m3_s: Array) -> Array:
    """What each pipe (..., states, links) loses, in m/km, with its minor loss."""
    pipes = design_resistance(problem, np.atleast_2d(diameter_m))
    flows = flow_m3_s.reshape(-1, *flow_m3_s.shape[-2:]).transpose(1, 2, 0).copy()
    loss_m = head_loss(pipes, flows)[0].transpose(2, 0, 1).reshape(flow_m3_s.shape)
    return 1000 * loss_m / problem.network.length_m
