"""The swarm's settings, each declared once: for Python, problem.toml, the options and the TUI."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from wdnlab.basics import NOT_NEGATIVE, POSITIVE, Range

COUNT = Range(1, whole=True)


class Setting(NamedTuple):
    name: str  # its field
    allowed: Range | None  # None for a switch
    label: str
    meaning: str
    unit: str  # of its value as users write it, if they may name another
    scale: float = 1  # of its value as users write it, over its field's


def _setting(default: Any, allowed: Range | None, label: str, meaning: str, unit: str = "") -> Any:
    return field(default=default, metadata={"about": (allowed, label, meaning, unit)})


@dataclass(frozen=True)
class SwarmSettings:
    """The settings of the paper's algorithm. By default, its three variants are off."""

    particles: int = _setting(30, COUNT._replace(high=100_000), "Particles", "N: the swarm's size")
    iterations: int = _setting(120, COUNT, "Iterations", "t_max: the iterations in one attempt")
    attempts: int = _setting(20, COUNT, "Attempts", "Att_max: how many times the swarm starts")
    inertia: float = _setting(0.9, NOT_NEGATIVE, "Inertia w", "The inertia weight w")
    final_inertia: float | None = _setting(
        None, NOT_NEGATIVE, "w at the end", "Lower w steadily to this value at the last iteration"
    )
    cognitive: float = _setting(
        2.0, NOT_NEGATIVE, "Cognitive pull c1", "c1: the pull to a particle's own best"
    )
    social: float = _setting(2.0, NOT_NEGATIVE, "Social pull c2", "c2: the pull to the global best")
    max_diameter_step_m: float | None = _setting(
        None, POSITIVE, "", "V_PSOmax: the limit on particle velocity for diameters, in mm", "mm"
    )
    max_head_step_m: float | None = _setting(
        None, POSITIVE, "", "V_Hmax: the limit on particle velocity for the head, in m", "m"
    )
    penalty: float | None = _setting(
        None, NOT_NEGATIVE, "Penalty W_penal", "W_penal: the cost added for each violation"
    )
    random_start: bool = _setting(False, None, "", "Start each particle with a random velocity")
    stagnation: int | None = _setting(
        None, COUNT, "", "End an attempt after this many iterations with no new global best"
    )
    follow_infeasible: bool = _setting(
        False, None, "", "Variant: G follows infeasible particles until one is feasible"
    )
    graded_penalty: bool = _setting(
        False, None, "", "Variant: the penalty grows with the size of a violation"
    )
    least_head: bool = _setting(
        False, None, "", "Variant: each particle gets the lowest head that its pipes need"
    )


# By their names in problem.toml and among the options, where the one diameter is in mm.
SETTINGS = {
    each.name: Setting(each.name, *each.metadata["about"]) for each in fields(SwarmSettings)
}
SETTINGS["max_diameter_step_mm"] = SETTINGS.pop("max_diameter_step_m")._replace(scale=1000)


def as_fields(values: dict[str, Any]) -> dict[str, Any]:
    """Settings as users write them, turned into the fields of `SwarmSettings`."""
    return {
        SETTINGS[key].name: value if SETTINGS[key].scale == 1 else value / SETTINGS[key].scale
        for key, value in values.items()
    }
