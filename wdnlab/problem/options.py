"""The options of a problem, each declared once: here, or by the feature that it belongs to.

The command line, the checker of problem.toml and `load_problem` all read these rows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, get_args

from wdnlab.files.checks import (
    DIAMETER_MM,
    GRADIENT_M_KM,
    HEAD_M,
    PRESSURE_M,
    SPEED_M_S,
    OptionUnit,
)
from wdnlab.files.tables.stated import PLACEHOLDERS
from wdnlab.model import FRACTION, NOT_NEGATIVE, NUMBER, POSITIVE, SETTINGS, Engine, Model, Range


class Measure(NamedTuple):
    """A number that may name its unit, as "40 psi" does."""

    unit: OptionUnit
    allowed: Range


class Words(NamedTuple):
    """Several of some words: as a list, or as one text with commas between them."""

    allowed: list[str]


class Tables(NamedTuple):
    """Several tables that have the same keys, such as [[cases]]."""

    keys: dict[str, Any]


Spec = dict[str, Any]  # a checked problem.toml, or one of its tables
# What a value may be: a number, a number with a unit, one of some words, or a kind such as "file".
Rule = Range | Measure | Words | Tables | list[str] | str


class Flag(NamedTuple):
    """An option of the command line, with its twins in problem.toml and in `load_problem`."""

    name: str  # the keyword of load_problem
    key: str  # in problem.toml, as "table.key"; empty if it has no key there
    rule: Rule
    placeholder: str
    help: str
    rivals: tuple[str, ...] = ()  # the options beside it that say the same thing in another way
    idle: Callable[[Any], str] | None = None  # from a problem: why it has no effect there, or ""
    describes: "Flag | None" = None  # the option for a file, if this one says how to read that file

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def _unchanged(problem: Any) -> Any:
    return problem


class Feature(NamedTuple):
    """What a file under features/ gives, by the name FEATURE. docs/extending.md has an example."""

    add_rows: Callable[[Any, Model], Model]  # from the problem, and the model so far
    flags: tuple[Flag, ...] = ()
    keys: Spec = {}  # the rules of its other keys in problem.toml, as "table.key"
    panel: str = "Design criteria"  # the heading of its flags in --help
    # The loader calls these in this order. Most features need none of them.
    edits: Spec = {}  # by a key of problem.toml: a function that changes the network's file
    read: Callable[[Any], Any] = _unchanged  # gives the problem with what other files say
    refine: Callable[[Any], Any] = _unchanged  # likewise, once the reference design is known
    decision_keys: tuple[str, ...] = ()  # those that add decisions. A search starts without them.


def _energy_is_free(problem: Any) -> str:
    return "" if problem.model.pays_for_energy else "energy has no price in this problem."


PRESSURE = Measure(PRESSURE_M, NUMBER)
HEAD = Measure(HEAD_M, NOT_NEGATIVE)
RATE = Range(-0.5, 1)


def reading_flags(file: Flag) -> tuple[Flag, ...]:
    """The four options that say how to read a price list, each named after the file's option."""
    helps = {
        "sheet": "The worksheet with the prices.",
        "columns": "The meaning of each column: bore=ID,price=Supply+Laying.",
        "units": "The units of the numbers: size=in,per=6 m,times=1000.",
        "only": "The rows to read: Material=PVC, or lines=1-20.",
    }
    flags = []
    for part, words in helps.items():
        name = f"{file.name}_{part}"
        flags.append(
            Flag(name, name, "text", PLACEHOLDERS.get(part, "NAME"), words, describes=file)
        )
    return tuple(flags)


def columns_flag(name: str, key: str, file: Flag | None, example: str) -> Flag:
    """The option that names the columns of any other table, such as --tank-columns."""
    words = f"The meaning of the columns of {file.flag if file else 'the sheet'}: {example}."
    return Flag(f"{name}_columns", key, "columns", PLACEHOLDERS["columns"], words, describes=file)


# fmt: off
CATALOG = Flag("catalog", "catalog", "file", "FILE", "Pipe sizes and prices, as CSV or a workbook.")
READING = reading_flags(CATALOG)
NODE_LIMITS = Flag("node_limits", "limits.nodes", "node limits", "FILE",
                   "Pressure limits by node, as CSV or xlsx.")
SURVEY = (  # how to read a survey sheet
    Flag("nodes", "survey.nodes", "file", "FILE",
         "A table of the nodes, if the survey sheet lists only the pipes."),
    Flag("litres_per_head", "survey.litres_per_head", POSITIVE, "L",
         "The water that each person in a survey sheet uses in a day."),
    Flag("peak_factor", "survey.peak_factor", POSITIVE, "X",
         "The peak demand of those people, divided by their mean demand."),
    columns_flag("survey", "survey.columns", None, "length (ft)=Run,diameter=none"),
)
GENERAL = (
    CATALOG,
    *READING,
    *SURVEY,
    Flag("min_pressure", "limits.min_pressure_m", PRESSURE, "M",
         "Minimum pressure at a junction: m, or as 40psi or 2.5bar."),
    Flag("max_pressure", "limits.max_pressure_m", PRESSURE, "M",
         "Maximum pressure at a junction."),
    Flag("min_velocity", "limits.min_velocity_m_s", Measure(SPEED_M_S, NOT_NEGATIVE), "M/S",
         "Minimum water velocity in a pipe: m/s, or as 2ft/s."),
    Flag("max_velocity", "limits.max_velocity_m_s", Measure(SPEED_M_S, POSITIVE), "M/S",
         "Maximum water velocity in a pipe."),
    NODE_LIMITS,
    columns_flag("limit", "limits.columns", NODE_LIMITS, "node=Tap,min_pressure (psi)=Needed"),
    Flag("allow_vacuum", "allow_vacuum", "flag", "",
         "A junction with no demand may keep the reference's pressure, however low that is."),
    Flag("weight", "weight", FRACTION, "W",
         "The weight w1 on pipe cost. Energy cost gets 1 - W.", idle=_energy_is_free),
    Flag("head", "", HEAD, "H",
         "Fix the pumping head: m, or as 150ft."),
    Flag("pump", "", Range(0, whole=True), "N",
         "Fix the pump, by its number."),
    Flag("continuous_head", "", "flag", "",
         "Let the head take any value in its range."),
    Flag("hour", "hour", "hour", "H",
         "The hour to design for: a number, peak, or all (the extended-period simulation)."),
    Flag("duration", "duration", "duration", "H",
         "Simulate H hours, as 24 or 24:00, in place of the file's Duration."),
    Flag("price_per_kwh", "energy.price_per_kwh", NOT_NEGATIVE, "PRICE",
         "The price of a kWh, to count the energy cost of the file's pumps."),
    Flag("years", "energy.years", Range(1, 200, whole=True), "N",
         "The years of energy that are counted. By default, 20."),
    Flag("discount_rate", "energy.discount_rate", RATE, "RATE",
         "The yearly discount rate, as a fraction. By default, 0.12."),
    Flag("escalation_rate", "energy.escalation_rate", RATE, "RATE",
         "The yearly rise in the price of energy. By default, 0.06."),
    Flag("engine", "", list(get_args(Engine)), "NAME",
         "The hydraulic solver: auto, builtin or epanet."),
    Flag("units", "units", ["si", "us"], "si|us",
         "The units to show. By default, the network's own."),
    Flag("max_headloss", "limits.max_headloss_m_km", Measure(GRADIENT_M_KM, POSITIVE), "M/KM",
         "Maximum head loss in a pipe, in normal flow."),
)
# fmt: on


def _swarm_flag(name: str) -> Flag:
    """The swarm's settings are declared in settings.py."""
    setting = SETTINGS[name]
    allowed = setting.allowed
    rule: Rule = allowed or "flag"
    if allowed and setting.unit:
        rule = Measure({"mm": DIAMETER_MM, "m": HEAD_M}[setting.unit], allowed)
    placeholder = "" if allowed is None else "N" if allowed.whole else "X"
    return Flag(name, f"swarm.{name}", rule, placeholder, f"{setting.meaning}.")


SWARM_FLAGS = {name: _swarm_flag(name) for name in SETTINGS}
