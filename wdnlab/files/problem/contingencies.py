"""The cases of abnormal flow: a fire at each hydrant, each pipe out, and no demand at all."""

from dataclasses import replace
from math import inf
from pathlib import Path

import numpy as np

from wdnlab.evaluation.reference import customers, with_vacuums
from wdnlab.files.problem.spec import Spec
from wdnlab.files.tables.members import read_hydrants
from wdnlab.files.tables.nodes import junction_of
from wdnlab.hydraulics.reach import closures
from wdnlab.model import Array, Contingency, CutOff, Event, InputError, Limits, Mask, Problem

FIRE_PRESSURE_M = 14.0
MOST_SOLVED_LINKS = 200_000_000  # scenarios times links: minutes for one design


def with_contingencies(problem: Problem, own_minima: Mask, path: Path) -> Problem:
    """Each comes on top of the greatest demand, or of each step's in a simulation.

    No limit on water velocity or head loss applies in them.
    """
    spec = problem.spec
    _check_size(problem)
    drawn = [case.demand_m3_s.clip(min=0).sum() for case in problem.cases]
    row = 0 if problem.simulation else int(np.argmax(drawn))
    demand_m3_s = problem.cases[row].demand_m3_s
    if problem.simulation:
        demand_m3_s = problem.network.schedule.demands(problem.simulation.peak_s)
    usual_m = np.broadcast_to(problem.limits.min_pressure_m, own_minima.shape)[row]
    lower_m = np.where(own_minima[row], usual_m, inf)  # a node's own minimum, if that is less
    is_customer = customers(problem)[row]
    if "fire" in spec:
        fire, notices = _fire(problem, demand_m3_s, is_customer, path)
        least_m = np.minimum(spec["fire"].get("min_pressure_m", FIRE_PRESSURE_M), lower_m)
        has_minimum = is_customer | np.isin(np.arange(len(least_m)), fire.dry_hydrants)
        problem = _with_case(problem, fire, Limits(np.where(has_minimum, least_m, -inf)), notices)
    if "outages" in spec:
        outage, cut_offs = _outage(problem, demand_m3_s, is_customer)
        least_m = np.minimum(spec["outages"].get("min_pressure_m", usual_m), lower_m)
        problem = replace(problem, cut_offs=cut_offs)
        problem = _with_case(problem, outage, Limits(np.where(is_customer, least_m, -inf)), [])
    most_m = spec.get("limits", {}).get("max_static_pressure_m", inf)
    if most_m < inf or (problem.offers and np.isfinite(problem.offers.rating_m).any()):
        static = Contingency("no demand", 0 * demand_m3_s, (Event("no demand"),))
        problem = _with_case(problem, static, Limits(-inf, most_m), [])
    return with_vacuums(problem, own_minima[row] & (usual_m < 0))


def _check_size(problem: Problem) -> None:
    network, spec = problem.network, problem.spec
    has_all_fires = "fire" in spec and "hydrants" not in spec["fire"]
    count = has_all_fires * int(network.schedule.is_customer.sum())
    count += ("outages" in spec) * int(network.is_pipe.sum())
    if count > (most := MOST_SOLVED_LINKS // len(network.link_ids)):
        raise InputError(
            f"{problem.name} would have {count:,} fires and outages, and the limit for a network "
            f"of its size is {most:,}. List fewer hydrants with --hydrants, or drop --outages."
        )


def _with_case(problem: Problem, case: Contingency, own: Limits, notices: list[str]) -> Problem:
    if not case.events:
        return problem
    rows = []
    for old, new in zip(vars(problem.limits).values(), vars(own).values(), strict=True):
        width = max(np.atleast_2d(old).shape[1], np.size(new))
        rows.append(np.vstack([old + np.zeros((len(problem.cases), width)), new + np.zeros(width)]))
    cases = *problem.cases, case
    return replace(problem, cases=cases, limits=Limits(*rows), notices=(*problem.notices, *notices))


def _fire(
    problem: Problem, demand_m3_s: Array, is_customer: Mask, path: Path
) -> tuple[Contingency, list[str]]:
    network = problem.network
    fire: Spec = problem.spec["fire"]
    notices: list[str] = []
    flows = dict.fromkeys(np.flatnonzero(is_customer).tolist(), np.nan)
    if isinstance(listed := fire.get("hydrants"), Path):
        flows = read_hydrants(listed, network, notices)
    elif listed is not None:
        flows = {junction_of(name, network, f"{path}: the hydrant"): np.nan for name in listed}
    if not flows:
        raise InputError(f"{path} has no customers to take as hydrants. List some with --hydrants.")
    events = []
    for junction, own_m3_s in flows.items():
        name = network.junction_ids[junction]
        flow_m3_s = fire.get("flow_l_s", np.nan) / 1000 if np.isnan(own_m3_s) else own_m3_s
        if np.isnan(flow_m3_s):
            raise InputError(f"The fire at hydrant {name} has no flow. Give --fire-flow.")
        events.append(Event(f"fire at {name}", -1, np.array([junction]), np.array([flow_m3_s])))
    dry = np.array([junction for junction in flows if not is_customer[junction]], dtype=np.intp)
    return Contingency("fire", demand_m3_s, tuple(events), dry), notices


def _outage(
    problem: Problem, demand_m3_s: Array, is_customer: Mask
) -> tuple[Contingency, tuple[CutOff, ...]]:
    """A well with nowhere to put its water stops. Closing an idle dead end changes nothing."""
    events = []
    cut_offs = []
    for pipe, unfed, is_dead_end, wells in closures(problem, demand_m3_s):
        name = problem.network.link_ids[pipe]
        if len(lost := unfed[is_customer[unfed]]):
            cut_offs.append(CutOff(name, len(lost), float(demand_m3_s[lost].clip(min=0).sum())))
        elif len(wells) or not is_dead_end:
            events.append(Event(f"pipe {name} out", pipe, wells, -demand_m3_s[wells]))
    return Contingency("outage", demand_m3_s, tuple(events)), tuple(cut_offs)
