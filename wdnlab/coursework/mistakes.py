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

NEARLY = "Your answer is close. Use the exact constants of the equation, and do not round."
FAULTS = {  # by a pattern in the fault's words
    "^None$": "Nothing was returned. Every path through your function must end with a return.",
    r"for \^|bitwise_xor": "In Python, write a power as a ** b, not as a ^ b.",
    "truth value of an array": (
        "You gave a whole array to if, min or max, which compare single numbers. "
        "Use a NumPy function or a loop."
    ),
}

PWF: Mistakes = {
    "The rates are fractions: 0.12 means 12 per cent. Do not divide them by 100.": (
        lambda e1, e2, n: pwf(e1 / 100, e2 / 100, n)
    ),
    "The equation uses the rates as fractions. Do not multiply them by 100.": (
        lambda e1, e2, n: pwf(e1 * 100, e2 * 100, n)
    ),
    "The discount rate and the escalation rate seem to be swapped.": lambda e1, e2, n: pwf(
        e2, e1, n
    ),
    "The first bill is paid after one year, so it is discounted too.": (
        lambda e1, e2, n: pwf(e1, e2, n) * (1 + e1)
    ),
    "The first bill is 1. The price starts to rise in the second year.": (
        lambda e1, e2, n: pwf(e1, e2, n) * (1 + e2)
    ),
    "The escalation rate is missing. The price of energy rises every year.": lambda e1, e2, n: pwf(
        e1, 0, n
    ),
    "Your function counts one year too few.": lambda e1, e2, n: pwf(e1, e2, n - 1),
    "Your function counts one year too many.": lambda e1, e2, n: pwf(e1, e2, n + 1),
    "Equal rates need the second form of the equation.": (
        lambda e1, e2, n: pwf(e1, e2, n) if e1 != e2 else None
    ),
}

ENERGY: Mistakes = {
    "The efficiency is a fraction: 0.75 means 75 per cent. Do not divide it by 100.": lambda *x: (
        100 * energy(*x)
    ),
    "Your answer is 100 times too small. No input is a percentage.": lambda *x: energy(*x) / 100,
    "The price is per kWh, so the power must be in kW, not W.": lambda *x: 1000 * energy(*x),
    "The flow is in m3/s, so 9.81 Q is already in kW. Do not divide by 1000.": lambda *x: (
        energy(*x) / 1000
    ),
    "A less efficient pump uses more energy, not less.": lambda q, e, *x: energy(q, 1 / e, *x),
    "The pump's efficiency is missing.": lambda q, e, *x: energy(q, 1, *x),
    "The factor 9.81 is missing. Water weighs 9.81 kN per cubic metre.": lambda *x: (
        energy(*x) / 9.81
    ),
    "Your answer is the bill for one year. Which input covers all the years?": lambda *x: (
        energy(*x) / x[-1]
    ),
    "The paper prints a factor of n years. Leave it out: PWF sums the years.": lambda *x: (
        20 * energy(*x)
    ),
}

DISCRETIZE: Mistakes = {
    "A value exactly halfway must go to the smaller choice, not to the larger one.": (
        lambda value, choices: -discretize(-value, np.negative(choices))
    ),
    "Your function always rounds down. The nearest choice may be above the value.": (
        lambda value, choices: max([choices[0], *(c for c in choices if c <= value)])
    ),
    "Your function always rounds up. The nearest choice may be below the value.": (
        lambda value, choices: min([choices[-1], *(c for c in choices if c >= value)])
    ),
    "Return the choice itself, not its index in the list.": (
        lambda value, choices: list(choices).index(discretize(value, choices))
    ),
    "A value outside the range of the choices must go to the first or the last choice.": (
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
    "A water velocity can be negative. The limits apply to its absolute value.": _signed,
    "A value exactly on a limit is not a violation.": _strict,
    "The pressure has a maximum as well as a minimum.": (
        lambda p, v, limits: count_violations(p, v, replace(limits, max_pressure_m=inf))
    ),
    "The water velocity has a minimum as well as a maximum.": (
        lambda p, v, limits: count_violations(p, v, replace(limits, min_water_velocity_m_s=0))
    ),
    "Count the violations in the pipes as well as at the nodes.": lambda p, v, limits: (
        count_violations(p, [], limits)
    ),
    "Return the number of broken limits, not just True or False.": (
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
    "The particle velocity is not limited. It must stay between -Vmax and Vmax.": (
        _step(lambda trace, _: trace.unclamped, _moved)
    ),
    "The limit on the particle velocity has two sides: -Vmax as well as Vmax.": (
        _step(lambda trace, v_max: np.minimum(trace.unclamped, v_max), _moved)
    ),
    "x + v is usually not in the catalogue. It must be rounded to the nearest size.": (
        _step(lambda trace, _: trace.clamped, lambda swarm, v: swarm.position + v)
    ),
    "Move each particle by its new particle velocity, not by its old one.": (
        _step(
            lambda trace, _: trace.clamped, lambda swarm, _: _moved(swarm, swarm.particle_velocity)
        )
    ),
    "Your particles are pushed away from p and g. Check the signs of p - x and g - x.": (
        lambda swarm, settings, r1, r2: pso_step(swarm, settings, -r1, -r2)
    ),
    "r1 and r2 are swapped. Use r1 with p, and r2 with g.": lambda swarm, settings, r1, r2: (
        pso_step(swarm, settings, r2, r1)
    ),
    "The swarm must keep its new particle velocity, because the next step uses it.": (
        lambda swarm, *rest: pso_step(swarm, *rest)[0]._replace(
            particle_velocity=swarm.particle_velocity
        )
    ),
    "Multiply the old particle velocity by the inertia weight w.": _with(inertia=1),
    "The inertia term is missing.": _with(inertia=0),
    "The pull towards the personal best p is missing.": _with(cognitive=0),
    "The pull towards the global best g is missing.": _with(social=0),
}

MISTAKES = {
    "pwf": PWF,
    "energy_cost_per_m": ENERGY,
    "discretize": DISCRETIZE,
    "pso_step": STEP,
    "count_violations": COUNT,
}
