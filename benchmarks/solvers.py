"""Our solver's speed against a set-solve-read loop on the EPANET toolkit, and against WNTR."""

import logging
import tempfile
from collections.abc import Callable
from ctypes import byref, c_double, c_long
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import numpy as np

from wdnlab import evaluate, to_wntr
from wdnlab.evaluation import solver_for
from wdnlab.hydraulics import choose_engine
from wdnlab.hydraulics.loops import count_loops
from wdnlab.hydraulics.toolkit import Epanet, Link, Node
from wdnlab.model import Array, Ints
from wdnlab.problem import Problem


def toolkit_loop(problem: Problem) -> Callable[[Array], None]:
    """Bare ctypes calls at the file's own accuracy: set each diameter, solve, read the results."""
    epanet = Epanet(problem.network.inp.text)
    library, project, clock = epanet.library, epanet.project, byref(c_long())
    set_link, code = library.EN_setlinkvalue, int(Link.DIAMETER)
    links, unit_m = (problem.sized + 1).tolist(), epanet.units().diameter_m
    read_heads, read_flows = epanet.reader(Node.HEAD), epanet.reader(Link.FLOW)
    epanet.call("openH")

    def solve(diameter_m: Array) -> None:
        for design in (diameter_m / unit_m).tolist():
            for link, diameter in zip(links, design, strict=True):
                set_link(project, link, code, c_double(diameter))
            library.EN_initH(project, 10)
            library.EN_runH(project, clock)
            read_heads()
            read_flows()

    return solve


def wrapper_loop(problem: Problem, folder: Path) -> Callable[[Array], None]:
    """The same loop as most scripts write it, through WNTR's wrapper of the toolkit."""
    from wntr.epanet.toolkit import ENepanet

    network, epanet = problem.network, ENepanet()
    with Epanet(network.inp.text) as ours:
        links, unit_m = (problem.sized + 1).tolist(), ours.units().diameter_m
    (folder / "loop.inp").write_text(network.inp.text, "utf-8")
    epanet.ENopen(str(folder / "loop.inp"), str(folder / "loop.rpt"), "")
    epanet.ENopenH()
    logging.getLogger("wntr").setLevel(logging.ERROR)
    head, flow, diameter = map(int, (Node.HEAD, Link.FLOW, Link.DIAMETER))

    def solve(diameter_m: Array) -> None:
        for design in (diameter_m / unit_m).tolist():
            for link, value in zip(links, design, strict=True):
                epanet.ENsetlinkvalue(link, diameter, value)
            epanet.ENinitH(10)
            epanet.ENrunH()
            [epanet.ENgetnodevalue(node + 1, head) for node in range(len(network.node_ids))]
            [epanet.ENgetlinkvalue(link + 1, flow) for link in range(len(network.link_ids))]

    return solve


def best_seconds(*tasks: Callable[[], object], budget_s: float = 5) -> list[float]:
    """Each task's least CPU time, the tasks taking turns so that they meet the same conditions."""
    times, started = [], process_time()
    while len(times) < 3 or process_time() - started < budget_s:
        times.append([_seconds(task) for task in tasks])
    return np.min(times, axis=0).tolist()


def _seconds(task: Callable[[], object]) -> float:
    task()  # warms the cache
    started = process_time()
    task()
    return process_time() - started


def random_designs(problem: Problem, batch: int) -> tuple[Ints, Array]:
    """The choices and the heads. Option 0 is to build no pipe, and the sizes follow it."""
    table = problem.model.decisions
    sizes = np.random.default_rng(0).choice(len(table.sizes_m), (batch, len(table)))
    return 1 + sizes, np.zeros(batch)


def solver_row(problem: Problem, batch: int) -> dict[str, object]:
    """Microseconds a design, over designs drawn at random from the catalogue."""
    choices, head_m = random_designs(problem, batch)
    diameter_m = problem.model.decisions.values(choices)
    solve = partial(solver_for(replace(problem.model, engine="builtin")), choices, head_m)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        loops = toolkit_loop(problem), wrapper_loop(problem, Path(folder))
        ours, bare, wrapped = best_seconds(solve, *(partial(loop, diameter_m) for loop in loops))
    return {
        "network (pipes, loops)": _label(problem),
        "batch": batch,
        "ours (µs)": round(1e6 * ours / batch, 2),
        "against bare calls": f"{bare / ours:.1f}x",
        "against WNTR's wrapper": f"{wrapped / ours:.1f}x",
        "against EpanetSimulator": f"{simulator_seconds(problem) * batch / ours:,.0f}x",
    }


def engine_row(problem: Problem) -> dict[str, object]:
    """At each size of batch, the automatic choice's time over the faster engine's."""
    engines = {
        name: solver_for(replace(problem.model, engine=name)) for name in ("builtin", "epanet")
    }
    choices, head_m = random_designs(problem, 300)

    def in_batches(name: Any, batch: int) -> None:
        for first in range(0, max(3 * batch, 12), batch):
            engines[name](choices[first : first + batch], head_m[first : first + batch])

    row: dict[str, object] = {"network (pipes, loops)": _label(problem)}
    for batch in 1, 3, 10, 30, 100:
        tasks = (partial(in_batches, name, batch) for name in engines)
        seconds = dict(zip(engines, best_seconds(*tasks, budget_s=0.3), strict=True))
        automatic_s = seconds[choose_engine(problem.model, batch)]
        row[str(batch)] = f"{automatic_s / min(seconds.values()):.2f}"
    return row


def simulator_seconds(problem: Problem) -> float:
    """One solve by WNTR's `EpanetSimulator`, which goes through files."""
    import wntr

    widest_m = np.full(len(problem.sized), problem.sizes.diameter_m[-1])
    model = to_wntr(problem, evaluate(problem, widest_m))
    model.options.time.duration = 0
    with tempfile.TemporaryDirectory() as folder:
        started = perf_counter()
        for _ in range(10):
            wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder) / "run"))
        return (perf_counter() - started) / 10


def _label(problem: Problem) -> str:
    return f"{problem.name} ({len(problem.network.link_ids)}, {count_loops(problem.network)})"
