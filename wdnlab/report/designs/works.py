"""The works of a design as it is built: what is done to each pipe, and what else is chosen."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Chosen, Design, Ints, Mask, Model, Subject, chosen_options
from wdnlab.report.units import SI, Units, units_of


class PipeWork(NamedTuple):
    link: int
    action: str  # keep, line, replace, duplicate, new, or not built
    diameter_m: float
    roughness: float
    length_m: float
    cost_per_m: float  # NaN if that size is not in the catalogue
    rating_m: float  # infinite where there are no classes

    @property
    def cost(self) -> float:
        return self.length_m * self.cost_per_m


def pipe_works(model: Model, design: Design) -> list[PipeWork]:
    """A row for each pipe that is sized. A duplicate is a pipe of its own."""
    table, choices = model.decisions, design.choices[: len(model.sized)]
    price, rating_m = table.pipe_prices(choices), np.full(len(choices), np.inf)
    if design.classes:
        price, rating_m, _ = design.classes
    bore_m, roughness = np.broadcast_arrays(*table.solved_pipes(choices))
    action, length_m = table.of(table.options.name, choices), table.pipes.rows.length_m
    columns = model.sized, action, bore_m, roughness, length_m, price, rating_m
    return [PipeWork(*row) for row in zip(*(each.tolist() for each in columns), strict=True)]


def old_pipes(model: Model) -> Mask:
    """Which of the sized pipes exist already, and so may be kept."""
    return (model.decisions.options.name[: len(model.sized)] == "keep").any(axis=1)


def pressure_classes(design: Design) -> Array | None:
    """The pressure in m that each sized pipe is rated for; None if no pipe has a class."""
    if design.classes and np.isfinite(design.classes.rating_m).any():
        return design.classes.rating_m
    return None


def link_diameters(model: Model, design: Design | None) -> Array:
    """Each link's diameter. A sized pipe has 0 if it is not built, and NaN with no design."""
    diameter_m = model.network.diameter_m.copy()
    diameter_m[model.sized] = model.decisions.solved_pipes(design.choices)[0] if design else np.nan
    return diameter_m


def solved_roughness(model: Model, design: Design) -> Array:
    """Each link's roughness in a design."""
    roughness = model.network.roughness.copy()
    roughness[model.sized] = model.decisions.solved_pipes(design.choices)[1]
    return roughness


def work_words(model: Model, work: PipeWork) -> str:
    """What is done to a pipe, such as "replace 150 by 200 mm"."""
    units = units_of(model)
    size = f"{units.size(work.diameter_m)} {units.diameter}"
    if work.action == "replace":
        return f"replace {units.size(model.network.diameter_m[work.link])} by {size}"
    if work.action == "duplicate":
        return f"lay {size} beside {model.network.link_ids[work.link - 1]}"
    return {"line": f"line {size}", "new": f"lay {size}"}.get(work.action, work.action)


def other_choices(model: Model, design: Design) -> Iterator[tuple[Subject, Chosen]]:
    """What is chosen for each decision that is not a pipe."""
    for subject in model.decisions.subjects[1:]:
        for each in chosen_options(model, design.choices, subject.name):
            yield subject, each


def option_words(model: Model, row: int, option: int, units: Units) -> str:
    """A decision's option in a few words, such as "duplicate 300". `--diameters` reads them."""
    table = model.decisions
    name, size_m = table.options.name[row, option], table.options.size_m[row, option]
    if table.is_plain:
        return units.size(size_m)
    return f"{name} {units.size(size_m)}" if size_m else str(name)


def design_words(model: Model, choices: Ints) -> str:
    """A whole design as `--diameters` takes it, such as "250, 200" or "keep, duplicate 300"."""
    words = [option_words(model, row, option, SI) for row, option in enumerate(choices)]
    return ", ".join("0" if each == "none" else each for each in words)
