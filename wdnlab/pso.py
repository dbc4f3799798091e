"""The particle swarm (Eqs. 14 to 24).

A particle's position is a design: a diameter for each pipe, then the pumping head H, all in m.
Each array has a row for each particle, and a column for each coordinate.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wdnlab.basics import Array, Mask, notebook_html
from wdnlab.settings import SwarmSettings
from wdnlab.space import Choices, Space

DELTA = 0.2  # Eq. 24's share of the range, where the settings give no limit
TIE = 1e-8  # of the gap between two choices: this near its middle is a tie, however it was rounded


class Swarm(NamedTuple):
    """The state of a swarm: each particle's position X and velocity V, and the bests P and G.

    `personal_score` is the penalised objective F of each P, and `global_score` is F of G.
    """

    space: Space
    position: Array  # X (particles, coordinates)
    particle_velocity: Array  # V
    personal_best: Array  # P
    personal_score: Array  # F of each P (particles,)
    global_best: Array  # G (1, coordinates)
    global_score: Array  # F of G (1,)
    global_feasible: Mask  # (1,) False until a feasible particle replaces the first G
    iteration: int = 0
    stagnant: int = 0  # the iterations since G last changed

    def _repr_html_(self) -> str:
        return notebook_html(self)


class Trace(NamedTuple):
    """The terms of one step of the swarm, for every particle and coordinate.

    `unclamped` is inertia + cognitive + social, and `clamped` is that sum limited to V_max.
    `unsnapped` is x + v, and `snapped` is x + v rounded to the nearest allowed position.
    """

    inertia_weight: float  # w
    r1: Array
    r2: Array
    inertia: Array  # w v
    cognitive: Array  # c1 r1 (p - x)
    social: Array  # c2 r2 (g - x)
    unclamped: Array  # their sum (Eqs. 15 and 22)
    limit: Array  # (coordinates,) V_max (Eqs. 16 and 23)
    clamped: Array  # the new particle velocity
    unsnapped: Array  # x + v (Eqs. 17 and 21)
    snapped: Array  # the new position (Eq. 19)

    def _repr_html_(self) -> str:
        return notebook_html(self)


def discretize(value: ArrayLike, choices: ArrayLike) -> Array:
    """Round a value to the nearest of the choices. In a tie, take the smaller choice (Eq. 19).

    >>> discretize([90, 125, 126, 900], [100, 150, 200]).tolist()
    [100, 100, 150, 200]
    """
    choices = np.sort(choices)
    midpoints = choices[:-1] + (0.5 + TIE) * (choices[1:] - choices[:-1])
    return choices[np.searchsorted(midpoints, value)]


def pso_step(
    swarm: Swarm,
    settings: SwarmSettings,
    r1: ArrayLike,
    r2: ArrayLike,
    discretize: Callable[..., Array] = discretize,
) -> tuple[Swarm, Trace]:
    """Move every particle once (Eqs. 15 to 17 and 21 to 23). Return the new swarm and a `Trace`.

    `r1` and `r2` are random numbers from 0 to 1. Each is one number, or an array with a number for
    each particle and coordinate.

    >>> swarm = swarm_of(x=252, v=40, p=299.8, g=416.4, choices=[299.8, 366.2, 416.4], v_max=100)
    >>> moved, trace = pso_step(swarm, SwarmSettings(inertia=0.9), r1=0.5, r2=0.5)
    >>> print(trace.unclamped.round(1), trace.clamped, trace.unsnapped, moved.position)
    248.2 100.0 352.0 366.2
    """
    x, v = swarm.position, swarm.particle_velocity
    p, g = swarm.personal_best, swarm.global_best
    c1, c2 = settings.cognitive, settings.social
    r1, r2 = np.full(x.shape, r1), np.full(x.shape, r2)
    w = inertia_weight(settings, swarm.iteration)
    v_max = particle_velocity_limit(swarm.space, settings)

    inertia = w * v
    cognitive = c1 * r1 * (p - x)
    social = c2 * r2 * (g - x)
    total = inertia + cognitive + social  # Eq. 22
    new_v = np.clip(total, -v_max, v_max)  # Eq. 23
    target = x + new_v  # Eq. 21
    new_x = snap(target, swarm.space, discretize)  # Eq. 19

    moved = swarm._replace(position=new_x, particle_velocity=new_v, iteration=swarm.iteration + 1)
    return moved, Trace(w, r1, r2, inertia, cognitive, social, total, v_max, new_v, target, new_x)


def snap(position: Array, space: Space, discretize: Callable[..., Array] = discretize) -> Array:
    """Limit each coordinate of a position to its range, and round it to its nearest choice."""
    allowed = np.asarray(np.clip(position, space.low, space.high), dtype=float)
    for coordinates, choices in space.all_choices:
        allowed[coordinates] = discretize(allowed[coordinates], choices)
    return allowed[()]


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
    """Return V_max for each coordinate. If it is not set, it is a fifth of the range (Eq. 24).

    For a diameter, the default is at least the largest gap between two neighbouring sizes. A
    particle that moves less than half of a gap is rounded back, so it could never cross that gap.
    """
    if space.v_max is not None:
        return space.v_max
    limit = DELTA * (space.high - space.low)
    limit[:-1] = settings.max_diameter_step_m or np.maximum(limit[:-1], space.largest_gap_m)
    limit[-1] = settings.max_head_step_m or limit[-1]
    return limit


def update_bests(
    swarm: Swarm, score: ArrayLike, feasible: ArrayLike = True, follow_infeasible: bool = False
) -> Swarm:
    """Update each particle's best position P, and the swarm's best position G.

    `score` is each particle's penalised objective F. A position replaces P if its F is lower. The
    best feasible position replaces G if its F is lower, or if G is not feasible yet. With
    `follow_infeasible`, an infeasible position may replace G until a feasible one is found.

    >>> swarm = update_bests(swarm_of(x=[[1], [2], [3]]), [9, 4, 1], feasible=[True, True, False])
    >>> swarm.global_best.tolist(), swarm.personal_score.tolist()
    ([[2.0]], [9.0, 4.0, 1.0])
    """
    x, p = swarm.position, swarm.personal_best.copy()
    beats_p = np.less(score, swarm.personal_score)
    p[beats_p] = x[beats_p]
    swarm = swarm._replace(personal_best=p, personal_score=np.fmin(score, swarm.personal_score))

    found = swarm.global_feasible | (np.count_nonzero(feasible) > 0)
    may_lead = np.logical_or(feasible, follow_infeasible & ~found)
    leaders_score = np.where(may_lead, np.fmin(score, inf), inf)  # an F of NaN never leads
    best = [leaders_score.argmin()]  # a list, so that G keeps the shape of a row
    if leaders_score[best] >= swarm.global_score and found == swarm.global_feasible:
        return swarm._replace(stagnant=swarm.stagnant + 1)
    g = x[best] if np.ndim(score) else x  # a swarm may be one particle, with one F
    return swarm._replace(
        global_best=g, global_score=leaders_score[best], global_feasible=found, stagnant=0
    )


def start_swarm(
    space: Space, settings: SwarmSettings, worst_score: float, r: Array, r_velocity: ArrayLike = 0.5
) -> Swarm:
    """Scatter the particles by the random numbers `r` (Eqs. 14 and 20).

    P starts at the largest diameters and the lowest head, and G at the smallest diameters and the
    highest head. The paper does not solve them: it gives both the `worst_score`, C_TGmax.
    """
    position = snap(space.low + r * (space.high - space.low), space)
    limit = particle_velocity_limit(space, settings) if settings.random_start else 0.0
    return Swarm(
        space=space,
        position=position,
        particle_velocity=np.zeros(position.shape) + (2 * np.asarray(r_velocity) - 1) * limit,
        personal_best=np.full(position.shape, [*space.high[:-1], space.low[-1]]),
        personal_score=np.full(len(position), worst_score),
        global_best=np.array([[*space.low[:-1], space.high[-1]]]),
        global_score=np.array([worst_score]),
        global_feasible=np.array([False]),
    )


def swarm_of(
    x: ArrayLike,
    v: ArrayLike = 0,
    p: ArrayLike | None = None,
    g: ArrayLike | None = None,
    choices: ArrayLike = (),
    v_max: ArrayLike = inf,
    low: ArrayLike = -inf,
    high: ArrayLike = inf,
) -> Swarm:
    """Make a swarm from plain numbers in any units, for an example or a test.

    Give one number, a list, or a row for each particle. By default P and G are the positions `x`,
    and their F is infinite. With no `choices`, a coordinate may take any value from `low` to
    `high`.
    """
    x, v, p, g, choices, v_max, low, high = (
        np.array(x if value is None else value, dtype=float)
        for value in (x, v, p, g, choices, v_max, low, high)
    )
    x, v, p = map(np.array, np.broadcast_arrays(x, v, p, g)[:3])
    for_all = (Choices(..., choices),) if choices.size else ()
    space = Space(low, high, choices, own_choices=for_all, v_max=v_max)
    return Swarm(space, x, v, p, np.array(inf), g, np.array([inf]), np.array([False]))
