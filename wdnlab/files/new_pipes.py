"""What a new pipe takes from the one that it is a part of, or runs beside.

That is its tag, its reaction coefficients, and its course on the map.
"""

from typing import NamedTuple

import numpy as np

from wdnlab.files.checks import grouped
from wdnlab.files.inp.lines import Line, rows
from wdnlab.files.outputs.designed import own_lines
from wdnlab.model import Array, Network, cached_per_record


class Course(NamedTuple):
    """A link on the map: from its start node, through its vertices, to its end node."""

    xy: Array  # (points, 2)
    along: Array  # (points,) from 0 to 1
    vertices: list[Line]

    def point(self, along: float) -> Array:
        return np.array([np.interp(along, self.along, axis) for axis in self.xy.T])


@cached_per_record
def _rows_by_link(network: Network) -> dict[tuple[str, str], list[Line]]:
    """The vertices and the tags, by section and link."""
    lines = own_lines(network)[0]
    tags = (line for line in rows(lines, "TAGS") if line.has(0, "LINK"))
    return grouped(
        [*rows(lines, "VERTICES"), *tags], lambda x: (x.section, x.words[x.section == "TAGS"])
    )


@cached_per_record
def _reactions(network: Network) -> list[Line]:
    return [x for x in rows(own_lines(network)[0], "REACTIONS") if x.has(0, "BULK", "WALL")]


def course_of(network: Network, link: int) -> Course:
    vertices = _rows_by_link(network).get(("VERTICES", network.link_ids[link]), [])
    bends = [[float(word) for word in line.words[1:3]] for line in vertices]
    xy = np.array([network.xy[network.start[link]], *bends, network.xy[network.end[link]]])
    distance = np.append(0, np.linalg.norm(np.diff(xy, axis=0), axis=1).cumsum())
    is_drawn = distance[-1] > 0  # it is NaN if a node has no coordinates
    return Course(xy, distance / distance[-1] if is_drawn else np.linspace(0, 1, len(xy)), vertices)


def inherited_rows(network: Network, link: int, new: str) -> list[Line]:
    """The tag and the reaction coefficients of a link, as rows for a new pipe."""
    old = network.link_ids[link]
    tags = _rows_by_link(network).get(("TAGS", old), [])
    found = [Line(0, "TAGS", (line.words[0], new, *line.words[2:])) for line in tags]
    for line in _reactions(network):
        if _names(line.words[1:-1], old):
            found.append(Line(0, "REACTIONS", (line.words[0], new, line.words[-1])))
    return found


def _names(words: tuple[str, ...], pipe: str) -> bool:
    """Whether these words are the pipe's ID, or a range of numbers that contains it."""
    if len(words) == 2 and all(word.isdecimal() for word in (*words, pipe)):
        return int(words[0]) <= int(pipe) <= int(words[1])
    return words == (pipe,)
