"""What the pumps really do. A timetable can say "on" while EPANET lets no water through.

So a pump that is on must deliver water, and none of it may go into a full tank. Its flow then
starts just as often as the timetable says.
"""

from dataclasses import replace
from math import nan

import numpy as np

from wdnlab.evaluation.limits import tank_outflows
from wdnlab.evaluation.steps import simulated_steps
from wdnlab.model import (
    LEAST,
    MOST,
    Array,
    Design,
    Ints,
    Kind,
    Limit,
    Mask,
    Model,
    Quantity,
    Relaxed,
    States,
    joined,
)
from wdnlab.model.scenarios import CaseKind
from wdnlab.model.units import DAY_S, HOUR_S
from wdnlab.search.pump_hours import (
    FULL_M,
    PUMP_FLOW,
    SPILL,
    count_starts,
    filled_by_scheduled,
    hours_on,
    scheduled_links,
)

TRICKLE_M3_S = 1e-4  # a pump that delivers less is running against a closed valve
IDLE = "{place}: it is on, but delivers no water, as a tank is full or a valve is shut"
SPILT = "{place}: the tank is full, but a pump still sends it {value}"
CURE = (
    "A pump must stop before its tank is full, and may run only while its valves are open. Allow "
    "more --max-starts, give the tank more volume, or take out any controls that shut a valve."
)


def with_running_limits(model: Model, is_every_day: bool) -> Model:
    """They apply on the later days only if the user has asked for those days."""
    kinds: tuple[CaseKind, ...] = ("simulation", "continued") if is_every_day else ("simulation",)
    flow = Quantity("flow", "pump", "flow", _flow_while_on, metres=1000)
    spill = Quantity("inflow", "tank", "flow", _pumped_into_full_tanks, metres=100)
    model = model.with_limit(Limit(PUMP_FLOW, flow, LEAST, TRICKLE_M3_S, kinds, IDLE, CURE))
    model = model.with_limit(Limit(SPILL, spill, MOST, TRICKLE_M3_S, kinds, SPILT, CURE))
    if is_every_day or "continued" not in model.scenarios.kinds:
        return model
    clause = "on a later day a pump is on while it delivers no water, or while its tank is full"
    reason = (
        "It then needs a level switch, and may start more often. With --days 7, the schedule "
        "must avoid this."
    )
    later = Relaxed(PUMP_FLOW, (), clause, reason, concerns=_fails_later)
    return replace(model, relaxed=(*model.relaxed, later))


def _is_on(model: Model, states: States) -> Mask:
    """The timetable (states, scheduled pumps). The very last step takes no time, so none is on."""
    is_on = hours_on(model, states.choices[0])
    hour = states.time_s // HOUR_S % is_on.shape[1]
    ends_s = np.array([case.end_s for case in model.scenarios.cases])
    is_last = states.time_s >= ends_s[model.scenarios.case[states.scenario]]
    return is_on.T[hour] & ~is_last[:, None]


def _flow_while_on(model: Model, states: States) -> Array:
    """Of each pump (states, pumps); NaN while it is off, and if its hours are not chosen."""
    scheduled = scheduled_links(model)
    flow_m3_s = np.full(states.flow_m3_s.shape, nan)
    flow_m3_s[:, scheduled] = np.where(_is_on(model, states), states.flow_m3_s[:, scheduled], nan)
    return flow_m3_s[:, model.network.kind == Kind.PUMP]


def _pumped_into_full_tanks(model: Model, states: States) -> Array:
    """EPANET loses that water, if the tank may overflow or if a pump ends at the tank itself."""
    is_full = states.level_m >= model.network.tanks.max_level_m - FULL_M
    is_pumped = _is_on(model, states) @ filled_by_scheduled(model)
    return np.where(is_full & is_pumped, -tank_outflows(model, states), 0)


def _fails_later(model: Model, design: Design) -> bool:
    if not design.critical or "continued" not in model.scenarios.kinds:
        return False
    later = model.scenarios.kinds.index("continued")
    least_m3_s, spilt_m3_s = (design.critical[name].value[later] for name in (PUMP_FLOW, SPILL))
    return bool((least_m3_s < TRICKLE_M3_S).any() or (spilt_m3_s > TRICKLE_M3_S).any())


def real_starts(model: Model, design: Design) -> Ints:
    """How often the flow of each scheduled pump starts in the first day, round the clock."""
    steps = joined(*simulated_steps(model, design))
    is_in_the_day = steps.time_s < min(DAY_S, model.network.schedule.duration_s)
    is_flowing = steps.flow_m3_s[is_in_the_day][:, scheduled_links(model)] >= TRICKLE_M3_S
    return count_starts(is_flowing.T)
