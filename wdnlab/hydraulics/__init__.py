"""Two hydraulic solvers behind one signature, and the choice between them."""

from wdnlab.hydraulics.epanet import epanet_solver
from wdnlab.hydraulics.loops import count_loops
from wdnlab.hydraulics.newton import newton_solver
from wdnlab.model import Engine, InputError, Problem, Solver

MAX_LOOPS = 400  # our solver keeps a matrix of loops by loops for each design


def solver_for(problem: Problem, batch: int = 100) -> Solver:
    """A function that solves the problem's designs, given about `batch` at a time."""
    builtin = choose_engine(problem, batch) == "builtin"
    return newton_solver(problem) if builtin else epanet_solver(problem)


def choose_engine(problem: Problem, batch: int = 100) -> Engine:
    """The engine asked for; or else the faster of those that represent the network exactly."""
    network = problem.network
    loops = count_loops(network)
    obstacles = network.needs_epanet + ((f"over {MAX_LOOPS} loops",) if loops > MAX_LOOPS else ())
    if problem.engine == "builtin" and obstacles:
        raise InputError(
            f"{problem.name} has {', '.join(obstacles)}, which the builtin engine cannot solve. "
            "Use --engine auto or --engine epanet."
        )
    if problem.engine != "auto":
        return problem.engine
    return "epanet" if obstacles or batch < 10 or loops > 100 else "builtin"
