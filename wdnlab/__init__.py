"""Water distribution network design by optimization, after Surco et al.

Start with the five functions: `pwf` and `energy_cost_per_m` in economics.py, `discretize` and
`pso_step` in pso.py, and `count_violations` in objective.py. `iterate`, in loop.py,
is the loop that joins them.
"""

from importlib import import_module

TYPE_CHECKING = False  # as in `typing`, which is slow to import
if TYPE_CHECKING:
    from typing import Any

    from wdnlab.api import (
        as_built,
        available_fire_flow,
        designed_inp,
        designs_costing,
        evaluate,
        fly,
        judge,
        network_resilience,
        optimize,
        pareto,
        prove,
        review,
        search_space,
        solver_for,
        timeline,
        verify,
    )
    from wdnlab.basics import InputError
    from wdnlab.economics import energy_cost_per_m, pump_cost, pump_efficiency, pump_head, pwf
    from wdnlab.exchange import from_wntr, to_wntr
    from wdnlab.files.lessons import printed
    from wdnlab.loading.load import load_problem
    from wdnlab.loop import Snapshot as Snapshot
    from wdnlab.model import Design as Design
    from wdnlab.model import Front as Front
    from wdnlab.model import Progress as Progress
    from wdnlab.model import Proof as Proof
    from wdnlab.objective import Limits, count_violations
    from wdnlab.problem import Problem as Problem
    from wdnlab.problem import with_settings
    from wdnlab.pso import (
        Swarm,
        Trace,
        discretize,
        particle_velocity_limit,
        pso_step,
        snap,
        swarm_of,
        update_bests,
    )
    from wdnlab.report.drawing.terminal_plot import Series
    from wdnlab.report.pages.lesson import (
        lesson_seed,
        say,
        show_checks,
        show_contours,
        show_network,
        show_plot,
        show_profile,
        show_race,
        show_table,
        show_verdicts,
    )
    from wdnlab.search.fronts import pick_by_weight, supported
    from wdnlab.search.paper.functions import Functions, load_functions
    from wdnlab.settings import SwarmSettings
    from wdnlab.space import Space
    from wdnlab.study_runs import study, success_interval

__all__ = [
    # the five functions
    "pwf",
    "energy_cost_per_m",
    "discretize",
    "pso_step",
    "count_violations",
    # problems in, designs out
    "load_problem",
    "with_settings",
    "evaluate",
    "verify",
    "optimize",
    "prove",
    "pareto",
    "study",
    "timeline",
    "as_built",
    "available_fire_flow",
    "review",
    "designed_inp",
    "from_wntr",
    "to_wntr",
    "InputError",
    # parts for an optimizer or an experiment of your own
    "swarm_of",
    "snap",
    "particle_velocity_limit",
    "Functions",
    "load_functions",
    "Limits",
    "Space",
    "Trace",
    "Swarm",
    "SwarmSettings",
    "search_space",
    "update_bests",
    "solver_for",
    "fly",
    "pump_head",
    "pump_efficiency",
    "pump_cost",
    "network_resilience",
    "supported",
    "pick_by_weight",
    "success_interval",
    # for writing a lesson
    "printed",
    "judge",
    "designs_costing",
    "lesson_seed",
    "say",
    "show_table",
    "show_checks",
    "show_verdicts",
    "show_contours",
    "show_network",
    "show_plot",
    "show_profile",
    "show_race",
    "Series",
]


# A name loads when it is asked for, so a command is ready for Ctrl+C before any slow import.
# It comes from the first of these modules that has it.
_MODULES = (
    *("economics", "pso", "objective", "loop", "basics", "api", "loading.load", "problem"),
    *("search.fronts", "search.paper.functions", "study_runs", "exchange", "files.lessons"),
    *("report.drawing.terminal_plot", "report.pages.lesson"),
)


def __getattr__(name: str) -> "Any":
    if name in (*__all__, "Design", "Front", "Problem", "Progress", "Proof", "Snapshot"):
        for module in _MODULES:
            if thing := getattr(import_module(f"wdnlab.{module}"), name, None):
                globals()[name] = thing
                return thing
    raise AttributeError(f"module 'wdnlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
