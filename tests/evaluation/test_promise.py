"""The promise: what is called feasible passes a plain EPANET loop over every scenario.

The loop is written here. It replays the saved file up to each step, and only then starts a fire
or closes a pipe, so it shares nothing with the way that wdnlab reaches those states.
"""

from math import inf

import numpy as np
import pytest
from plain_epanet import opened
from quick_set import slow_except
from towns import faults, plain_run, random_town

from wdnlab import designed_inp, optimize, verify

MINIMUM_M, FIRE_L_S, FIRE_M, OUTAGE_M, DAYS = 20, 9, 14, 10, 2
VALVES = "PRV 30", "TCV 20", "FCV 4"


def town_with_a_valve(seed):
    """A random town, with a crest that draws nothing and a zone behind a valve."""
    zone = f"""[JUNCTIONS]\nCrest {26 + seed % 5 * 3} 0\nAbove 5 0\nBelow 5 0\nZone 2 1.5 Day
    [PIPES]\nUp J1 Crest 300 300 120\nDown Crest Above 300 300 120\nFeed Below Zone 200 300 120
    Back J2 Zone 900 300 120 0 CV\n[VALVES]\nV Above Below 100 {VALVES[seed % 3]}\n"""
    return random_town(seed).replace("[PUMPS]", zone + "[PUMPS]")


def at_step(text, step, fire=None, closed=None):
    with opened(text) as en:
        for _ in range(step):
            en.time("runH")
            en.time("nextH")
        en.time("runH")
        if fire is not None:
            en.do("adddemand", fire + 1, float(FIRE_L_S), b"", b"")
        if closed is not None:
            en.do("setlinkvalue", closed + 1, 0, 0.01)  # a check valve cannot be told to close
        en.do("setoption", 1, 1e-5)
        en.time("runH")
        return en.pressures_m()


def lowest(text, **event):
    return np.min([at_step(text, step, **event) for step in range(len(plain_run(text).hour))], 0)


def lasts(text):
    """The least margin of a customer in the longer run, if no tank gives water that it lacks."""
    longer = plain_run(text, 24 * DAYS)
    is_conserved = not ((longer.above_empty_m < 0.001) & (longer.outflow_l_s > 0.001)).any()
    return longer.pressure_m[:, longer.is_customer].min() - MINIMUM_M if is_conserved else -inf


def least_margin(text, widest, events):
    """Of the fires, the outages and the longer run."""
    is_customer = plain_run(text).is_customer
    margins = [lasts(text)] if lasts(widest) >= 0 else []
    for event in events:
        floor_m = np.where(lowest(widest, **event) < 0, -inf, 0)
        least_m = np.where(is_customer, FIRE_M if "fire" in event else OUTAGE_M, floor_m)
        margins.append((lowest(text, **event) - least_m).min())
    return min(margins)


@pytest.mark.parametrize("seed", slow_except(range(9), quick=[0, 1, 2]))
def test_the_verdict_is_that_of_a_plain_loop(town, seed):
    widest = town_with_a_valve(seed)
    criteria = {"outage_pressure": OUTAGE_M} if seed % 2 else {}
    problem = town(widest, fire_flow=FIRE_L_S, days=DAYS, **criteria)
    network, reference = problem.network, plain_run(widest)
    events = [{"fire": int(at)} for at in np.flatnonzero(reference.is_customer)]
    cut_offs = [each.pipe for each in problem.cut_offs]
    pipes = [int(at) for at in problem.sized if network.link_ids[at] not in cut_offs]
    events += [{"closed": at} for at in pipes if criteria]
    found = optimize(problem, seed=seed, budget=25).best
    rng = np.random.default_rng(seed)
    drawn_m = rng.choice([0.1, 0.15, 0.2, 0.3], len(problem.sized), p=[0.15, 0.25, 0.3, 0.3])
    for design in filter(None, [found, verify(problem, drawn_m)]):
        text = designed_inp(problem, design)
        margin_m = least_margin(text, widest, events) if design.converged else -inf
        if design.feasible:
            assert margin_m > -0.01 and not faults(plain_run(text), reference, MINIMUM_M, 1e-4)
        else:
            assert margin_m < 0.01 or faults(plain_run(text), reference, MINIMUM_M)
    assert found or not verify(problem, problem.own_diameter_m).feasible
