"""Our solver's speed against a set-solve-read loop on the EPANET toolkit, and against WNTR."""

import logging
import tempfile
from collections.abc import Callable
from ctypes import byref, c_double, c_long
from dataclasses import replace
from functools import partial
from pathlib import Path
from time import perf_counter, process_time

import numpy as np

from wdnlab.hydraulics import choose_engine, solver_for
from wdnlab.hydraulics.loops import count_loops
from wdnlab.hydraulics.toolkit import Epanet, Link, Node
from wdnlab.model import Array, Problem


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


def best_seconds(*tasks: Callable[[], object], budget_s: float = 1.5) -> list[float]:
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


def random_designs(problem: Problem, batch: int) -> tuple[Array, Array]:
    sizes_m = problem.sizes.diameter_m
    return np.random.default_rng(0).choice(sizes_m, (batch, len(problem.sized))), np.zeros(batch)


def solver_row(problem: Problem, batch: int) -> dict[str, object]:
    """Microseconds a design on each engine, over designs drawn at random from the catalogue."""
    diameter_m, head_m = random_designs(problem, batch)
    engines = [solver_for(replace(problem, engine=name)) for name in ("builtin", "epanet")]
    tasks = [partial(solve, diameter_m, head_m) for solve in engines]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        loops = toolkit_loop(problem), wrapper_loop(problem, Path(folder))
        ours, epanet, bare, wrapped = best_seconds(*tasks, *(partial(f, diameter_m) for f in loops))
    chosen = choose_engine(problem, batch)
    return {
        "network": problem.name,
        "pipes": len(problem.network.link_ids),
        "loops": count_loops(problem.network),
        "batch": batch,
        "builtin (µs)": round(1e6 * ours / batch, 2),
        "epanet (µs)": round(1e6 * epanet / batch, 1),
        "bare loop (µs)": round(1e6 * bare / batch, 1),
        "speed-up": round(bare / ours, 1),
        "on WNTR's wrapper": round(wrapped / ours, 1),
        "auto": chosen,
        "auto / faster": round((ours if chosen == "builtin" else epanet) / min(ours, epanet), 2),
    }


def simulator_row(problem: Problem) -> dict[str, object]:
    """Microseconds for one solve by WNTR's `EpanetSimulator`, which goes through files."""
    import wntr

    from wdnlab.files.exchange import to_wntr
    from wdnlab.objective import evaluate

    model = to_wntr(problem, evaluate(problem, random_designs(problem, 1)[0][0]))
    model.options.time.duration = 0
    with tempfile.TemporaryDirectory() as folder:
        started = perf_counter()
        for _ in range(20):
            wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder) / "run"))
        seconds = (perf_counter() - started) / 20
    return {"network": problem.name, "EpanetSimulator (µs)": round(1e6 * seconds)}
