"""From a name, a problem.toml or an EPANET file to a `Problem`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from wdnlab.compat import keywords_of
from wdnlab.files.bundled import bundled_folder
from wdnlab.files.checks import listed, suggestion
from wdnlab.files.inp import parse_network
from wdnlab.loading.build import whole_problem
from wdnlab.loading.overrides import given_options, overridden, unused, values_under
from wdnlab.loading.simulation import has_simulation
from wdnlab.loading.spec import FLAGS, read_spec
from wdnlab.model import InputError, Network, shown
from wdnlab.problem import Problem, Spec
from wdnlab.search.abilities import check_decisions


def bundled_problems() -> dict[str, Path]:
    """The problem.toml of each bundled problem, by name."""
    paths = sorted(bundled_folder("networks").glob("*/problem.toml"))
    return {path.parent.name: path for path in paths}


def load_problem(source: str | Path | Network, **options: Any) -> Problem:
    """Load a problem: a bundled name, a problem.toml or its folder, an EPANET file or a `Network`.

    Each keyword is a command-line option: `min_pressure=30` is `--min-pressure 30`. Plain numbers
    are in m, m/s, L/s and hours. A text may name its unit, as in "40psi".

    >>> load_problem("network2", pump=4).pumping.heads_m.tolist()
    [48.48]
    """
    given = given_options(options)
    if unknown := sorted(options.keys() - FLAGS.keys()):
        raise TypeError(f"load_problem() has no keyword {unknown[0]!r}.")
    path, spec = _read_source(source)
    if "units" in given:  # they change only what is shown, so the reference cost still applies
        spec["units"] = given["units"]
    changed = overridden(spec, given)
    heads = given.get("head"), given.get("pump"), "continuous_head" in given
    exempts = path.suffix.lower() != ".toml" or "all" in (spec.get("hour"), changed.get("hour"))
    exempts |= spec.get("exemptions", False)
    bounds = values_under("limits", given)
    problem = whole_problem(changed, path, heads, given.get("engine", "auto"), bounds, exempts)
    check_decisions(problem.model)
    problem = problem.with_notices(*unused(problem, given))
    if changed != spec:
        problem = replace(problem, reference_cost=None)
    if problem.network.inp.is_whole or not has_simulation(problem.network):
        return problem
    inp = problem.network.inp
    try:
        whole = {"network": parse_network(inp.raw, inp.path, "all", inp.duration_h), "cases": []}
        whole["days"] = 0
        normal = {
            key: value for key, value in problem.spec.items() if key not in ("fire", "outages")
        }
        return replace(
            problem, whole_run=whole_problem(normal | whole, path, heads, "auto", {}, True)
        )
    except InputError as error:
        return problem.with_notices(f"No simulation is checked. {error}")


load_problem.__signature__ = keywords_of(load_problem, FLAGS)  # type: ignore[attr-defined]


def _read_source(source: str | Path | Network) -> tuple[Path, Spec]:
    """The file that states the problem, and what it states. An EPANET file states very little."""
    defaults = {"weight": Problem.weight, "limits": {}}
    if isinstance(source, Network):
        return source.inp.path, defaults | {"name": source.inp.path.stem, "network": source}
    path = _locate(source)
    if path.suffix.lower() != ".toml":
        return path, defaults | {"name": path.stem, "network": path, "hour": "all"}
    name = path.resolve().parent.name if path.stem.lower() == "problem" else path.stem
    return path, defaults | {"name": name} | read_spec(path)


def _locate(source: str | Path) -> Path:
    """A folder of the user's own, with a problem.toml in it, wins over a bundled name."""
    path = Path(source)
    bundled = bundled_problems()
    try:
        if (path / "problem.toml").is_file():
            return path / "problem.toml"
    except OSError as error:
        raise InputError(f"{shown(str(path))} cannot be read: {error.strerror}.") from None
    if isinstance(source, str) and source.lower() in bundled:
        return bundled[source.lower()]
    if path.is_dir():
        raise InputError(f"{path} has no problem.toml. Name a .toml or .inp file.")
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        cure = suggestion(path.name, bundled, f"Name a file, or one of {listed(list(bundled))}.")
        raise InputError(f"There is no problem called {shown(path.name)}. {cure}")
    return path
