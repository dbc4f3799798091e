"""Water distribution network design by optimization, after Surco et al.

Start with the five functions: `pwf` and `energy_cost_per_m` in economics.py, `discretize` and
`pso_step` in pso.py, and `count_violations` in objective.py. `fly`, in search/paper.py, is the
loop that joins them.
"""

from wdnlab.economics import energy_cost_per_m, pwf
from wdnlab.files.problem import load_problem
from wdnlab.objective import count_violations, evaluate
from wdnlab.pso import discretize, pso_step
from wdnlab.search.methods import optimize
from wdnlab.search.paper import fly

__all__ = [
    "count_violations",
    "discretize",
    "energy_cost_per_m",
    "evaluate",
    "fly",
    "load_problem",
    "optimize",
    "pso_step",
    "pwf",
]
