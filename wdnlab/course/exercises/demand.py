"""The demand of a village, and the flows in its branches."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from wdnlab.course.exercises.exercise import RANDOM, Examples, Exercise, Mistakes, small_network
from wdnlab.demand import peak_demand
from wdnlab.hydraulics.loops import grow_tree, tree_flows

SOURCE = -1


def demand_examples(rng: Generator) -> Examples:
    yield from [(1440, 60, 3), (86_400, 1000, 1), (8640, 100, 2.5), (0, 60, 3)]
    for _ in range(RANDOM):
        yield int(rng.integers(50, 9000)), int(rng.integers(20, 300)), int(rng.integers(5, 17)) / 4


DEMAND_MISTAKES: Mistakes = {
    "Your answer is in L/s. One cubic metre is 1,000 litres.": lambda *x: 1000 * peak_demand(*x),
    "Your answer is for a whole day. A day has 86,400 seconds.": (
        lambda *x: 86_400 * peak_demand(*x)
    ),
    "Your answer is for one hour. An hour has 3,600 seconds.": lambda *x: 3600 * peak_demand(*x),
    "The litres are used in a day, not in an hour.": lambda *x: 24 * peak_demand(*x),
    "Your answer is the average demand. The peak factor is missing.": (
        lambda people, litres, _: peak_demand(people, litres, 1)
    ),
    "The peak demand is larger than the average demand, not smaller.": (
        lambda people, litres, factor: peak_demand(people, litres, 1 / factor)
    ),
}


def branch_flows(upstream: list[int], demands_l_s: list[float]) -> list[float]:
    """The flows that the solver starts from. In its networks, the source is the last node."""
    nodes = len(upstream)
    ids = tuple(map(str, range(nodes)))
    start = np.array([nodes if node == SOURCE else node for node in upstream])
    network = replace(
        small_network(), junction_ids=ids, link_ids=ids, start=start, end=np.arange(nodes)
    )
    tree = grow_tree(network, np.full(nodes, True), np.zeros(nodes))
    return tree_flows(network, tree, np.array(demands_l_s, dtype=float)).tolist()


def branch_examples(rng: Generator) -> Examples:
    yield [-1], [5]
    yield [-1, 0], [5, 2]
    yield [-1, 0, 0], [5, 2, 1]
    yield [-1, 0, 1], [5, 2, 1]
    yield [-1, 0, 1, 1], [5, 2, 1, 3]
    yield [-1, -1, 1], [5, 2, 1]
    for nodes in np.linspace(4, 12, RANDOM, dtype=int):
        upstream = [SOURCE] + [int(rng.integers(node)) for node in range(1, nodes)]
        yield upstream, rng.integers(0, 20, nodes).tolist()


def _with_next_nodes_only(upstream: list[int], demands_l_s: list[float]) -> list[float]:
    flows_l_s = list(demands_l_s)
    for feeder, demand_l_s in zip(upstream, demands_l_s, strict=True):
        if feeder != SOURCE:
            flows_l_s[feeder] += demand_l_s
    return flows_l_s


def _with_source_as_last_node(upstream: list[int], demands_l_s: list[float]) -> list[float]:
    flows_l_s = list(demands_l_s)
    for node in reversed(range(len(upstream))):
        flows_l_s[upstream[node]] += flows_l_s[node]
    return flows_l_s


BRANCH_MISTAKES: Mistakes = {
    "A pipe also carries the demands of the nodes beyond it.": lambda _, demands: demands,
    "A pipe also carries the demand of the node at its own end.": (
        lambda upstream, demands: np.subtract(branch_flows(upstream, demands), demands)
    ),
    "A pipe carries all the nodes beyond it, not only the next ones. Start from the last node.": (
        _with_next_nodes_only
    ),
    "Here -1 means the source. But as an index, -1 means the last item of a list.": (
        _with_source_as_last_node
    ),
    "The network has branches. A later node is not always beyond an earlier node.": (
        lambda _, demands: np.cumsum(demands[::-1])[::-1]
    ),
}

EXERCISES = {
    "peak_demand": Exercise(peak_demand, demand_examples, DEMAND_MISTAKES, tolerance=0.001),
    "branch_flows": Exercise(branch_flows, branch_examples, BRANCH_MISTAKES),
}
