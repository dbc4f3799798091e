"""A design that the user changes one choice at a time."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, solver_for
from wdnlab.evaluation.readings import cost_items
from wdnlab.files.designs import typed_design
from wdnlab.model import Array, Design, Ints, Model, search_space
from wdnlab.report.designs.works import design_words, pipe_works
from wdnlab.search.checks import cheaper, confirm

HEAD_STEPS = 50  # across the range of a continuous head
UNDOS = 500


class Draft(NamedTuple):
    """A design by hand, in a form that can be sent to the server and back."""

    design: str  # as `--diameters` takes it
    head_m: float
    costs: tuple[float, float] | None = None  # of a new best design: its total and its objective


class Hand:
    def __init__(self, model: Model, origin: str, start: Design) -> None:
        self.model = model
        self.origin = origin
        self.start = start
        self._history = deque([start], maxlen=UNDOS)
        self.best: Design | None = None  # of the user's own feasible designs
        self.tell: Callable[[Draft], None] = lambda draft: None  # it hears of each change
        self._solve = solver_for(model, batch=1)

    @property
    def design(self) -> Design:
        return self._history[-1]

    @property
    def heads_m(self) -> Array:
        """The heads that the user may choose, rising."""
        space = search_space(self.model)
        if space.heads_m is not None:
            return space.heads_m
        steps = np.linspace(space.low[-1], space.high[-1], HEAD_STEPS + 1)
        return np.unique(np.append(steps, self.start.head_m))

    def nudge(self, row: int, up: bool) -> None:
        """Move a decision, with its group, to the next option. The last row may be the head."""
        choices, head_m = self.design.choices.copy(), self.design.head_m
        if row < len(choices):
            table = self.model.decisions
            options = np.flatnonzero(table.allowed[row])
            choices[table.rows.leader == table.rows.leader[row]] = _next(options, choices[row], up)
        else:
            head_m = _next(self.heads_m, head_m, up)
        if head_m != self.design.head_m or (choices != self.design.choices).any():
            self._try(choices, head_m)

    def use_least_head(self) -> None:
        self._try(self.design.choices, None)

    def _try(self, choices: Ints, head_m: Array | None) -> None:
        """A design counts as the user's best only when EPANET has verified it."""
        design = evaluate(self.model, choices, head_m, self._solve, mends=False)
        if design.feasible and cheaper(self.best, design) is design:
            design = confirm(self.model, design)
            self.best = design if design.feasible else self.best
        self._history.append(design)
        self._tell()

    def undo(self) -> None:
        if len(self._history) > 1:
            self._history.pop()
            self._tell()

    def resume(self, drafts: Iterable[Draft]) -> None:
        """Make these designs again, as after a reload. Undo goes back through them."""
        for draft in drafts:
            self._try(typed_design(self.model, draft.design)[1], np.array(draft.head_m))

    def _tell(self) -> None:
        design = self.design
        costs = round(float(design.total_cost), 2), round(float(design.objective), 2)
        words, head_m = design_words(self.model, design.choices), float(design.head_m)
        self.tell(Draft(words, head_m, costs if design is self.best else None))


def row_costs(model: Model, design: Design) -> list[float]:
    """What each decision costs; and then, for a pumped source, the energy of its head H."""
    table, pipes = model.decisions, len(model.sized)
    prices = table.of(table.options.price, design.choices)[:, 0] * table.counts(design.choices)
    head = [float(design.head_m) * model.energy_cost_per_m] if model.pumping else []
    return [*(work.cost for work in pipe_works(model, design)), *prices[pipes:].tolist(), *head]


def unlisted_costs(model: Model, design: Design) -> dict[str, float]:
    """By cost item, the part that `row_costs` leaves out, such as the energy of a town's pumps."""
    table = model.decisions
    item_of = {subject.name: subject.cost or subject.name for subject in table.subjects}
    items = ["pipe"] * len(model.sized) + [
        item_of[x] for x in table.rows.subject[len(model.sized) :]
    ]
    left = {item: float(cost) for item, cost in cost_items(model, design).items()}
    for item, cost in zip([*items, "energy"], row_costs(model, design), strict=False):
        left[item] = left.get(item, 0) - cost
    return {item: cost for item, cost in left.items() if abs(cost) >= 0.5}


def _next(values: Array | Ints, now: Array, up: bool) -> Array:
    """The next of some rising values, up or down; or the same value, if there is no next one."""
    beyond = values[values > now + 1e-9] if up else values[values < now - 1e-9][::-1]
    return beyond[0] if len(beyond) else now
