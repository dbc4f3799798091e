"""What each method understands. The plan, the proofs and the refusals all read this one table.

A method that ignores a *limit* still gives a valid bound, as every design that it finds is checked.
A method that ignores a *decision* gives none: a better design may use what it left out.
"""

from collections.abc import Callable, Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation.limits import EMPTY_TANK, HEAD_LOSS, PRESSURE, VELOCITY
from wdnlab.model import InputError, Limit, Model, Subject
from wdnlab.search.jobs import busiest_case, is_few

# The subjects and the limits that some method is made for.
PIPE, OLD_PIPE, PUMP_HOUR = "pipe", "upgrade of an old pipe", "pump hour"
SPLIT_PIPE, BREAK_PRESSURE_TANK = "split pipe", "break-pressure tank"
CONSTRICTION, NUMBER_OF_SIZES = "constriction", "number of sizes"
LISTED = "any decision with a list of options"
MOST_FLOWS = 200_000  # scenarios times pipes, in a tree
MOST_LINKS = 2000  # for branch and bound, and for the chain method
SPARSE = 0.2  # loops for each pipe; with more, the relaxation beats the chain method
MOST_LOOPS = 100  # likewise, in all


def _first(obstacles: dict[str, object]) -> str:
    """The first key whose value is true; empty if there is none."""
    return next((words for words, is_there in obstacles.items() if is_there), "")


def _has_inexact_duplicate(model: Model) -> bool:
    """Whether one pipe is no exact stand-in for an old pipe and its duplicate."""
    table = model.decisions
    is_seen = "least velocity" in model.applied or model.scenarios.closes_pipes
    return table.has_pairs and (is_seen or not table.has_exact_pairs)


def _more_than_pipes(model: Model) -> str:
    """What acts on the water besides pipes and fixed heads, in words; empty if nothing does."""
    network = model.network
    changes = network.needs_epanet + (network.schedule.dynamics if model.simulation else ())
    return ", ".join(dict.fromkeys(changes))


def _unknown_limits(model: Model) -> list[Limit]:
    """Those that only a solved design can be checked against."""
    known = PRESSURE, VELOCITY, HEAD_LOSS
    return [x for x in model.applied.values() if x.quantity not in known and not x.is_simple]


def _obstacle_to_trees(model: Model) -> str:
    network, table = model.network, model.scenarios
    has_tanks = model.decisions.subject(BREAK_PRESSURE_TANK)
    has_wells = (network.schedule.base < 0).any() or (model.case_demands < 0).any()
    return _first(
        {
            "a loop, or a path between two sources": len(network.link_ids)
            > len(network.junction_ids),
            ", ".join(network.needs_epanet): network.needs_epanet,
            "closed or optional pipes": model.optional.any() or not network.is_open.all(),
            "a simulation in which more than the demands change": model.simulation
            and network.schedule.dynamics,
            "a well": has_wells,
            "a choice of head that changes the static pressure": model.has_head_choice
            and "static" in table.kinds,
            "pumping, together with break-pressure tanks or several sources": model.pumping
            and (has_tanks or len(network.source_ids) > 1),
            "upgrades that no single pipe stands for": _has_inexact_duplicate(model),
            "an empty tank": EMPTY_TANK in model.applied,
            "a limit that the tree method does not know": _unknown_limits(model),
            "too many scenarios": len(table.rows) * len(network.link_ids) > MOST_FLOWS,
        }
    )


def _too_many_cases(model: Model) -> str:
    return "" if is_few(model) else "a simulation, fires, outages or many demand cases"


def _obstacle_to_branching(model: Model) -> str:
    """It tries each design at its lowest head, so no limit may ask for a higher one."""
    network, changes = model.network, _more_than_pipes(model)
    return _first(
        {
            changes: changes,
            "several sources": len(network.source_ids) > 1,
            "duplicates that no single pipe stands for": _has_inexact_duplicate(model),
            "outages": model.scenarios.closes_pipes,
            "a choice of head, and a limit that may depend on it": model.has_head_choice
            and _unknown_limits(model),
            f"over {MOST_LINKS:,} pipes": len(network.link_ids) > MOST_LINKS,
        }
    )


def _obstacle_to_exact_front(model: Model) -> str:
    """It is branch and bound, with every scenario included from the start."""
    if obstacle := _obstacle_to_branching(model):
        return obstacle
    if model.simulation:
        return f"a simulation of {model.simulation.hours:g} hours"
    return "fires or other events" if model.has_events else ""


def _obstacle_to_relaxation(model: Model) -> str:
    has_emitters = "emitters" in model.network.needs_epanet
    return _first({"emitters": has_emitters, "inexact duplicates": _has_inexact_duplicate(model)})


def _obstacle_to_chains(model: Model) -> str:
    """Its grid of heads needs gravity alone to move the water, and a floor under every head."""
    network, case = model.network, busiest_case(model)
    is_free = np.isinf(model.by_name["least pressure"].bound[case])
    changes = _more_than_pipes(model)
    loops = len(network.link_ids) - len(network.junction_ids)
    return _first(
        {
            "no loop": loops < 1,
            "too many loops": loops > min(MOST_LOOPS, SPARSE * len(network.link_ids) + 2),
            f"over {MOST_LINKS:,} pipes": len(network.link_ids) > MOST_LINKS,
            changes: changes,
            "closed or optional pipes": model.optional.any() or not network.is_open.all(),
            "a well": (model.case_demands < 0).any(),
            "a customer with no minimum": (is_free & (model.case_demands[case] > 0)).any(),
            "inexact duplicates": _has_inexact_duplicate(model),
        }
    )


class Ability(NamedTuple):
    method: str
    decides: tuple[str, ...]  # the subjects that it can choose together
    gives: str  # "designs", "a bound", "a front", or "designs and a bound"
    needs: str = "any network"
    obstacle: Callable[[Model], str] = lambda _: ""  # what a model has that it cannot take
    refuses: tuple[tuple[str, str], ...] = ()  # a subject, and a limit that it cannot keep then


GENERAL, TREES, SPLITTING = "the general searches", "the tree method", "splitting"
BRANCH_AND_BOUND, CHAINS, RELAXATION = "branch and bound", "the chain method", "the relaxation"
EXACT_FRONT = "the exact front"
BOTH, BRANCHED = "designs and a bound", "a branched network"
UNEVEN = ((SPLIT_PIPE, CONSTRICTION),)
ABILITIES = (
    Ability(GENERAL, (LISTED,), "designs"),
    Ability(TREES, (PIPE, OLD_PIPE), BOTH, BRANCHED, _obstacle_to_trees),
    Ability(
        TREES, (PIPE, SPLIT_PIPE, BREAK_PRESSURE_TANK), BOTH, BRANCHED, _obstacle_to_trees, UNEVEN
    ),
    Ability(
        SPLITTING, (PIPE, SPLIT_PIPE), "designs", "a few demand cases", _too_many_cases, UNEVEN
    ),
    Ability(
        BRANCH_AND_BOUND,
        (PIPE, OLD_PIPE),
        BOTH,
        "one source, and only pipes",
        _obstacle_to_branching,
    ),
    Ability(
        EXACT_FRONT,
        (PIPE, OLD_PIPE),
        "a front",
        "one source, only pipes, and steady states",
        _obstacle_to_exact_front,
    ),
    Ability(CHAINS, (PIPE, OLD_PIPE), "a bound", "only pipes, and few loops", _obstacle_to_chains),
    Ability(RELAXATION, (PIPE, OLD_PIPE), "a bound", "no emitters", _obstacle_to_relaxation),
    Ability(RELAXATION, (PIPE, SPLIT_PIPE), "a bound", "no emitters", _obstacle_to_relaxation),
)
CURES = {
    BREAK_PRESSURE_TANK: "draw each tank in EPANET as a pressure reducing valve that is set to 0",
    SPLIT_PIPE: "give --hour peak, and no fires or outages",
}


def _understands(ability: Ability, subjects: Iterable[Subject]) -> bool:
    return all(
        each.name in ability.decides or (LISTED in ability.decides and not each.is_left_to_methods)
        for each in subjects
    )


def _refused(ability: Ability, model: Model) -> list[tuple[Subject, Limit]]:
    pairs = ((model.decisions.subject(x), model.applied.get(y)) for x, y in ability.refuses)
    return [(subject, limit) for subject, limit in pairs if subject and limit]


def why_not(method: str, model: Model) -> str:
    """What a model has that a method cannot take; empty if it can take the model."""
    subjects = model.decisions.subjects
    for ability in ABILITIES:
        if ability.method == method and _understands(ability, subjects):
            return (
                "a limit that it cannot keep"
                if _refused(ability, model)
                else ability.obstacle(model)
            )
    return f"a choice of {subjects[-1].name}"


def can(method: str, model: Model) -> bool:
    return not why_not(method, model)


def check_decisions(model: Model) -> None:
    """Refuse two kinds of decision that no method can choose together."""
    for pair in combinations(model.decisions.subjects, 2):
        if not any(_understands(each, pair) for each in ABILITIES if "designs" in each.gives):
            one, other = (each.flag or f"the {each.name}" for each in pair)
            raise InputError(f"No method can choose {other} together with {one}. Leave one out.")


def check_searchable(model: Model, method: str = "") -> None:
    """Refuse a model that one method cannot design; or, by default, that none can."""
    model.check_prices()
    subjects = model.decisions.subjects
    special = [each for each in subjects if each.is_left_to_methods]
    if not special:
        return
    flags = " and ".join(each.flag for each in special)
    if method:
        raise InputError(
            f"Only prove, and optimize with its default method, can choose {flags}. Leave that out."
        )
    able = [x for x in ABILITIES if "designs" in x.gives and _understands(x, subjects)]
    if any(can(each.method, model) for each in able):
        return
    for subject, limit in _refused(able[0], model):
        option = "--" + limit.criterion.replace(" ", "-")
        raise InputError(f"{subject.flag} cannot be used with {option}. Leave one out.")
    raise InputError(
        f"{special[-1].flag} needs {' or '.join(each.needs for each in able)}, but {model.name} "
        f"has {' and '.join(each.obstacle(model) for each in able)}. Leave out {special[-1].flag}, "
        f"or {CURES[special[-1].name]}."
    )
