"""What each number in a particle's position stands for: a decision, or the head H."""

from typing import NamedTuple

import numpy as np

from wdnlab.model import Array, Model, search_space
from wdnlab.report.text import printable
from wdnlab.report.units import Unit, units_of

PIPE, HEAD = "pipe", "head"


class Coordinate(NamedTuple):
    name: str
    subject: str  # PIPE, HEAD, or the name of any other `Subject`
    unit: Unit
    values: Array  # that it may take, in SI and rising; none if it is continuous

    @property
    def label(self) -> str:
        """Its name in a table. The table's title or help gives the units of the pipes and H."""
        if self.subject in (PIPE, HEAD) or not self.unit.symbol:
            return self.name
        kind = self.subject.split()[-1]  # such as the width, of a tank that is named only by its ID
        name = self.name if " " in self.name else f"{self.name} {kind}"
        return f"{name} ({self.unit})"

    @property
    def title(self) -> str:
        words = {PIPE: f"pipe {self.name}", HEAD: "the head H"}
        title = words.get(self.subject, f"{self.name}, {self.subject}")
        return f"{title} ({self.unit})" if self.unit.symbol else title


def coordinates_of(model: Model) -> list[Coordinate]:
    """The pipes, then the other decisions, and then H if there is pumping."""
    table, units = model.decisions, units_of(model)
    unit_names = {subject.name: subject.unit for subject in table.subjects}
    coordinates = []
    for row, name in enumerate(table.rows.id):
        subject = PIPE if row < len(model.sized) else table.rows.subject[row]
        unit = units.named(unit_names[subject])
        unit = unit._replace(decimals=unit.decimals or 2)  # a particle moves by fractions
        values = table.options.value[row, table.allowed[row]]
        coordinates.append(Coordinate(printable(name), subject, unit, values))
    if model.pumping:
        heads_m = search_space(model).heads_m
        values = np.array([]) if heads_m is None else heads_m
        coordinates.append(Coordinate("H", HEAD, units.length, values))
    return coordinates
