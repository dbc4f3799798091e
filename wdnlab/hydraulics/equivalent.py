"""The equivalent pipe: one pipe that loses the same head as two that run side by side.

With Hazen-Williams, pipes in parallel add their values of C D^2.63, whatever the flow. With
Darcy-Weisbach or minor losses the match depends a little on the flow, so it is made at 1 m/s.
Arrays here have a row for each pipe, and a column for each of its options.
"""

from collections.abc import Callable
from dataclasses import replace
from math import pi
from typing import NamedTuple

import numpy as np

from wdnlab.hydraulics.headloss import head_loss, resistance
from wdnlab.hydraulics.states import flows_losing
from wdnlab.model import Array, Ints, Mask, Network

WATER_VELOCITY_M_S = 1.0
ROUGHEST = {"H-W": (1e3, 1.0), "D-W": (1e-9, 0.1), "C-M": (1e-4, 1.0)}  # from smooth to rough


class Equivalent(NamedTuple):
    diameter_m: Array  # of a pipe that is as rough as the old one
    bore_m: Array  # of a pipe that also has the higher of the two water velocities
    roughness: Array  # of that pipe
    slower: Array  # the lower water velocity, divided by the higher


def equivalent_pipes(
    network: Network, links: Ints, first: tuple[Array, Array], second: tuple[Array, Array]
) -> Equivalent:
    """Each pair is a diameter and a roughness. The second diameter is 0 where there is one pipe.

    >>> from wdnlab import load_problem
    >>> network = load_problem("two-loop").network
    >>> pipe = np.array([[0.2]]), network.roughness[:1, None]
    >>> equivalent_pipes(network, np.array([0]), pipe, pipe).diameter_m.round(3).tolist()
    [[0.26]]
    """
    own_m, own = network.diameter_m[links, None], network.roughness[links, None]
    pipes = replace(
        network,
        length_m=network.length_m[links],
        minor_loss=network.minor_loss[links],
        is_pipe=network.is_pipe[links],
    )
    usual_m3_s = WATER_VELOCITY_M_S * pi / 4 * own_m**2
    loss_m = head_loss(resistance(pipes, own_m, own), usual_m3_s)[0][:, 0]
    is_pair = second[0] > 0
    second = np.where(is_pair, second[0], first[0]), np.where(is_pair, second[1], first[1])
    flows_m3_s = np.array(
        [flows_losing(resistance(pipes, *one), loss_m) for one in (first, second)]
    )
    speeds_m_s = flows_m3_s / (pi / 4 * np.array([first[0], second[0]]) ** 2)
    flow_m3_s = flows_m3_s[0] + is_pair * flows_m3_s[1]
    bore_m = np.sqrt(flow_m3_s / (pi / 4 * speeds_m_s.max(axis=0)))

    def loses_more(diameter_m: Array, roughness: Array) -> Mask:
        return head_loss(resistance(pipes, diameter_m, roughness), flow_m3_s)[0] > loss_m[:, None]

    diameter_m = _bisected(lambda x: loses_more(x, own), 100 * bore_m, bore_m / 100)
    smooth, rough = (end + 0 * bore_m for end in ROUGHEST[network.formula])
    roughness = _bisected(lambda x: loses_more(bore_m, x), smooth, rough)
    return Equivalent(
        diameter_m=np.where(is_pair | (first[1] != own), diameter_m.round(4), first[0]),
        bore_m=np.where(is_pair, bore_m, first[0]),
        roughness=np.where(is_pair, roughness, first[1]),
        slower=speeds_m_s.min(axis=0) / speeds_m_s.max(axis=0),
    )


def _bisected(is_beyond: Callable[[Array], Mask], within: Array, beyond: Array) -> Array:
    for _ in range(45):
        middle = np.sqrt(within * beyond)
        is_out = is_beyond(middle)
        within, beyond = np.where(is_out, within, middle), np.where(is_out, middle, beyond)
    return within
