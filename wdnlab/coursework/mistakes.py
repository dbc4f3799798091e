"""The usual mistakes. Each is a wrong version of a function, under a hint that gives no code."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from wdnlab.economics import energy_cost_per_m as energy
from wdnlab.economics import pwf
from wdnlab.model import Limits, SwarmSettings
from wdnlab.objective import count_violations
from wdnlab.pso import Swarm, discretize, particle_velocity_limit, pso_step, snap

Mistakes = dict[str, Callable[..., Any]]

NEARLY = "This is close. Use the equation's own constants, and do not round."
FAULTS = {  # by a pattern in the fault's words
    "^None$": "Nothing was returned. Every way through the function must end in a return.",
    r"for \^|bitwise_xor": "In Python a power is written **, and not ^.",
    "truth value of an array": (
        "This is a whole array, and if, min and max take one number. Use NumPy's own, or a loop."
    ),
}

PWF: Mistakes = {
    "The rates are fractions, such as 0.12, and not per cent.": (
        lambda e1, e2, n: pwf(e1 / 100, e2 / 100, n)
    ),
    "The rates are fractions already: they need no turning into per cent.": (
        lambda e1, e2, n: pwf(e1 * 100, e2 * 100, n)
    ),
    "The two rates seem to have changed places.": lambda e1, e2, n: pwf(e2, e1, n),
    "The first bill is paid after a year, so it is discounted too.": (
        lambda e1, e2, n: pwf(e1, e2, n) * (1 + e1)
    ),
    "The first bill is 1: the price rises only after it.": (
        lambda e1, e2, n: pwf(e1, e2, n) * (1 + e2)
    ),
    "The price of energy rises, at the escalation rate.": lambda e1, e2, n: pwf(e1, 0, n),
    "There is one year too few.": lambda e1, e2, n: pwf(e1, e2, n - 1),
    "There is one year too many.": lambda e1, e2, n: pwf(e1, e2, n + 1),
    "Equal rates need the equation's second form.": (
        lambda e1, e2, n: pwf(e1, e2, n) if e1 != e2 else None
    ),
}

ENERGY: Mistakes = {
    "The efficiency is a fraction, such as 0.75, and not per cent.": lambda *x: 100 * energy(*x),
    "Nothing here is in per cent.": lambda *x: energy(*x) / 100,
    "The price is for a kWh, so the power must be in kW, not W.": lambda *x: 1000 * energy(*x),
    "The flow is in m3/s, and 9.81 Q is in kW already.": lambda *x: energy(*x) / 1000,
    "A less efficient pump uses more energy, not less.": lambda q, e, *x: energy(q, 1 / e, *x),
    "The pump's efficiency is missing.": lambda q, e, *x: energy(q, 1, *x),
    "Water weighs 9.81 kN a cubic metre.": lambda *x: energy(*x) / 9.81,
    "This is one year's bill. What turns it into all the years'?": lambda *x: energy(*x) / x[-1],
    "The paper prints a factor of n years, but PWF has summed them.": lambda *x: 20 * energy(*x),
}

DISCRETIZE: Mistakes = {
    "A tie goes down, to the smaller choice; yours goes up.": (
        lambda value, choices: -discretize(-value, np.negative(choices))
    ),
    "This always rounds down. The nearest choice may lie above.": (
        lambda value, choices: max([choices[0], *(c for c in choices if c <= value)])
    ),
    "This always rounds up. The nearest choice may lie below.": (
        lambda value, choices: min([choices[-1], *(c for c in choices if c >= value)])
    ),
    "Return the choice itself, and not its place in the list.": (
        lambda value, choices: list(choices).index(discretize(value, choices))
    ),
    "A value beyond the ends takes the nearer end.": (
        lambda value, choices: (
            discretize(value, choices) if choices[0] <= value <= choices[-1] else None
        )
    ),
}


def _strict(pressures: Any, velocities: Any, limits: Limits) -> Any:
    """Any wrong answer, where a value lies on a limit."""
    low, high, slow, fast, _ = vars(limits).values()
    is_on = np.isin(pressures, [low, high]).any() or np.isin(np.abs(velocities), [slow, fast]).any()
    return None if is_on else count_violations(pressures, velocities, limits)


def _signed(pressures: Any, velocities: Any, limits: Limits) -> Any:
    velocities = np.array(velocities, dtype=float)
    is_bad = (velocities < limits.min_water_velocity_m_s) | (
        velocities > limits.max_water_velocity_m_s
    )
    return count_violations(pressures, [], limits) + is_bad.sum()


COUNT: Mistakes = {
    "A water velocity is signed. The limits are on its size, whichever way it flows.": _signed,
    "A value exactly on a limit is no violation.": _strict,
    "Pressure has a maximum too.": (
        lambda p, v, limits: count_violations(p, v, replace(limits, max_pressure_m=inf))
    ),
    "Water can be too slow, as well as too fast.": (
        lambda p, v, limits: count_violations(p, v, replace(limits, min_water_velocity_m_s=0))
    ),
    "The pipes count, as well as the nodes.": lambda p, v, limits: count_violations(p, [], limits),
    "Say how many limits are broken, and not just whether any is.": (
        lambda p, v, limits: min(int(count_violations(p, v, limits)), 1)
    ),
}


def _step(velocity: Callable[..., Any], position: Callable[..., Any]) -> Callable[..., Swarm]:
    """A step that takes its new velocity, and then its new position, from the true trace."""

    def step(swarm: Swarm, settings: SwarmSettings, r1: Any, r2: Any) -> Swarm:
        _, trace = pso_step(swarm, settings, r1, r2)
        v = velocity(trace, particle_velocity_limit(swarm.space, settings))
        return swarm._replace(position=position(swarm, v), particle_velocity=v)

    return step


def _moved(swarm: Swarm, v: Any) -> Any:
    return snap(swarm.position + v, swarm.space)


def _with(**changes: Any) -> Callable[..., Any]:
    return lambda swarm, settings, r1, r2: pso_step(swarm, replace(settings, **changes), r1, r2)


STEP: Mistakes = {
    "There is no clamp: a particle velocity must stay within Vmax.": (
        _step(lambda trace, _: trace.unclamped, _moved)
    ),
    "The clamp has two sides: -Vmax as well as Vmax.": (
        _step(lambda trace, v_max: np.minimum(trace.unclamped, v_max), _moved)
    ),
    "x + v is seldom on sale. It must be snapped to the nearest design.": (
        _step(lambda trace, _: trace.clamped, lambda swarm, v: swarm.position + v)
    ),
    "The move is by the new particle velocity, not the old one.": (
        _step(
            lambda trace, _: trace.clamped, lambda swarm, _: _moved(swarm, swarm.particle_velocity)
        )
    ),
    "The pulls point away from P and G. Check their signs.": (
        lambda swarm, settings, r1, r2: pso_step(swarm, settings, -r1, -r2)
    ),
    "r1 goes with P, and r2 with G.": lambda swarm, settings, r1, r2: pso_step(
        swarm, settings, r2, r1
    ),
    "The swarm must keep its new particle velocity, for the next step's inertia.": (
        lambda swarm, *rest: pso_step(swarm, *rest)[0]._replace(
            particle_velocity=swarm.particle_velocity
        )
    ),
    "The old particle velocity is weighted by the inertia, w.": _with(inertia=1),
    "The inertia term is missing.": _with(inertia=0),
    "The pull of the particle's own best is missing.": _with(cognitive=0),
    "The pull of the global best is missing.": _with(social=0),
}

MISTAKES = {
    "pwf": PWF,
    "energy_cost_per_m": ENERGY,
    "discretize": DISCRETIZE,
    "pso_step": STEP,
    "count_violations": COUNT,
}
