"""Every option of a problem, declared once.

The command line, the checker of problem.toml and `load_problem` all read these rows.
"""

from typing import Any, NamedTuple, get_args

from wdnlab.files.checks import (
    DIAMETER_MM,
    FLOW_L_S,
    GRADIENT_M_KM,
    HEAD_M,
    PRESSURE_M,
    SPEED_M_S,
    Quantity,
)
from wdnlab.model import FRACTION, NOT_NEGATIVE, NUMBER, POSITIVE, SETTINGS, Engine, Range


class Measure(NamedTuple):
    """A number that may name its unit, as "40 psi" does."""

    unit: Quantity
    allowed: Range


# What a value may be: a number, a number with a unit, one of some words, or a kind such as "file".
Rule = Range | Measure | list[str] | str


class Option(NamedTuple):
    name: str  # the keyword of load_problem
    key: str  # in problem.toml, as "table.key"; empty if it has no key there
    rule: Rule
    placeholder: str
    help: str
    replaces: tuple[str, ...] = ()  # the keys beside its own that no longer apply once it is given

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


PRESSURE = Measure(PRESSURE_M, NUMBER)
HEAD = Measure(HEAD_M, NOT_NEGATIVE)
RATE = Range(-0.5, 1)

# fmt: off
READING = (  # how to read a price list
    Option("catalog_sheet", "catalog_sheet", "text", "NAME",
           "The worksheet with the prices."),
    Option("catalog_columns", "catalog_columns", "text", "ROLE=HEADING,...",
           "The meaning of each column: bore=ID,price=Supply+Laying."),
    Option("catalog_units", "catalog_units", "text", "KEY=UNIT,...",
           "The units of the numbers: size=in,per=6 m,times=1000."),
    Option("catalog_only", "catalog_only", "text", "HEADING=VALUE,...",
           "The rows to read: Material=PVC, or lines=1-20."),
)
SURVEY = (  # how to read a survey sheet
    Option("nodes", "survey.nodes", "file", "FILE",
           "A table of the nodes, if the survey sheet lists only the pipes."),
    Option("litres_per_head", "survey.litres_per_head", POSITIVE, "L",
           "The water that each person in a survey sheet uses in a day."),
    Option("peak_factor", "survey.peak_factor", POSITIVE, "X",
           "The peak demand of those people, divided by their mean demand."),
)
GENERAL = (
    Option("catalog", "catalog", "file", "FILE",
           "Pipe sizes and prices, as CSV or a workbook.",
           replaces=tuple(option.key for option in READING)),
    *READING,
    *SURVEY,
    Option("min_pressure", "limits.min_pressure_m", PRESSURE, "M",
           "Minimum pressure at a junction: m, or as 40psi or 2.5bar."),
    Option("max_pressure", "limits.max_pressure_m", PRESSURE, "M",
           "Maximum pressure at a junction."),
    Option("min_velocity", "limits.min_velocity_m_s", Measure(SPEED_M_S, NOT_NEGATIVE), "M/S",
           "Minimum water velocity in a pipe: m/s, or as 2ft/s."),
    Option("max_velocity", "limits.max_velocity_m_s", Measure(SPEED_M_S, POSITIVE), "M/S",
           "Maximum water velocity in a pipe."),
    Option("node_limits", "limits.nodes", "node limits", "FILE",
           "Pressure limits by node, as CSV or xlsx.",
           replaces=("columns",)),
    Option("weight", "weight", FRACTION, "W",
           "The weight w1 on pipe cost. Energy cost gets 1 - W."),
    Option("head", "", HEAD, "H",
           "Fix the pumping head: m, or as 150ft."),
    Option("pump", "", Range(0, whole=True), "N",
           "Fix the pump, by its number."),
    Option("continuous_head", "", "flag", "",
           "Let the head take any value in its range."),
    Option("hour", "hour", "hour", "H",
           "The hour to design for: a number, peak, or all (the extended-period simulation)."),
    Option("duration", "duration", "duration", "H",
           "Simulate H hours, as 24 or 24:00, in place of the file's Duration."),
    Option("days", "days", Range(0, 366), "N",
           "The design must also meet its limits when the simulation continues for N days. By "
           "default, 7. With 0, only the file's own Duration is checked."),
    Option("price_per_kwh", "energy.price_per_kwh", NOT_NEGATIVE, "PRICE",
           "The price of a kWh, to count the energy cost of the file's pumps.",
           replaces=("tariff",)),
    Option("years", "energy.years", Range(1, 200, whole=True), "N",
           "The years of energy that are counted. By default, 20."),
    Option("discount_rate", "energy.discount_rate", RATE, "RATE",
           "The yearly discount rate, as a fraction. By default, 0.12."),
    Option("escalation_rate", "energy.escalation_rate", RATE, "RATE",
           "The yearly rise in the price of energy. By default, 0.06."),
    Option("engine", "", list(get_args(Engine)), "NAME",
           "The hydraulic solver: auto, builtin or epanet."),
    Option("units", "units", ["si", "us"], "si|us",
           "The units to show. By default, the network's own."),
)
CRITERIA = (
    Option("fire_flow", "fire.flow_l_s", Measure(FLOW_L_S, POSITIVE), "L/S",
           "The fire flow, at each hydrant in turn: L/s, or as 1000gpm."),
    Option("fire_pressure", "fire.min_pressure_m", PRESSURE, "M",
           "Minimum pressure at every customer during a fire. By default, 14 m."),
    Option("hydrants", "fire.hydrants", "ids or file", "FILE|IDS",
           "The hydrants. A file may also give their flows. By default, all customers."),
    Option("outages", "", "flag", "",
           "Check the design with each pipe closed in turn."),
    Option("outage_pressure", "outages.min_pressure_m", PRESSURE, "M",
           "Minimum pressure at every customer during an outage. By default, the usual minimum."),
    Option("max_headloss", "limits.max_headloss_m_km", Measure(GRADIENT_M_KM, POSITIVE), "M/KM",
           "Maximum head loss in a pipe, in normal flow."),
    Option("max_static_pressure", "limits.max_static_pressure_m", Measure(PRESSURE_M, POSITIVE),
           "M", "Maximum pressure when there is no demand."),
    Option("group", "groups", "groups", "KEYS",
           'A group of pipes, as in "tag=main; catalog=a.csv; min_diameter_mm=200".'),
    Option("max_sizes", "max_sizes", Range(1, whole=True), "N",
           "Use at most N sizes of the catalogue. The search chooses which."),
    Option("no_constrictions", "no_constrictions", "flag", "",
           "Along a main with no branch, no pipe may be narrower than both its neighbours."),
    Option("split_pipes", "split_pipes", "flag", "",
           "A pipe may be laid as lengths of two sizes, with the larger one upstream."),
    Option("break_pressure_tank", "break_pressure_tank", NOT_NEGATIVE, "PRICE",
           "A break-pressure tank of this price may stand at the head of any pipe."),
)
UPGRADES = (  # of a town that exists
    Option("upgrade", "upgrade", "works", "WORKS",
           "The file's pipes are old. Each is kept at no cost, or gets one of these works: "
           "line,replace,duplicate."),
    Option("lining", "lining", "file", "FILE",
           "For each bore, the price of lining it and its roughness afterwards."),
    Option("growth", "growth", Range(0.01, 100), "F",
           "Multiply every demand by F, in the saved file too."),
    Option("tank_prices", "tanks.prices", "file", "FILE",
           "Choose each tank's volume from a table of volume_m3,cost."),
    Option("max_starts", "schedule.max_starts", Range(0, 12, whole=True), "N",
           "Choose the hours of each pump. It may start N times a day."),
    Option("tariff", "energy.tariff", "tariff", "PRICES",
           'The price of a kWh by the time of day: "7-23=0.20,23-7=0.08", 24 prices, or a CSV '
           "file. The word file takes those of the network.",
           replaces=("price_per_kwh",)),
)
# fmt: on
OPTIONS = {option.name: option for option in GENERAL + CRITERIA + UPGRADES}


def _swarm_option(name: str) -> Option:
    """The swarm's settings are declared in model/settings.py."""
    setting = SETTINGS[name]
    allowed = setting.allowed
    rule: Rule = allowed or "flag"
    if allowed and setting.unit:
        rule = Measure({"mm": DIAMETER_MM, "m": HEAD_M}[setting.unit], allowed)
    placeholder = "" if allowed is None else "N" if allowed.whole else "X"
    return Option(name, f"swarm.{name}", rule, placeholder, f"{setting.meaning}.")


SWARM_OPTIONS = {name: _swarm_option(name) for name in SETTINGS}


def rules_under(table: str) -> dict[str, Any]:
    """The rule for each key that the options have in a table of problem.toml. "" is its top.

    >>> list(rules_under("fire"))
    ['flow_l_s', 'min_pressure_m', 'hydrants']
    """
    options = (option for option in (OPTIONS | SWARM_OPTIONS).values() if option.key)
    keys = ((option.key.rpartition("."), option.rule) for option in options)
    return {key: rule for (home, _, key), rule in keys if home == table}
