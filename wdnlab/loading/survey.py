"""A survey sheet in place of an EPANET file, with whatever else of the problem it states."""

from pathlib import Path

import numpy as np

from wdnlab.files.checks import listed
from wdnlab.files.inp import parse_network
from wdnlab.files.tables.jaltantra import Workbook
from wdnlab.files.tables.survey import Survey, read_survey
from wdnlab.model import InputError, Network, shown
from wdnlab.problem import Spec

LIMITS = {
    "min_pressure_m": "a minimum pressure of {:g} m",
    "max_headloss_m_km": "a maximum head loss of {:g} m/km",
    "max_velocity_m_s": "a maximum water velocity of {:g} m/s",
}


def with_survey(spec: Spec) -> Spec:
    """The same keys, with the sheet read. What the user states overrules what the sheet does."""
    path, notices = spec["network"], list(spec.get("notices", []))
    survey = read_survey(path, spec.get("survey", {}), notices)
    network = parse_network(survey.text.encode(), path, spec.get("hour"), spec.get("duration"))
    if survey.workbook:
        notices.append(_about_workbook(survey.workbook, spec, path))
        if survey.is_designed and not survey.parallel:
            notices.append("Every pipe has a diameter, so a search may choose each one anew.")
        if survey.workbook.prices and "catalog" not in spec:
            spec = spec | {"catalog": path}
    limits = _limits(survey, spec.get("limits", {}), network, notices)
    read = {"network": network, "notices": notices, "lacks_diameters": not survey.is_designed}
    return spec | read | {"limits": limits} | _old_pipes(survey, spec)


def _old_pipes(survey: Survey, spec: Spec) -> Spec:
    """A pipe that has a diameter exists. But if all have one, the sheet is a design to improve."""
    lists = dict(spec.get("pipes", {}))
    if "upgrade" in spec:
        return {"old_pipes": survey.existing, "pipes": lists}
    if survey.is_designed and not survey.parallel:
        return {"pipes": lists}
    parallel = set(survey.parallel)
    kept = [pipe for pipe in survey.existing if pipe not in parallel]
    if kept and "sized" not in lists:
        lists["existing"] = [*kept, *lists.get("existing", [])]
    if not survey.parallel:
        return {"pipes": lists}
    if spec.get("split_pipes"):
        raise InputError(
            f"{spec['network']} allows a parallel pipe beside {listed(survey.parallel)}, and no "
            "method can choose that together with --split-pipes. Leave out the option, or say no "
            "under Parallel Allowed."
        )
    group = {"name": "parallel allowed", "pipes": survey.parallel, "upgrade": ["duplicate"]}
    return {"pipes": lists, "groups": [group, *spec.get("groups", [])]}


def _limits(survey: Survey, stated: Spec, network: Network, notices: list[str]) -> Spec:
    limits: Spec = (survey.workbook.limits if survey.workbook else {}) | stated
    minima: Spec = survey.min_pressure_m
    if survey.workbook and "min_pressure_m" in limits:  # it exempts no node that has no demand
        idle = np.array(network.junction_ids)[network.demand_m3_s <= 0].tolist()
        minima = dict.fromkeys(idle, limits["min_pressure_m"]) | minima
    if not minima:
        return limits
    if isinstance(limits.get("nodes"), Path):
        notices.append(f"The limits by node come from {limits['nodes']}, and not from the survey.")
        return limits
    own = {node: {"min_pressure_m": least_m} for node, least_m in minima.items()}
    return limits | {"nodes": own | limits.get("nodes", {})}


def _about_workbook(workbook: Workbook, spec: Spec, path: Path) -> str:
    stated = spec.get("limits", {})
    applied = [LIMITS[key].format(x) for key, x in workbook.limits.items() if key not in stated]
    overruled = [
        LIMITS[key].format(x) for key, x in workbook.limits.items() if stated.get(key, x) != x
    ]
    if workbook.prices and spec.get("catalog", path) == path:
        applied.append("the commercial pipes")
    elif workbook.prices:
        overruled.append("the commercial pipes")
    words = (
        f"{path.name} is a JalTantra workbook. Water runs for {24 / workbook.peak_factor:g} hours "
        f"a day, so each demand is multiplied by {workbook.peak_factor:.4g}."
    )
    lists = {
        "Taken from it:": applied,
        "Overruled by your options:": overruled,
        "Not applied:": list(map(shown, workbook.not_applied)),
    }
    return " ".join([words, *(f"{start} {listed(x, most=20)}." for start, x in lists.items() if x)])
