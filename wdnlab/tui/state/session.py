"""Everything that the panes draw: the search, and what the user has chosen to look at."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from wdnlab.evaluation import evaluate, graded_violations
from wdnlab.evaluation.steps import Timeline, timeline
from wdnlab.model import Array, Design, InputError, Mask, Model
from wdnlab.problem import Problem
from wdnlab.report.designs.works import old_pipes
from wdnlab.report.drawing.hydraulic_plots import Profile, profile_of
from wdnlab.report.drawing.node_positions import node_positions
from wdnlab.report.units import units_of
from wdnlab.scripts import ScriptError
from wdnlab.search.checks import largest_design
from wdnlab.search.methods import Method, search
from wdnlab.search.paper.functions import OURS, Functions, load_functions
from wdnlab.tui.state.attempt import Frame, Point, costs_of
from wdnlab.tui.state.calculation import Calculation, calculation
from wdnlab.tui.state.coordinates import coordinates_of
from wdnlab.tui.state.hand import Draft, Hand
from wdnlab.tui.state.landscape import Landscape, can_draw, landscape
from wdnlab.tui.state.run import FULL_SPEED, Job, Phase, Player, Run
from wdnlab.tui.state.tradeoff import Tradeoff

EARLIER_CURVES = 3
FOLLOW_THE_HAND = "hand", "profile", "limits", "map", "day"  # views of one design
OPEN_IN_A_CONTEST = {*FOLLOW_THE_HAND, "explain", "help", "light", "escape", "quit"}
SYMBOLS = {"inertia": "w", "cognitive": "c1", "social": "c2", "final_inertia": "final w"}


class Launch(NamedTuple):
    """The command line that opened the TUI."""

    problem: Problem  # as loaded, with the options applied
    source: str  # PROBLEM, as typed
    options: dict[str, Any]  # the overrides and settings that were given, by keyword
    functions: Functions = OURS  # from the file that options["use"] names
    is_contest: bool = False  # the user designs by hand, and nothing may show the optimum
    student: str = ""  # their name in a contest
    is_an_assignment: bool = False  # each student of the contest has a problem of their own
    drafts: tuple[Draft, ...] = ()  # their designs from an earlier visit


class Shown(NamedTuple):
    name: str
    design: Design


class Element(NamedTuple):
    """A pipe or a node that can be explained."""

    kind: Literal["pipe", "node"]
    number: int  # among the network's links, or its junctions


class Curve(NamedTuple):
    """The convergence of an earlier search."""

    made_by: dict[str, Any]  # its seed and settings
    points: list[Point]


class Rival(NamedTuple):
    """Another method's best total cost, against the iterations that its evaluations would buy."""

    method: Method
    points: list[Point]


class Session:
    def __init__(self, launch: Launch, seed: int) -> None:
        self.launch = launch
        self.problem = launch.problem  # for its description, its notices and its input files
        self.run = Run(launch.problem.model, seed, launch.functions)
        self.units = units_of(self.model)
        self.coordinates = coordinates_of(self.model)
        self.changes: dict[str, Any] = {}  # settings and the weight, where not as launched
        self.earlier: list[Curve] = []
        self.view = "swarm"
        self.slow = False
        self.shows_reference = False  # hidden at first, so that a class can compete
        self.particle = 0
        self.follows_particle = False  # bars and map show it, and not the global best
        self.coordinate = 0  # the number of the selected one
        self.predictions: list[bool] = []  # whether each was right
        self.player = Player()
        notices = launch.problem.notices  # a message stands in for the keys, until one is pressed
        self.message = f"Note (? for more): {notices[0]}" if notices else ""
        if replaced := launch.functions.replaced:
            self.message = _using(replaced)
        self.hand: Hand | None = None
        self.is_by_hand = False  # the design on show is that in hand
        self.junction: int | None = None  # the selected one; None: the critical one
        self.link: int | None = None  # the selected pipe; None: the first that a pane shows
        self.tradeoff = Tradeoff(self.model)
        self.rival: Rival | None = None
        self.last_fault = ""  # in the user's code
        self._new_fault = ""
        self._drawings: dict[str, tuple[object, Any]] = {}  # by name, the last key and its result
        if launch.is_contest:
            self.hand = Hand(self.model, *self._old_pipes or self._largest_sizes)
            self.hand.resume(launch.drafts)
            self.show("hand")

    def allows(self, action: str, parameters: Sequence[object]) -> bool:
        """Whether one of the app's actions may be used. Only a contest closes any."""
        wanted = str(parameters[0]) if action in ("view", "open") else action
        return not self.launch.is_contest or wanted in OPEN_IN_A_CONTEST

    @property
    def model(self) -> Model:
        return self.run.model

    @property
    def reference_cost(self) -> float | None:
        """The known best cost, once the user has asked to see it."""
        return self.model.reference_cost if self.shows_reference else None

    @cached_property
    def node_xy(self) -> Array:
        return node_positions(self.model.network)

    @property
    def shown(self) -> Shown:
        """The design whose pressures, water velocities and map are on show."""
        if self.is_by_hand and self.hand:
            return Shown("your design", self.hand.design)
        if self.view == "tradeoff" and (design := self.tradeoff.design):
            return Shown("the picked point", design)
        designs = self.run.as_of(Phase.SOLVE).snapshot.designs
        if self.follows_particle or self.view == "why":
            return Shown(f"particle {self.particle + 1}", designs.pick(self.particle))
        best = self.run.global_best
        return Shown("global best", best.design) if best else self.nearest_miss

    @property
    def day(self) -> Timeline | None:
        """The extended-period simulation of the design on show; None if the file has none."""
        if not (self.model.simulation or self.model.whole_run):
            return None
        design = self.shown.design
        return self._cached("day", design.position.tobytes(), partial(timeline, self.model, design))

    @property
    def profile(self) -> Profile:
        """To the selected junction."""
        return self.profile_to(self.junction)

    def profile_to(self, junction: int | None) -> Profile:
        design = self.shown.design
        name = "critical profile" if junction is None else "profile"
        key = design.position.tobytes(), junction
        return self._cached(name, key, partial(profile_of, self.model, design, junction))

    def select(self, element: Element) -> None:
        if element.kind == "pipe":
            self.link = element.number
        else:
            self.junction = element.number

    def select_next(self, element: Element, by: int) -> Element:
        """Select a later or an earlier pipe or junction, in the file's order."""
        network = self.model.network
        numbers = list(range(len(network.junction_ids)))
        if element.kind == "pipe":
            numbers = np.flatnonzero(network.is_pipe).tolist()
        at = (numbers.index(element.number) + by) % len(numbers)
        self.select(following := element._replace(number=numbers[at]))
        return following

    @property
    def score_words(self) -> str:
        marks = self.predictions
        return f"{sum(marks)} of {len(marks)} right so far." if marks else ""

    @property
    def landscape(self) -> Landscape | None:
        """Along the selected pipe and the next, through the design on show."""
        if not can_draw(self.model) or self.run.attempt.fault:
            return None
        first = min(self.coordinate, len(self.model.sized) - 2)
        pipes, fixed = (first, first + 1), self.shown.design.position
        key = self.run, pipes, np.delete(fixed, pipes).tobytes()
        try:
            return self._cached("landscape", key, partial(landscape, self.run, fixed, pipes))
        except ScriptError:
            return None

    def _cached(self, name: str, key: object, work_out: Callable[[], Any]) -> Any:
        """The figures for a drawing take time, so they are kept until their key changes."""
        if name not in self._drawings or self._drawings[name][0] != key:
            self._drawings[name] = key, work_out()
        return self._drawings[name][1]

    def race(self, method: Method) -> Job:
        """Run a rival with the evaluations of one attempt, and show its curve as it grows."""
        settings = self.model.settings
        budget = settings.particles * (settings.iterations + 1)
        self.rival = rival = Rival(method, [])
        try:
            for best, evaluations, _ in search(self.model, method, self.run.seed, None, budget):
                iteration = max(evaluations / settings.particles - 1, 0)
                rival.points.append(Point(iteration, *costs_of(best)))
                yield f"{method}, {evaluations:,} of {budget:,} evaluations"
        except InputError as error:
            self._new_fault = str(error)

    def take_fault(self) -> bool:
        """Whether there is an error in the user's code that has not been shown yet."""
        attempt = self.run.attempt
        if attempt.fault and self.run.at_end and not attempt.is_fault_shown:
            attempt.is_fault_shown = True
            self._new_fault = attempt.fault
        self.last_fault = self._new_fault or self.last_fault
        is_new = bool(self._new_fault)
        self._new_fault = ""
        return is_new

    @property
    def passed_over(self) -> Mask:
        """The particles that have a lower F than G, but cannot be G as they are infeasible."""
        swarm, _, designs, score = self.run.as_of(Phase.UPDATE).snapshot
        return (score < swarm.global_score) & ~designs.feasible & swarm.global_feasible

    @property
    def nearest_miss(self) -> Shown:
        """The particle that lies least far outside its limits."""
        designs = self.run.as_of(Phase.SOLVE).snapshot.designs
        beyond = np.nan_to_num(graded_violations(self.model, designs), nan=np.inf)
        particle = int(beyond.argmin())
        return Shown(f"particle {particle + 1}", designs.pick(particle))

    def last_move(self, coordinate: int) -> Calculation | None:
        """How the selected particle came to be where it is; None at the start of an attempt."""
        before, frame, _ = self.run.moment
        return before and self._move(before, frame, coordinate)

    def next_move(self) -> Calculation | None:
        _, frame, after = self.run.moment
        return after and self._move(frame, after, self.coordinate)

    def _move(self, old: Frame, new: Frame, coordinate: int) -> Calculation | None:
        if (trace := new.snapshot.trace) is None:  # the user's pso_step gives none
            return None
        swarm, at = old.snapshot.swarm, (self.particle, coordinate)
        return calculation(self.model.settings, swarm, trace, at, self.coordinates[coordinate])

    def select_a_coordinate_that_moved(self) -> None:
        """A calculation of 0 + 0 + 0 explains nothing, so prefer one that has more terms."""

        def terms(coordinate: int) -> int:
            step = self.last_move(coordinate)
            return sum(map(bool, [step.inertia, step.cognitive, step.social])) if step else 0

        if not terms(self.coordinate):
            self.coordinate = max([self.coordinate, *range(len(self.coordinates))], key=terms)

    def show(self, view: str) -> None:
        """A view of one design stays with the design in hand, to show what a change does."""
        if view == "hand" and self.hand is None:
            self.hand = Hand(self.model, *self._first_in_hand)
        if view == "tradeoff":
            self.tradeoff.start()
        self.view = view
        self.is_by_hand = view == "hand" or (self.is_by_hand and view in FOLLOW_THE_HAND)

    def take_in_hand(self) -> None:
        if not self.is_by_hand:
            is_first = self.hand is None and self.view != "tradeoff"
            self.hand = Hand(self.model, *self._first_in_hand if is_first else self.shown)
            self.is_by_hand = True
            self.show(self.view if self.view in ("profile", "day") else "hand")

    @property
    def _first_in_hand(self) -> Shown:
        return self._old_pipes or self.shown

    @property
    def _largest_sizes(self) -> Shown:
        return Shown("the largest sizes", largest_design(self.model))

    @property
    def _old_pipes(self) -> Shown | None:
        """In a town that exists, a design by hand starts with no works at all."""
        table = self.model.decisions
        if not old_pipes(self.model).any():
            return None
        choices, is_offered = table.own_choices()
        design = evaluate(self.model, np.where(is_offered, choices, table.last), mends=False)
        return Shown("the old pipes", design)

    def watch_the_swarm(self) -> None:
        """When the swarm moves, the views of one design go back to it."""
        self.is_by_hand = self.view == "hand"

    def do(self, job: Job) -> None:
        """Pause and do a job; and say so, if it ends where the attempt does."""

        def then_say() -> Job:
            yield from job
            self._say_if_ended()

        self.watch_the_swarm()
        self.player.add(then_say())

    def steps(self) -> Job:
        """Play to the end of the attempt; or, at full speed, to the end of the last one."""
        run = self.run
        while True:
            yield from run.forward(self.slow)
            if run.at_end and (run.on_last_attempt or self.player.speed != FULL_SPEED):
                return self._say_if_ended()
            yield ""

    def _say_if_ended(self) -> None:
        if self.run.attempt.fault and self.run.at_end:
            self.message = "Your code stopped the search. Press r to reload your file and restart."
        elif self.run.is_over:
            self.message = "The search is over. Press r to restart, R for a new seed, x to export."
        elif self.run.at_end:
            self.message = "This attempt is over. Press n for the next, or i to find a better one."

    def restart(self, seed: int, changes: dict[str, Any]) -> None:
        """Start again. If the search will differ, the curve so far is kept for comparison."""
        self.player.stop()
        launched = settings_of(self.problem.model)
        changes = {name: value for name, value in changes.items() if value != launched[name]}
        curve = Curve(self.made_by, self.run.attempt.curve)
        self.run = Run(changed(self.problem.model, changes), seed, self._functions())
        self.changes = changes
        curves = [old for old in self.earlier if old.made_by != curve.made_by] + [curve]
        others = [old for old in curves if old.made_by != self.made_by and len(old.points) > 2]
        self.earlier = others[-EARLIER_CURVES:]
        self.particle = min(self.particle, self.model.settings.particles - 1)
        self.tradeoff.weight = self.model.weight

    def _functions(self) -> Functions:
        """The user's file is read again, so that an edit takes effect."""
        try:
            path = self.launch.options.get("use")
            return load_functions(path) if path else self.launch.functions
        except InputError as error:
            self._new_fault = str(error)
            return self.run.functions

    @property
    def made_by(self) -> dict[str, Any]:
        run = {"seed": self.run.seed, "attempt": self.run.attempt.number + 1}
        return settings_of(self.model) | run

    def difference(self, curve: Curve) -> str:
        """What was different about an earlier search, as a label for its curve."""
        now = self.made_by
        return ", ".join(_said(*item) for item in curve.made_by.items() if item[1] != now[item[0]])


def _using(names: Sequence[str]) -> str:
    """Which of the user's functions the swarm uses, in words that fit on one line."""
    yours = " and ".join(names) if len(names) <= 2 else f"{len(names)} functions"
    return f"Using your {yours}. Press r to reload the file."


def settings_of(model: Model) -> dict[str, Any]:
    return vars(model.settings) | {"weight": model.weight}


def changed(model: Model, changes: dict[str, Any]) -> Model:
    """A reference cost was found at the stated weight, and says nothing about another."""
    settings = {name: value for name, value in changes.items() if name != "weight"}
    if changes.get("weight", model.weight) != model.weight:
        model = replace(model, weight=changes["weight"], reference_cost=None)
    return replace(model, settings=replace(model.settings, **settings))


def _said(name: str, value: Any) -> str:
    words = SYMBOLS.get(name, name.replace("_", " "))
    if isinstance(value, bool):
        return f"{words} {'on' if value else 'off'}"
    return f"{words} unset" if value is None else f"{words} {value:.15g}"
