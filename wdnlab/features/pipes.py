"""What every model has before any feature: new pipes from one catalogue, in normal flow."""

from math import inf
from pathlib import Path

import numpy as np

from wdnlab.evaluation.limits import stated_limits, tank_limits
from wdnlab.files.checks import listed, suggestion
from wdnlab.model import Case, Decisions, InputError, Ints, Mask, Model, Network, Scenarios, shown
from wdnlab.model.decisions import Rows, options_of
from wdnlab.problem import Catalogue, Contingency, Problem, Spec


def core_model(problem: Problem) -> Model:
    network, simulation = problem.network, problem.simulation
    rows = [row for row, case in enumerate(problem.cases) if not isinstance(case, Contingency)]
    cases = [Case(x.name, "normal", x.demand_m3_s, x.events) for x in problem.cases[: len(rows)]]
    if simulation:
        cases[0] = cases[0]._replace(kind="simulation", end_s=network.schedule.duration_s)
    limits = *tank_limits(network, simulation), *stated_limits(problem.limits_of(rows), len(rows))
    return Model(
        name=problem.name,
        network=network,
        decisions=_new_pipes(problem),
        scenarios=Scenarios(tuple(cases)),
        limits=limits,
        pumping=problem.pumping,
        simulation=simulation,
        weight=problem.weight,
        settings=problem.settings,
        engine=problem.engine,
        units=problem.units,
        reference=problem.reference,
        relaxed=problem.relaxed,
        reference_cost=problem.reference_cost,
        has_own_design=not problem.spec.get("lacks_diameters"),
    )


def _new_pipes(problem: Problem) -> Decisions:
    """Column 0 is to build nothing, which only an optional pipe may choose. The sizes follow."""
    network, sized = problem.network, problem.sized
    catalogue = problem.catalogue or Catalogue(np.zeros(0), np.zeros(0))
    value = np.tile(catalogue.options_m, (len(sized), 1))
    roughness = network.roughness[sized, None] + 0 * value
    if catalogue.roughness is not None:
        is_listed = ~np.isnan(catalogue.roughness)
        roughness[:, 1:][:, is_listed] = catalogue.roughness[is_listed]
    options = options_of(
        value,
        np.where(value > 0, "new", "not built"),
        (np.append(0, catalogue.cost_per_m) + 0 * value)[..., None],
        size_m=value,
        roughness=roughness,
        new_roughness=roughness,
        exists=(value > 0) | problem.optional[:, None],
    )
    own_m = network.diameter_m[sized]
    is_absent = problem.optional & (~network.is_open[sized] | (own_m < 1e-3))
    ids = np.array(problem.pipe_ids, dtype=object)
    rows = Rows(
        id=ids,
        subject=np.full(len(sized), "pipe", dtype=object),
        element=ids,
        length_m=network.length_m[sized],
        leader=np.arange(len(sized)),
        parent=np.arange(len(sized)),
        static_m=np.zeros(len(sized)),
        own=np.where(is_absent, 0.0, own_m),
    )
    sizes_m, has_prices = catalogue.diameter_m, problem.catalogue is not None
    return Decisions(
        rows, options, sized, problem.optional, sizes_m, np.array([inf]), has_prices=has_prices
    )


def choose_pipes(
    table: Spec, network: Network, path: Path, notices: list[str]
) -> tuple[Ints, Mask]:
    """The links to size, and which of those are optional."""
    where = f"{path}: [pipes]"
    if "sized" in table and "existing" in table:
        raise InputError(f"{where} has both sized and existing. Keep only one of the lists.")
    sized, existing, optional = (
        pipe_mask(table.get(key, []), network, f"{path}: pipes.{key}")
        for key in ("sized", "existing", "optional")
    )
    ids = np.array(network.link_ids)
    if both := ids[existing & optional].tolist():
        raise InputError(f"{where} has {listed(both)} as existing and optional. Choose one.")
    chosen = sized | optional if "sized" in table else network.is_pipe & ~existing
    if table and not chosen.any():
        raise InputError(f"{where} leaves no pipe to size. List at least one.")
    if closed := ids[chosen & ~optional & ~network.is_open & ~network.is_controlled].tolist():
        notices.append(
            f"These pipes are sized, but have no flow as the file closes them: {listed(closed)}."
        )
    return np.flatnonzero(chosen), optional[chosen]


def pipe_mask(ids: list[str], network: Network, where: str) -> Mask:
    links = {link: index for index, link in enumerate(network.link_ids) if network.is_pipe[index]}
    for pipe in ids:
        if pipe not in links:
            cure = suggestion(pipe, links, f"It has {listed(list(links))}.")
            cure = "Pumps and valves are never sized." if pipe in network.link_ids else cure
            fault = f"{shown(pipe)} is not a pipe of {network.inp.path.name}"
            raise InputError(f"{where}: {fault}. {cure}")
    return np.isin(np.arange(len(network.link_ids)), [links[pipe] for pipe in ids])
