"""Split pipes: a pipe may be laid as lengths of several sizes, with a joint between them.

The lengths are too many to list as options. A linear program finds them (search/splitting.py).
"""

from itertools import pairwise

import numpy as np

from wdnlab.files.built import Draft, Piece
from wdnlab.files.inp.lines import LINKS, Line, rows, spelled
from wdnlab.files.new_pipes import course_of, inherited_rows
from wdnlab.model import LEAST, Array, Design, Limit, Model, Quantity, Subject, with_subject
from wdnlab.problem import Feature, Flag, Problem
from wdnlab.search.abilities import SPLIT_PIPE
from wdnlab.search.splitting import SHORTEST_M

TOO_SHORT = "{place}: a length of {value} is not worth a joint, as the shortest is {bound}"
BY_HAND = (
    "You may lay a pipe in lengths of different sizes. Join them at new nodes with no demand, and "
    "let the first length keep the pipe's ID. Only an .inp file can show this."
)
FLAG = Flag(
    "split_pipes",
    "split_pipes",
    "flag",
    "",
    "A pipe may be laid as lengths of two sizes, with the larger one upstream.",
)


def add_rows(problem: Problem, model: Model) -> Model:
    if not problem.spec.get("split_pipes"):
        return model
    model = with_subject(
        model,
        Subject(
            SPLIT_PIPE,
            reshape=_with_joints,
            is_left_to_methods=True,
            flag=FLAG.flag,
            by_hand=BY_HAND,
        ),
    )
    length = Quantity("length", "sized pipe", "length", in_design=_lengths, metres=0)
    limit = Limit("shortest length", length, LEAST, SHORTEST_M, sentence=TOO_SHORT, tolerance=1e-3)
    return model.with_limit(limit._replace(is_simple=True))


def _lengths(model: Model, designs: Design) -> Array:
    """Of each pipe that is only a part of a stated one; NaN for the others."""
    pipe = model.origin.pipe if model.origin else np.arange(len(model.sized))
    length_m = np.where(np.bincount(pipe)[pipe] > 1, model.network.length_m[model.sized], np.nan)
    return length_m + np.zeros((*designs.choices.shape[:-1], 1))


def _with_joints(draft: Draft) -> Draft:
    """The length at a pipe's start node keeps its ID.

    The ground between two nodes is not known. A joint is put at the elevation of the lower one,
    so that both lengths get the pressure class of the whole pipe.
    """
    network, pieces = draft.model.network, dict(draft.pieces)
    link_rows, ground_m = rows(draft.lines, *LINKS), network.ground_m
    changes: dict[Line, list[Line]] = {}
    added: list[Line] = []
    for pipe, laying in draft.layings.items():
        link, way = draft.model.sized[pipe], -1 if laying.is_reversed else 1
        row = link_rows[link]
        shares = np.array(laying.lengths_m[::way]) / sum(laying.lengths_m)
        lowest_m = ground_m[[network.start[link], network.end[link]]].min()
        nodes = [*row.words[1:3]]
        for along in shares.cumsum()[:-1]:
            joint, *place = draft.junction(pipe, "joint", lowest_m, along)
            added += [joint._replace(note="change of size"), *place]
            nodes.insert(-1, joint.words[0])
        changes[row] = []
        for share, ends, option in zip(shares, pairwise(nodes), laying.options[::way], strict=True):
            name = draft.name(row.words[0], "part") if changes[row] else row.words[0]
            length = spelled(share * float(row.words[3]))
            part = row._replace(words=(name, *ends, length, *row.words[4:]))
            if minor_loss := network.minor_loss[link]:
                part = part.with_word(6, spelled(share * minor_loss))
            changes[row].append(part)
            pieces[name] = Piece(pipe, option)
        names = [part.words[0] for part in changes[row]]
        added += [new for name in names[1:] for new in inherited_rows(network, link, name)]
        course = course_of(network, link)
        for vertex, at in zip(
            course.vertices, shares.cumsum().searchsorted(course.along[1:-1]), strict=True
        ):
            changes[vertex] = [vertex.with_word(0, names[min(at, len(names) - 1)])]
    return draft.changed(changes, added)._replace(pieces=pieces)


FEATURE = Feature(add_rows, (FLAG,))
