"""Water distribution network design by optimization, after Surco et al.

Start with the five functions: `pwf` and `energy_cost_per_m` in economics.py, `discretize` and
`pso_step` in pso.py, and `count_violations` in objective.py. `iterate`, in search/paper/loop.py,
is the loop that joins them.
"""

from importlib import import_module

TYPE_CHECKING = False  # as in `typing`, which is slow to import
if TYPE_CHECKING:
    from typing import Any

    from wdnlab.economics import energy_cost_per_m, pump_cost, pump_efficiency, pump_head, pwf
    from wdnlab.evaluation import evaluate, solver_for
    from wdnlab.evaluation.readings import timeline
    from wdnlab.exchange import from_wntr, to_wntr
    from wdnlab.files.lessons import printed
    from wdnlab.files.problem.load import load_problem
    from wdnlab.model import Design as Design
    from wdnlab.model import Front as Front
    from wdnlab.model import (
        InputError,
        Limits,
        Space,
        SwarmSettings,
        search_space,
        with_settings,
    )
    from wdnlab.model import Problem as Problem
    from wdnlab.model import Progress as Progress
    from wdnlab.model import Proof as Proof
    from wdnlab.objective import count_violations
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
    from wdnlab.report.designs.advice import review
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
    from wdnlab.resilience import network_resilience
    from wdnlab.search.exact import prove
    from wdnlab.search.fronts import pareto, pick_by_weight, supported
    from wdnlab.search.methods import optimize
    from wdnlab.search.paper.attempts import fly
    from wdnlab.search.paper.claims import designs_costing, judge
    from wdnlab.search.paper.functions import Functions, load_functions
    from wdnlab.search.paper.loop import Snapshot as Snapshot
    from wdnlab.search.study import study, success_interval
    from wdnlab.verification import as_built, designed_inp, verify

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

# Each name loads when it is asked for. So a command is ready for Ctrl+C before any slow import.
_ON_FIRST_USE = {
    "economics": "energy_cost_per_m pump_cost pump_efficiency pump_head pwf",
    "evaluation": "evaluate solver_for",
    "files.problem.load": "load_problem",
    "model": (
        "Design Front InputError Limits Problem Progress Proof Space SwarmSettings search_space "
        "with_settings"
    ),
    "objective": "count_violations",
    "pso": "Swarm Trace discretize particle_velocity_limit pso_step snap swarm_of update_bests",
    "resilience": "network_resilience",
    "search.methods": "optimize",
    "search.paper.attempts": "fly",
    "search.paper.functions": "Functions load_functions",
    "search.paper.loop": "Snapshot",
    "verification": "as_built designed_inp verify",
    "evaluation.fire_flow": "available_fire_flow",
    "evaluation.readings": "timeline",
    "report.designs.advice": "review",
    "exchange": "from_wntr to_wntr",
    "files.lessons": "printed",
    "report.pages.lesson": (
        "lesson_seed say show_checks show_network show_plot show_profile show_race show_table "
        "show_contours show_verdicts"
    ),
    "report.drawing.terminal_plot": "Series",
    "search.paper.claims": "designs_costing judge",
    "search.exact": "prove",
    "search.fronts": "pareto pick_by_weight supported",
    "search.study": "study success_interval",
}


def __getattr__(name: str) -> "Any":
    for module, names in _ON_FIRST_USE.items():
        if name in names.split():
            _show_records_in_notebooks()
            globals()[name] = getattr(import_module(f"wdnlab.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'wdnlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


def _show_records_in_notebooks() -> None:
    """Jupyter shows a record by this method. It is given here, as records know of no reports."""
    from wdnlab.model import Design, Front, Problem, Progress, Proof
    from wdnlab.pso import Swarm, Trace
    from wdnlab.search.paper.loop import Snapshot

    for record in Problem, Design, Progress, Proof, Front, Swarm, Trace, Snapshot:
        record._repr_html_ = _notebook_html  # type: ignore[union-attr]


def _notebook_html(record: object) -> str:
    return import_module("wdnlab.report.pages.notebook").notebook_html(record)
