"""The particle swarm (Eqs. 14 to 24).

A particle's position is a design: a diameter for each pipe, then the pumping head H, all in m.
Arrays have a row for each particle. Further leading axes fly several swarms side by side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.model import Array, Mask, Problem, SwarmSettings

TIE_M = 1e-9  # a value this near the midpoint of two sizes is a tie, however it was rounded
DELTA = 0.2  # Eq. 24's share of the range, where the settings give no limit


class Space(NamedTuple):
    """Where a swarm may fly."""

    low: Array  # (pipes + 1,) D_min for each pipe, or 0 if it may be left unbuilt; then H_min
    high: Array  # D_max, then H_max
    diameters_m: Array  # the sizes on sale
    heads_m: Array | None = None  # the pumps' heads; None where H is continuous


class Swarm(NamedTuple):
    space: Space
    position: Array  # X (particles, pipes + 1)
    particle_velocity: Array  # V
    personal_best: Array  # P
    personal_score: Array  # F_P (particles,)
    global_best: Array  # G (1, pipes + 1)
    global_score: Array  # C_TGG (1,)
    global_feasible: Mask  # (1,) False until a feasible particle replaces the initial G
    iteration: int = 0


class Trace(NamedTuple):
    """The working of one step, for every particle and coordinate."""

    inertia_weight: float  # w
    r1: Array
    r2: Array
    inertia: Array  # w v
    cognitive: Array  # c1 r1 (p - x)
    social: Array  # c2 r2 (g - x)
    unclamped: Array  # their sum (Eqs. 15 and 22)
    limit: Array  # (pipes + 1,) V_max (Eqs. 16 and 23)
    clamped: Array  # the new particle velocity
    unsnapped: Array  # x + v (Eqs. 17 and 21)
    snapped: Array  # the new position (Eq. 19)


def discretize(value: ArrayLike, choices: ArrayLike) -> Array:
    """The nearest of the choices, which are in rising order; a tie goes down (Eq. 19).

    >>> discretize([90, 125, 126, 900], [100, 150, 200]).tolist()
    [100, 100, 150, 200]
    """
    choices = np.asarray(choices)
    midpoints = (choices[:-1] + choices[1:]) / 2
    passed = np.less.outer(midpoints + TIE_M, value).sum(axis=0, dtype=np.int16)
    return choices.take(passed)


def pso_step(
    swarm: Swarm, settings: SwarmSettings, r1: ArrayLike, r2: ArrayLike
) -> tuple[Swarm, Trace]:
    """Move every particle once (Eqs. 15 to 17 and 21 to 23), and show the working.

    `r1` and `r2` lie between 0 and 1: one number, or one for each particle and coordinate.
    """
    x, w = swarm.position, inertia_weight(settings, swarm.iteration)
    r1, r2 = np.broadcast_to(r1, x.shape), np.broadcast_to(r2, x.shape)
    inertia = w * swarm.particle_velocity
    cognitive = settings.cognitive * r1 * (swarm.personal_best - x)
    social = settings.social * r2 * (swarm.global_best - x)
    unclamped = inertia + cognitive + social
    limit = particle_velocity_limit(swarm.space, settings)
    clamped = np.minimum(np.maximum(unclamped, -limit), limit)
    unsnapped = x + clamped
    snapped = snap(unsnapped, swarm.space)
    trace = Trace(
        w, r1, r2, inertia, cognitive, social, unclamped, limit, clamped, unsnapped, snapped
    )
    moved = swarm._replace(
        position=snapped, particle_velocity=clamped, iteration=swarm.iteration + 1
    )
    return moved, trace


def update_bests(
    swarm: Swarm, score: Array, feasible: Mask, follow_infeasible: bool = False
) -> Swarm:
    """A particle that beats its P replaces it, and the best feasible one that beats G replaces G.

    With `follow_infeasible`, any particle may replace G until a feasible one has.
    """
    better = score < swarm.personal_score
    found = swarm.global_feasible | feasible.any(axis=-1, keepdims=True)
    eligible = np.where(feasible | (follow_infeasible & ~found), score, np.inf)
    leader = eligible.argmin(axis=-1, keepdims=True)
    leader_score = eligible.min(axis=-1, keepdims=True)
    leader_position = np.take_along_axis(swarm.position, leader[..., None], axis=-2)
    replaced = (leader_score < swarm.global_score) | (found & ~swarm.global_feasible)
    return swarm._replace(
        personal_best=np.where(better[..., None], swarm.position, swarm.personal_best),
        personal_score=np.where(better, score, swarm.personal_score),
        global_best=np.where(replaced[..., None], leader_position, swarm.global_best),
        global_score=np.where(replaced, leader_score, swarm.global_score),
        global_feasible=found,
    )


def start_swarm(
    space: Space, settings: SwarmSettings, worst_score: float, r: Array, r_velocity: ArrayLike = 0.5
) -> Swarm:
    """Scatter particles by the draws `r` (Eqs. 14 and 20), with the paper's first P and G.

    P starts at the widest pipes and the lowest head, and G at the narrowest pipes and the highest
    head. Both are given `worst_score`, C_TGmax, without being solved.
    """
    position = snap(space.low + r * (space.high - space.low), space)
    limit = particle_velocity_limit(space, settings) if settings.random_start else 0.0
    zeros, first = np.zeros_like(position), np.s_[..., :1, :]
    return Swarm(
        space=space,
        position=position,
        particle_velocity=zeros + (2 * np.asarray(r_velocity) - 1) * limit + 0.0,
        personal_best=zeros + np.append(space.high[:-1], space.low[-1]),
        personal_score=zeros[..., 0] + worst_score,
        global_best=zeros[first] + np.append(space.low[:-1], space.high[-1]),
        global_score=zeros[first][..., 0] + worst_score,
        global_feasible=zeros[first][..., 0].astype(bool),
    )


def search_space(problem: Problem) -> Space:
    sizes_m, pumping = problem.sizes.diameter_m, problem.pumping
    heads_m = pumping.heads_m if pumping and pumping.pumps else None
    head_range = (pumping.min_head_m, pumping.max_head_m) if pumping else (0.0, 0.0)
    low_head, high_head = head_range if heads_m is None else heads_m[[0, -1]]
    low = np.append(np.where(problem.optional, 0.0, sizes_m[0]), low_head)
    high = np.append(np.full(len(problem.sized), sizes_m[-1]), high_head)
    return Space(low, high, sizes_m, heads_m)


def snap(position: Array, space: Space) -> Array:
    """The nearest design that can be bought: each pipe to a size, and H to a pump or its range."""
    inside = np.minimum(np.maximum(position, space.low), space.high)
    snapped = discretize(inside, np.append(0.0, space.diameters_m))
    head_m = inside[..., -1]
    snapped[..., -1] = head_m if space.heads_m is None else discretize(head_m, space.heads_m)
    return snapped


def inertia_weight(settings: SwarmSettings, iteration: int) -> float:
    """w for the step that leaves an iteration: constant, or falling to its final value.

    >>> falling = SwarmSettings(inertia=0.9, final_inertia=0.4, iterations=11)
    >>> [round(inertia_weight(falling, t), 2) for t in (0, 5, 10)]
    [0.9, 0.65, 0.4]
    """
    if settings.final_inertia is None:
        return settings.inertia
    elapsed = min(iteration / max(settings.iterations - 1, 1), 1)
    return settings.inertia + elapsed * (settings.final_inertia - settings.inertia)


def particle_velocity_limit(space: Space, settings: SwarmSettings) -> Array:
    """V_max for each coordinate: as set, or else a share of its range (Eq. 24)."""
    limit = DELTA * (space.high - space.low)
    limit[:-1] = settings.max_diameter_step_m or np.maximum(limit[:-1], _widest_gap(space))
    limit[-1] = settings.max_head_step_m or limit[-1]
    return limit


def _widest_gap(space: Space) -> float:
    """A particle slower than half this could never leave some size."""
    return float(np.diff(space.diameters_m, prepend=space.low[:-1].min()).max())
