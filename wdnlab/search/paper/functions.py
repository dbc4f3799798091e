"""The five functions as one record, so that any of them can be replaced by your own."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial, wraps
from inspect import signature
from itertools import zip_longest
from math import isclose, isfinite
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wdnlab.economics import energy_cost_per_m, pwf
from wdnlab.model import Array, Economics, InputError, Limits, Model, SwarmSettings, map_arrays
from wdnlab.objective import count_violations
from wdnlab.pso import Swarm, Trace, discretize, pso_step, snap
from wdnlab.scripts import (
    Script,
    ScriptError,
    definitions,
    guarded,
    is_empty,
    place_of,
    read_script,
)

Function = Callable[..., Any]
MISFITS = ScriptError, TypeError, ValueError, AttributeError  # of a function for simpler arguments


class Functions(NamedTuple):
    """The five functions of the paper's method. To replace one: `Functions(discretize=my_own)`."""

    pwf: Function = pwf
    energy_cost_per_m: Function = energy_cost_per_m
    discretize: Function = discretize
    pso_step: Function = pso_step
    count_violations: Function = count_violations

    @property
    def replaced(self) -> list[str]:
        return [name for name in self._fields if getattr(self, name) is not getattr(OURS, name)]


OURS = Functions()


def load_functions(path: str | Path) -> Functions:
    """Return the five `Functions`. Each one that the Python file defines replaces wdnlab's."""
    if not (own := own_functions(read_script(path), OURS._fields)):
        raise InputError(f"{path} defines none of {', '.join(OURS._fields)}. Write one or more.")
    return Functions(**own)


def own_functions(script: Script, wanted: Iterable[str]) -> dict[str, Function]:
    """The wanted functions that a script has written: not ours imported, and not left empty."""
    names = definitions(script)
    return {
        name: guarded(script, names[name])
        for name in wanted
        if callable(names.get(name))
        and not str(getattr(names[name], "__module__", "")).startswith("wdnlab.")
        and not is_empty(script, names[name])
    }


def with_discretize(function: Function, ours: Function = discretize) -> Function:
    """A `pso_step` that takes a `discretize` is given this one."""
    takes_it = "discretize" in signature(function).parameters
    return wraps(function)(partial(function, discretize=ours)) if takes_it else function


def unused(model: Model, functions: Functions) -> list[str]:
    """The replaced functions that nothing here calls."""
    is_pumped = bool(model.pumping and model.pumping.economics)
    is_called = {"pwf": is_pumped or model.cost_per_kwh, "energy_cost_per_m": is_pumped}
    return [name for name in functions.replaced if not is_called.get(name, True)]


def with_checked_functions(model: Model, functions: Functions) -> tuple[Model, Functions]:
    """The problem at these functions' prices, and the functions with their answers checked."""
    if functions == OURS:
        return model, functions
    step = with_discretize(functions.pso_step, partial(_discretized, functions.discretize))
    if functions.pso_step is not pso_step:
        step = partial(_stepped, step)
    count = partial(_counted, functions.count_violations)
    return _repriced(model, functions), functions._replace(pso_step=step, count_violations=count)


def _repriced(model: Model, functions: Functions) -> Model:
    """Costs are scaled, so that right functions keep the rounding of a printed E_h."""

    def worth(some: Functions, terms: Economics) -> float:
        return _number(some.pwf, terms.discount_rate, terms.escalation_rate, terms.years)

    def per_m(some: Functions, terms: Economics) -> float:
        return _number(some.energy_cost_per_m, *terms.running, worth(some, terms))

    def scaled(cost: float, price: Callable[..., float], terms: Economics) -> float:
        theirs, ours = price(functions, terms), price(OURS, terms)
        if isclose(theirs, ours):
            return cost
        return cost * theirs / ours if ours else theirs

    if (pumping := model.pumping) and pumping.economics:
        cost = scaled(pumping.energy_cost_per_m, per_m, pumping.economics)
        model = replace(model, pumping=replace(pumping, energy_cost_per_m=cost))
    if (run := model.simulation) and run.cost_per_kwh and run.economics:
        cost = scaled(run.cost_per_kwh, worth, run.economics)
        model = replace(model, simulation=run._replace(cost_per_kwh=cost))
    return model


def _number(function: Function, *arguments: float) -> float:
    answer = function(*arguments)
    if not isinstance(answer, Real) or not isfinite(answer):
        raise _wrong(function, f"{answer!r:.60}", "a number")
    return float(answer)


def _discretized(function: Function, value: Array, choices: Array) -> Array:
    def nearest(some: Array) -> Any:
        call = function if some.ndim else partial(_or_on_lists, function)
        return call(some.copy()[()], choices.copy())

    answer = _for_all(nearest, value.shape, value)
    if answer is None or not np.isin(answer, choices).all():
        raise _wrong(function, "something else", "one of the choices for each value")
    return answer


def _counted(function: Function, pressure_m: Array, velocity_m_s: Array, limits: Limits) -> Any:
    def count(pressures: Array, velocities: Array, case: Any) -> Any:
        rows = (np.atleast_2d(limit) for limit in vars(limits).values())
        own = [row[case] if len(row) > 1 and not np.ndim(case) else row for row in rows]
        call = function if pressures.ndim > 1 else partial(_count_one, function)
        return call(pressures.copy(), velocities.copy(), Limits(*map(_plainest, own)))

    shape = pressure_m.shape[:-1]
    answer = _for_all(count, shape, pressure_m, velocity_m_s, np.indices(shape)[-1])
    if answer is None or (answer < 0).any() or (answer % 1).any():
        raise _wrong(function, "something else", "a whole number for each design")
    return answer.astype(np.intp)


def _count_one(function: Function, pressures: Array, velocities: Array, limits: Limits) -> Any:
    """A function that expects each limit to be one number gets the places that share them."""
    if not any(map(np.ndim, vars(limits).values())):
        return _or_on_lists(function, pressures, velocities, limits)
    with suppress(*MISFITS):
        if np.ndim(answer := function(pressures.copy(), velocities.copy(), limits)) == 0:
            return answer
    low, high, slow, fast, _ = vars(limits).values()
    nodes = _sharing(pressures, low, high)
    pipes = _sharing(velocities, slow, fast)
    nowhere = np.empty(0), 0.0, np.inf
    answers = [
        _or_on_lists(function, node[0], pipe[0], Limits(*node[1:], *pipe[1:]))
        for node, pipe in zip_longest(nodes, pipes, fillvalue=nowhere)
    ]
    counts = _as_numbers(answers, (len(answers),))
    return None if counts is None else counts.sum()


def _sharing(values: Array, low: Any, high: Any) -> list[tuple[Array, float, float]]:
    """The values that have each pair of limits, and that pair."""
    low, high, _ = np.broadcast_arrays(low, high, values)
    pairs = dict.fromkeys(zip(low.tolist(), high.tolist(), strict=True))
    return [(values[(low == least) & (high == most)], least, most) for least, most in pairs]


def _or_on_lists(function: Function, *arguments: Any) -> Any:
    """A function that fails on arrays is tried on lists, as `wdnlab check` tries it."""
    try:
        return function(*arguments)
    except MISFITS:
        with suppress(*MISFITS):
            return function(*(x.tolist() if isinstance(x, np.ndarray) else x for x in arguments))
        raise


def _plainest(limit: Array) -> Array | float:
    if (limit == limit.flat[0]).all():
        return float(limit.flat[0])
    return limit[0] if len(limit) == 1 else limit


def _for_all(call: Function, shape: tuple[int, ...], *arrays: Any) -> Array | None:
    """One call on whole arrays; or, for a function written for one item, a call for each."""
    try:
        if (answer := _as_numbers(call(*arrays), shape)) is not None:
            return answer
    except MISFITS:
        pass
    answers = [call(*(array[at] for array in arrays)) for at in np.ndindex(shape)]
    answer = _as_numbers(answers, (len(answers),))
    return None if answer is None else answer.reshape(shape)


def _as_numbers(answer: Any, shape: tuple[int, ...]) -> Array | None:
    try:
        numbers = np.asarray(answer, dtype=float)
    except (TypeError, ValueError):
        return None
    return numbers if numbers.shape == shape and np.isfinite(numbers).all() else None


def _stepped(
    function: Function, swarm: Swarm, settings: SwarmSettings, r1: Array, r2: Array
) -> tuple[Swarm, Trace | None]:
    """Someone's step gets a copy of the swarm, and may leave out the trace and the count."""
    copy = map_arrays(lambda x: np.copy(x) if np.ndim(x) else x, swarm)
    answer = function(copy, settings, r1, r2)
    is_pair = isinstance(answer, tuple | list) and len(answer) == 2
    moved, trace = answer if is_pair else (answer, None)
    if not isinstance(moved, Swarm):
        raise _wrong(function, f"{answer!r:.60}", "a swarm, or a swarm and a trace")
    shape = swarm.position.shape
    position, velocity = (_as_numbers(x, shape) for x in (moved.position, moved.particle_velocity))
    if position is None or velocity is None:
        raise _wrong(function, "something else", f"positions and velocities of shape {shape}")
    available = snap(position, swarm.space)
    if not np.allclose(available, position, rtol=0, atol=1e-6):
        raise _wrong(
            function, "a design that is not in the catalogue", "snap(position, swarm.space)"
        )
    moved = swarm._replace(position=available, particle_velocity=velocity)
    moved = moved._replace(iteration=swarm.iteration + 1)
    return moved, _whole(trace, shape) or _worked_out(moved, pso_step(swarm, settings, r1, r2)[1])


def _worked_out(moved: Swarm, ours: Trace) -> Trace | None:
    """Our terms explain someone's step, if they add up to its particle velocities."""
    is_same = np.allclose(moved.particle_velocity, ours.clamped, rtol=1e-6, atol=1e-9)
    return ours._replace(snapped=moved.position) if is_same else None


def _whole(trace: Any, shape: tuple[int, ...]) -> Trace | None:
    """A trace with every term in the shape that ours has; or None, if it cannot be."""
    try:
        full = Trace._make([float(trace[0]), *(np.broadcast_to(x, shape) + 0.0 for x in trace[1:])])
    except (TypeError, ValueError, LookupError):
        return None
    return full._replace(limit=full.limit[0])


def _wrong(function: Function, what: str, wanted: str) -> ScriptError:
    return ScriptError(f"{place_of(function)} returned {what}. It must return {wanted}.")
