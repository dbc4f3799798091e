"""One small table of each kind that wdnlab reads, and a way to see what was read from it."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wdnlab import load_problem
from wdnlab.coursework.roster import read_roster
from wdnlab.files.designs import read_design
from wdnlab.files.tables.stated import columns_stated

TOWN = """[JUNCTIONS]
A 10 0
B 20 8 day
C 18 4 day
[RESERVOIRS]
R 10
[TANKS]
T 50 2 0.5 4.5 12 0
[PIPES]
1 A B 500 200 90
2 B C 400 150 90
3 B T 300 200 90
[PUMPS]
P R A HEAD curve
[CURVES]
curve 14 45
[PATTERNS]
day 0.5 1.5
[TIMES]
Duration 24
Hydraulic Timestep 6:00
Pattern Timestep 12:00
[OPTIONS]
Units LPS
"""
MAIN = "[JUNCTIONS]\nB 20 8\nC 18 4\n[RESERVOIRS]\nR 60\n[PIPES]\n1 R B 500 200 90\n"
MAIN += "2 B C 400 150 90\n[OPTIONS]\nUnits LPS\n"
PRICES = "bore_mm,cost_per_m\n100,20\n150,35\n200,55\n"
OFFER = re.compile(r"""(?:--\w+-(columns|units) | (columns)=)('[^']+'|"[^"]+"|[\w=,]+)""")


class Kind(NamedTuple):
    text: str
    read: Callable  # takes the file and what the user says of it; gives a list


def offers_in(message):
    """Each option or key that a message offers, as an argument of `read`."""
    return [{one or other: shlex.split(text)[0]} for one, other, text in OFFER.findall(message)]


def _loaded(path, network, toml="", **options):
    folder = Path(path).parent
    (folder / "network.inp").write_text(network)
    (folder / "prices.csv").write_text(PRICES)
    (folder / "problem.toml").write_text(f'network = "network.inp"\ncatalog = "prices.csv"\n{toml}')
    return load_problem(folder / "problem.toml", min_pressure=15, days=0, hour="all", **options)


def _finite(value):
    return np.nan_to_num(np.asarray(value, float), nan=-1, posinf=1e9, neginf=-1e9)


def _figures(problem):
    """Every number of a model that a table could have given."""

    def numbers(value, depth):
        if isinstance(value, np.ndarray) and value.dtype.kind in "fi":
            yield from _finite(value).round(9).ravel().tolist()
        elif isinstance(value, float):
            yield _finite(value).round(9).item()
        elif depth and isinstance(value, tuple | list):
            yield from (x for part in value for x in numbers(part, depth - 1))
        elif depth and hasattr(value, "__dataclass_fields__"):
            parts = (getattr(value, name) for name in value.__dataclass_fields__)
            yield from (x for part in parts for x in numbers(part, depth - 1))

    return list(numbers(problem.model, 6))


def _by_option(network, file_option, prefix, **options):
    def read(path, **said):
        given = {file_option: path} | {f"{prefix}_{name}": text for name, text in said.items()}
        return _figures(_loaded(path, network, **given, **options))

    return read


def _by_key(toml):
    def read(path, columns=None):
        key = f'columns = "{columns}"' if columns else ""
        return _figures(_loaded(path, MAIN, toml.format(path.name) + key))

    return read


def _survey(path, columns=None):
    (path.parent / "prices.csv").write_text(PRICES)
    problem = load_problem(path, catalog=path.parent / "prices.csv", survey_columns=columns)
    return [problem.network.inp.text, *_figures(problem)]


def _design(path, columns=None):
    design = read_design(
        _loaded(path, MAIN).model, path, False, columns_stated(columns, "--design-")
    )
    return design.choices.tolist()


KINDS = {
    "survey": Kind(
        "From,To,Length (ft),Elevation (ft),Demand (gpm),Diameter (in)\n,spring,,900,,\n"
        "spring,school,1420,771,4,3\nschool,farm,550,760,6,",
        _survey,
    ),
    "prices": Kind(
        "Inner diameter (in),Price per ft,Roughness\n4,7,130\n6,11,135\n8,17,145",
        _by_option(MAIN, "catalog", "catalog"),
    ),
    "lining": Kind(
        "Diameter (mm),Cost per m,Roughness\n150,22,125\n200,27,128",
        _by_option(MAIN, "lining", "lining", upgrade="line"),
    ),
    "tanks": Kind(
        "Volume (ML),Cost (thousands)\n0.6,110\n1.2,160",
        _by_option(TOWN, "tank_prices", "tank"),
    ),
    "tariff": Kind(
        "From,To,Price (cents/kWh)\n6,18,24\n18,6,9",
        _by_option(TOWN, "tariff", "tariff"),
    ),
    "limits": Kind(
        "Node,Min pressure (psi),Max pressure (psi)\nB,25,90\nC,30,95",
        _by_option(MAIN, "node_limits", "limit"),
    ),
    "hydrants": Kind(
        "Hydrant,Fire flow (gpm)\nB,150\nC,100",
        _by_option(MAIN, "hydrants", "hydrant", fire_flow=5),
    ),
    "case": Kind(
        "Node,Extra demand (m3/h)\nB,12\nC,7",
        _by_key('[[cases]]\nname = "market day"\nnodes = "{}"\n'),
    ),
    "group": Kind(
        "Pipe,Group\n1,main\n2,branch",
        _by_key('[[groups]]\nname = "main"\nupgrade = ["replace"]\npipes = "{}"\n'),
    ),
    "pumps": Kind(
        "Pump,Head (ft)\n1,30\n2,45",
        _by_key('[pumping]\nenergy_cost_per_m = 900\npumps = "{}"\n'),
    ),
    "design": Kind("Pipe,Diameter (cm)\n1,15\n2,10", _design),
    "roster": Kind(
        "Name,Student ID\nAlpha Example,s01\nBeta Sample,s02",
        lambda path, columns=None: [each.id for each in read_roster(path, columns).students],
    ),
}
