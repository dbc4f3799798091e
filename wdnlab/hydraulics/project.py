"""A model's network, kept open in EPANET, into which one design after another is put."""

import re
from collections.abc import Iterator
from ctypes import byref, c_double, c_int, c_long
from typing import Any, NamedTuple

import numpy as np

from wdnlab.hydraulics.states import tank_levels
from wdnlab.hydraulics.toolkit import (
    FIRST_ERROR,
    Count,
    Epanet,
    Link,
    Node,
    Option,
    State,
    Time,
    Units,
)
from wdnlab.model import Array, Ints, Kind, Model, Scenario
from wdnlab.model.units import HOUR_S

USUAL = (1e-3, 500)
POLISH = (1e-7, 14)  # an accuracy, and the trials allowed for reaching it
STILL = (0.1, 50)  # after those, for still water, whose flows are mostly rounding errors
STRICTER = Option.HEAD_ERROR, Option.FLOW_CHANGE, Option.EXTRA_TRIALS
HAIRLINE_M = 1e-5  # an unbuilt pipe's diameter: check valves and controls can undo "closed"
LAST_FLOWS, FRESH_FLOWS = 0, 10  # initH's flags, to start from the last solution or not
ITERATIONS = 0  # a statistic
CLOSED, OPEN = -1.0, -2.0  # the setting of a link that has only a status
FLAT_CURVE = np.array([[0, 0.01], [100, 99.9]])  # flows and heads: a pump at its shut-off head
TRICKLE_M3_S = 1e-6  # in still water, EPANET needs this much to tell which valves are open
TWO_ALIKE = 2 ** (1 / 2.63)  # the equivalent diameter of two like pipes, over their own
STEADY = b"wdnlab-steady"  # the ID of a pattern that is always 1


class Step(NamedTuple):
    """What one step of a simulation gives to a steady state."""

    time_s: int
    level_m: Array  # (tanks,)
    source_head_m: Array  # (sources,)
    setting: Array  # of each of the network's `switched` links; or CLOSED, or OPEN
    pump_head_m: Array  # (pumps,)


class Project:
    """Its methods take and give SI units. It is opened for one of three uses.

    "as written" keeps the whole file. "at a step" keeps only the controls that watch a pressure,
    as a `Step` sets the links. "static" keeps no controls and no emitters, and gives every pump
    the flat curve, so that its speed alone sets its head.
    """

    def __init__(self, model: Model, saved: bytes | None = None, use: str = "as written") -> None:
        self.model = model
        self.time_s = self.steps = 0
        self.use = use
        self._is_saved = saved is not None
        self._clock = c_long()
        self.open(saved or model.network.inp.text)

    def open(self, text: str | bytes) -> None:
        """Start again from another text, which has the same nodes and links."""
        self.text = text
        self._open(text)
        self._head_m = 0.0
        if pumping := self.model.pumping:
            self._source = len(self.model.network.junction_ids) + pumping.source
            self._level = self.epanet.get("nodevalue", self._source + 1, Node.ELEVATION)

    def _open(self, text: str | bytes) -> None:
        network = self.model.network
        self.epanet = epanet = Epanet(text)
        self.units = epanet.units()
        self._pipes = np.full((3, len(self.model.sized)), np.nan)
        self._design = self.model.decisions.first
        self.loaded: dict[str, Any] = {}  # what each subject has put in, if it needs to know
        self._own_m3_s = network.schedule.demands(self.time_s)
        self._extra = np.zeros(len(network.junction_ids))
        self._changes: list[tuple[int, Link, float]] = []  # to undo a pipe's closure
        self._categories: dict[int, int] = {}
        self._pumps = np.flatnonzero(network.kind == Kind.PUMP)
        self.read_heads = epanet.reader(Node.HEAD)
        self.read_flows = epanet.reader(Link.FLOW)
        self.power = epanet.reader(Link.ENERGY, self._pumps)
        self._read_states = epanet.reader(Link.STATE, network.switched)
        self._read_settings = epanet.reader(Link.SETTING, network.switched)
        options = Option.TRIALS, Option.ACCURACY, *STRICTER
        self._options = {option: epanet.get("option", option) for option in options}
        self._is_altered = False
        epanet.call("addpattern", STEADY)
        if self.use != "as written":
            self._stop_time()
        epanet.call("openH")

    def _stop_time(self) -> None:
        """Take away what would change the links after a `Step` has set them."""
        epanet = self.epanet
        junctions = len(self.model.network.junction_ids)
        for number, control in reversed([*enumerate(epanet.controls(), start=1)]):
            if self.use == "static" or not 0 < control.node <= junctions:
                epanet.call("deletecontrol", number)
        for number in range(epanet.count(Count.RULES), 0, -1):
            epanet.call("deleterule", number)
        self.has_pressure_controls = epanet.count(Count.CONTROLS) > 0
        for pump in self._pumps.tolist():
            epanet.call("setlinkvalue", pump + 1, Link.PATTERN, 0.0)
        if self.use == "static":
            for junction in np.flatnonzero(epanet.values(Node.EMITTER)).tolist():
                epanet.call("setnodevalue", junction + 1, Node.EMITTER, 0.0)
            flows, heads = FLAT_CURVE / [[self.units.flow_m3_s], [self.units.length_m]]
            epanet.call("addcurve", b"wdnlab-shut-off")
            curve = epanet.count(Count.CURVES)  # EPANET 2.2 cannot safely change one that is in use
            epanet.call("setcurve", curve, (c_double * 2)(*flows), (c_double * 2)(*heads), 2)
            for pump in self._pumps.tolist():
                epanet.call("setheadcurveindex", pump + 1, curve)

    def load(self, choices: Ints, pipes: Array, head_m: float) -> None:
        """Put in a design, with its `pipe_values`. Only what differs from the last is sent."""
        self._reopen()
        model = self.model
        if self._is_saved:
            self._design, self._head_m = choices, head_m
            return
        if model.decisions.solver_text:
            text = model.decisions.solver_text(model, choices)
            if text != self.text:
                self.open(text)
        if model.pumping and head_m != self._head_m:
            self._lift(head_m)
        self._design, self._head_m = choices, head_m
        for subject in model.decisions.subjects:
            if subject.load:
                subject.load(self, choices)
        project = self.epanet.project
        codes = int(Link.DIAMETER), int(Link.ROUGHNESS), int(Link.INITIAL_STATUS)
        set_value = self.epanet.library.EN_setlinkvalue  # it harmlessly refuses to close a CV
        changed = pipes != self._pipes
        rows, places = np.nonzero(changed)
        links = model.sized[places]
        columns = rows, links + 1, pipes[changed], model.network.minor_loss[links]
        for row, link, value, minor_loss in zip(*(c.tolist() for c in columns), strict=True):
            set_value(project, link, codes[row], c_double(value))
            if row == 0 and minor_loss:  # EPANET rescales it, and the rounding adds up
                set_value(project, link, Link.MINOR_LOSS, c_double(minor_loss))
        self._pipes[:] = pipes

    def _lift(self, head_m: float) -> None:
        """Raise the pumped source, as the saved file will."""
        network = self.model.network
        node = self._source
        level = lifted_level(self.model, self._level, head_m, self.units)
        tanks = network.tanks.node.tolist()
        if node in tanks and len(network.tanks.switch_levels_m[tanks.index(node)]):
            source = node - len(network.junction_ids)  # only reading the file moves its controls
            self._open(_with_level(str(self.text), source, level))
        else:
            if not network.source_head_m[node - len(network.junction_ids)]:
                self.epanet.call("setnodevalue", node + 1, Node.PATTERN, 0.0)
            self.epanet.call("setnodevalue", node + 1, Node.ELEVATION, level)

    def step(self, time_s: int) -> Step:
        """The step whose solution EPANET has now."""
        network = self.model.network
        head_m = self.read_heads() * self.units.length_m
        state, setting = self._read_states(), self._read_settings()
        kind = network.kind[network.switched]
        is_valve = (kind > Kind.PUMP) & (kind < Kind.GPV)
        is_set = is_valve & ((setting > 0) | (state == State.ACTIVE))  # one held open has none
        is_set |= (kind == Kind.PUMP) & (setting > 0) & (state != State.CLOSED)
        setting = np.where(is_set, setting, np.where(state == State.CLOSED, CLOSED, OPEN))
        gain_m = head_m[network.end[self._pumps]] - head_m[network.start[self._pumps]]
        source_m = head_m[len(network.junction_ids) :]
        level_m = tank_levels(self.model, source_m, self._design, np.array(self._head_m))
        return Step(time_s, level_m, source_m, setting, gain_m * (self.power() > 0))

    def go_to(self, step: Step | None) -> None:
        """Make a step the start of the file. None leaves the file's own start."""
        if step is None:
            return
        self._reopen()
        schedule = self.model.network.schedule
        self.time_s = step.time_s
        self._own_m3_s = schedule.demands(step.time_s)
        self.epanet.call("settimeparam", Time.PATTERN_START, c_long(schedule.start_s + step.time_s))
        self.start_as(step.level_m, step.setting)

    def start_as(self, level_m: Array, settings: Array | None) -> None:
        """Give the tanks, and perhaps the switched links, these values at the start."""
        self._fill_tanks(level_m)
        if settings is None:
            return
        for link, setting in zip(
            self.model.network.switched.tolist(), settings.tolist(), strict=True
        ):
            self.epanet.call(
                "setlinkvalue", link + 1, Link.INITIAL_STATUS, float(setting != CLOSED)
            )
            if setting >= 0:  # in EPANET 2.3, a speed alone does not open a closed pump
                self.epanet.call("setlinkvalue", link + 1, Link.INITIAL_SETTING, setting)

    def _fill_tanks(self, level_m: Array) -> None:
        """EPANET refuses a level that rounding puts past a limit, so the level stays just inside.

        The limit then moves to it, as EPANET 2.3 takes a tank for full or empty only at its limit.
        """
        tanks, epanet = self.model.network.tanks, self.epanet
        lowest_m, highest_m = tanks.min_level_m + 1e-9, tanks.max_level_m - 1e-9
        level_m = level_m.clip(lowest_m, highest_m)
        for what, is_set in (
            (Node.LEVEL, np.full(len(level_m), True)),
            (Node.MIN_LEVEL, level_m == lowest_m),
            (Node.MAX_LEVEL, level_m == highest_m),
        ):
            for node, level in zip(tanks.node[is_set].tolist(), level_m[is_set], strict=True):
                value = c_double(level / self.units.length_m)
                epanet.library.EN_setnodevalue(epanet.project, node + 1, what, value)

    def solve_steady(self, scenario: Scenario, afresh: bool, finely: bool = True) -> bool:
        """Solve one scenario: afresh, or first from the flows of the last, which is quicker."""
        self._reopen()
        network = self.model.network
        extra_m3_s = scenario.demands(network, self.time_s) - self._own_m3_s
        if scenario.kind == "static":
            fed = network.end[network.kind != Kind.PIPE]
            extra_m3_s[fed[fed < len(extra_m3_s)]] += TRICKLE_M3_S
        self._add_demand(extra_m3_s)
        closed = scenario.event.closed
        if weaker := _weaker_of_pair(self.model, self._design, closed):  # the stronger one is out
            bore_m, roughness = weaker
            self._change(closed, Link.DIAMETER, bore_m / self.units.diameter_m)
            self._change(closed, Link.ROUGHNESS, roughness / self.units.roughness)
        elif closed >= 0 and not scenario.event.is_only_route:
            if network.may_close[closed]:
                self._change(closed, Link.MINOR_LOSS, 0.0)
                self._change(closed, Link.DIAMETER, HAIRLINE_M / self.units.diameter_m)
            self._change(closed, Link.INITIAL_STATUS, 0.0)
        for link, is_open in scenario.event.statuses.items():
            self._change(link, Link.INITIAL_STATUS, float(is_open))
        for flows in [LAST_FLOWS, FRESH_FLOWS][afresh:]:
            self.epanet.library.EN_initH(self.epanet.project, flows)
            if self._solve_finely() if finely else self.solve()[1]:
                return True
        return scenario.kind == "static" and finely and self._iterate(*STILL)

    def go_on(self, scenario: Scenario) -> Iterator[tuple[int, bool]]:
        """The later steps of a scenario that lasts. The tanks move, and the demands stay."""
        self.end_at(end_s := round(HOUR_S * scenario.event.hours))
        now_s = 0
        while now_s < end_s:
            if not self.advance():
                yield self.time_s + now_s, False
                return
            now_s += self._clock.value
            own_m3_s = self.model.network.schedule.demands(self.time_s + now_s)
            self._add_demand(scenario.demands(self.model.network) - own_m3_s)
            yield self.time_s + now_s, self.solve()[1]

    def _add_demand(self, extra_m3_s: Array) -> None:
        """Draw this much on top of the file's own demands."""
        epanet = self.epanet
        for junction in np.flatnonzero(extra_m3_s != self._extra).tolist():
            if junction not in self._categories:
                epanet.call("adddemand", junction + 1, 0.0, STEADY, b"")
                self._categories[junction] = epanet.get("numdemands", junction + 1, kind=c_int)
                self._unit = self.units.flow_m3_s * epanet.get("option", Option.DEMAND_MULTIPLIER)
            base = float(extra_m3_s[junction] / self._unit)
            epanet.call("setbasedemand", junction + 1, self._categories[junction], base)
        self._extra = extra_m3_s

    def _change(self, link: int, what: Link, value: float) -> None:
        self._changes.append((link, what, self.epanet.get("linkvalue", link + 1, what)))
        self.epanet.library.EN_setlinkvalue(self.epanet.project, link + 1, what, c_double(value))

    def _reopen(self) -> None:
        while self._changes:
            link, what, value = self._changes.pop()
            before = c_double(round(value, 12))
            self.epanet.library.EN_setlinkvalue(self.epanet.project, link + 1, what, before)

    def restart(self) -> None:
        """Go back to time 0, and forget the last solution."""
        self.epanet.library.EN_initH(self.epanet.project, FRESH_FLOWS)

    def run_from(self, start_s: int) -> Iterator[tuple[int, bool]]:
        """Solve each step from a later time on. `start_as` says how things stand at that time.

        A step ends at each full hour.
        """
        self.epanet.library.EN_initH(self.epanet.project, LAST_FLOWS if start_s else FRESH_FLOWS)
        self.epanet.library.EN_settimeparam(self.epanet.project, Time.NOW, c_long(start_s))
        end_s, time_s = self.model.network.schedule.duration_s, -1
        while time_s < end_s:
            step_s = min(self.model.network.schedule.step_s, HOUR_S - max(time_s, 0) % HOUR_S)
            self.epanet.library.EN_settimeparam(self.epanet.project, Time.STEP, c_long(step_s))
            if time_s >= 0 and not self.advance():
                yield time_s, False
                return
            self.steps += 1
            time_s, converged = self.solve()
            yield time_s, converged

    def end_at(self, duration_s: int) -> None:
        self.epanet.call("settimeparam", Time.DURATION, c_long(duration_s))

    def solve(self) -> tuple[int, bool]:
        """Solve the present step as EPANET alone would. Give its time, and whether it converged."""
        if self._is_altered:
            for option, value in self._options.items():
                self.epanet.call("setoption", option, value)
            self._is_altered = False
        converged = self._converges(self._options[Option.TRIALS])
        return self._clock.value, converged

    def advance(self) -> bool:
        """Move on to the next step, if there is one."""
        code = self.epanet.library.EN_nextH(self.epanet.project, byref(self._clock))
        return code < FIRST_ERROR and self._clock.value > 0

    def _solve_finely(self) -> bool:
        """Solve to EPANET's usual accuracy, and then polish that solution.

        Rounding in idle pipes keeps many real networks from the finer accuracy. For those, a last
        solve checks that the polished solution still meets the usual one, with every valve at rest.
        """
        if not self._is_altered:
            for option in STRICTER:
                self.epanet.call("setoption", option, 0.0)
            self._is_altered = True
        return self._iterate(*USUAL) and (self._iterate(*POLISH) or self._iterate(*USUAL))

    def _iterate(self, accuracy: float, trials: int) -> bool:
        self.epanet.call("setoption", Option.ACCURACY, accuracy)
        self.epanet.call("setoption", Option.TRIALS, float(trials))
        return self._converges(trials)

    def _converges(self, trials: float) -> bool:
        """Iterate from the present flows. EPANET's warnings hide one another, so count trials.

        In any extra trials the statuses are frozen. What settles only then has not converged.
        """
        code = self.epanet.run(self.epanet.project, byref(self._clock))
        return not code or code < FIRST_ERROR and self.epanet.get("statistic", ITERATIONS) <= trials


def _weaker_of_pair(model: Model, choices: Ints, link: int) -> tuple[float, float] | None:
    """The bore and the roughness of the weaker pipe, if a design has two for this link."""
    if not model.decisions.has_pairs or link not in model.sized:
        return None
    row = int(model.sized.searchsorted(link))
    pair = model.decisions.options.pick((row, choices[row]))
    if not pair.is_pair:
        return None
    if pair.value > TWO_ALIKE * model.network.diameter_m[link]:
        return model.network.diameter_m[link], model.network.roughness[link]
    return float(pair.size_m), float(pair.new_roughness)


def pipe_values(model: Model, choices: Ints, units: Units) -> Array:
    """Diameter, roughness and status (1 is open) of each sized pipe: (designs, 3, pipes).

    They are rounded as in a file: the last bit can tip a valve into another state.
    """
    bore_m, roughness = np.broadcast_arrays(*model.decisions.solved_pipes(choices))
    built = bore_m > 0
    is_open = built & (model.optional | model.network.is_open[model.sized])
    bore = np.where(built, bore_m, HAIRLINE_M) / units.diameter_m
    return np.stack([bore, roughness / units.roughness, is_open], axis=1).round(9)


def lifted_level(model: Model, level: float, head_m: float, units: Units) -> float:
    """The pumped source's level, in the file's units, once it is raised by H at time 0.

    A tank is raised whole. A reservoir's pattern multiplies its level, and so the lift too; but
    a reservoir whose head is 0 must lose its pattern.
    """
    assert model.pumping
    network = model.network
    source = model.pumping.source
    if len(network.junction_ids) + source in network.tanks.node or not level:
        return level + head_m / units.length_m
    now_m = float(network.source_head_m[source])
    return level * (1 + head_m / now_m) if now_m else head_m / units.length_m


def _with_level(text: str, source: int, level: float) -> str:
    """A network's safe text, with another level in one source's row."""
    sections = re.finditer(r"^\[(?:RESERVOIRS|TANKS)\]\n((?:[^\[].*\n)*)", text, re.MULTILINE)
    row = re.compile(r"\S+ (\S+).*\n")
    found = [each for section in sections for each in row.finditer(text, *section.span(1))]
    start, end = found[source].span(1)
    return f"{text[:start]}{level:.12g}{text[end:]}"
