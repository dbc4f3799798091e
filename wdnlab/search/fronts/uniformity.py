"""Choose every pipe's size at once, where a junction rewards pipes of like size.

A junction's uniformity is the sum of its pipes' diameters over their number and the largest one.
Once each node has a width, which none of its pipes may exceed, each pipe can choose alone. So the
unknowns are the widths, and a pipe ties only those at its two ends. Min-sum message passing solves
that: it is dynamic programming, exact along branches and a good guess around loops.

Arrays end in (links, designs) or (nodes, designs).
"""

import numpy as np

from wdnlab.model import Array, Ints

SWEEPS = 8  # a choice is felt this many pipes away
RULED_OUT = 1e15


def cheapest_choices(ends: Ints, diameter_m: Array, cost: Array, reward: Array) -> Ints:
    """Each link's choice, for the least sum of costs less each node's reward times uniformity.

    `ends` is (2, links). `diameter_m` and `cost` are (choices, links, designs), smallest first.
    Here, a pipe is widened to match its neighbour once the reward is worth the cost:

    >>> ends = np.array([[0, 1], [1, 2]])
    >>> diameter_m = np.array([[0.2, 0.1], [0.2, 0.2]])[..., None]
    >>> cost = np.array([[5.0, 1.0], [5.0, 5.0]])[..., None]
    >>> cheapest_choices(ends, diameter_m, cost, np.array([[0, 0], [15, 17], [0, 0]]))[1].tolist()
    [0, 1]
    """
    at_ends = _end_costs(ends, diameter_m, reward)
    pairs = (cost[:, None, None] + at_ends[:, :, None, 0] + at_ends[:, None, :, 1]).min(axis=0)
    beyond = _pass_messages(ends, pairs)
    return (cost + (at_ends + beyond).min(axis=1).sum(axis=1)).argmin(axis=0)


def _end_costs(ends: Ints, diameter_m: Array, reward: Array) -> Array:
    """What a link earns at each end, as a cost: (choices, widths, 2, links, designs).

    A node's widths are those of its largest pipe when all its pipes take the same choice.
    """
    width_m = np.zeros((len(diameter_m), len(reward), diameter_m.shape[-1]))
    built = np.zeros(width_m.shape[1:])
    for nodes in ends:
        np.maximum.at(width_m.swapaxes(0, 1), nodes, diameter_m.swapaxes(0, 1))
        np.add.at(built, nodes, 1.0 * (diameter_m[0] > 0))
    share = diameter_m[:, None, None] / np.maximum(width_m[:, ends], 1e-9)
    return np.where(share > 1, RULED_OUT, -share * (reward / built.clip(1))[ends])


def _pass_messages(ends: Ints, pairs: Array) -> Array:
    """The least cost of all that lies beyond each end of a link, for each width of that end.

    `pairs` is each link's least cost, by the width at its start and then that at its end.
    """
    from scipy.sparse import csr_array

    add_by_node = csr_array((np.ones(ends.size), (ends.ravel(), np.arange(ends.size))))
    beyond = np.zeros((len(pairs), 2, *pairs.shape[2:]))
    for _ in range(SWEEPS):
        to_start = (pairs + beyond[None, :, 1]).min(axis=1)
        to_end = (pairs + beyond[:, None, 0]).min(axis=0)
        messages = np.stack([to_start, to_end], axis=1)
        messages -= messages.min(axis=0)
        at_nodes = np.array([add_by_node @ each.reshape(ends.size, -1) for each in messages])
        beyond = at_nodes[:, ends] - messages
    return beyond
