"""Lagrangian relaxation: move a whole design towards the front of cost against resilience.

Put a price on resilience, and a multiplier on each junction's pressure limits. With the flows
fixed, every metre of head that a pipe loses then has a price, and each pipe weighs that
against its own cost. One solve so moves hundreds of pipes. It is only an estimate: the flows
shift, so a pipe moves by one size at most, and every design is solved before it counts.

A junction's uniformity is the sum of its pipes' diameters over their number and the largest one.
Once each node has a width, which none of its pipes may exceed, each pipe can choose alone. So the
unknowns are the widths, and a pipe ties only those at its two ends. Min-sum message passing solves
that: it is dynamic programming, exact along branches and a good guess around loops.

Arrays end in (links, designs) or (nodes, designs).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from wdnlab.evaluation import tightest
from wdnlab.hydraulics.headloss import head_loss
from wdnlab.hydraulics.sensitivity import Linear, adjoint
from wdnlab.model import Array, Design, Ints, Model, Network
from wdnlab.resilience import PowerBalance, power_balance
from wdnlab.search.fronts.dominance import Evaluated, FrontSetup, evaluated_choices, slopes, spread
from wdnlab.search.programs import LinkOptions, link_options

STEPS = 12
SCATTER = 1.0  # the standard deviation of a price's logarithm, about the front's slope
RELUCTANCE = 0.1  # a pipe that moves is charged up to this share more, at random, against cycling
GROWTH, DECAY = 1.5, 0.9  # of a multiplier, while its junction is beyond a limit and while not
CONDUCTANCE = 1e-7, 1e3  # of a shut link and of one that loses nothing, in m3/s for a metre
SWEEPS = 8  # a choice is felt this many pipes away
RULED_OUT = 1e15


class Prices(NamedTuple):
    resilience: Array  # (designs,) what a rise of 1 in the index is worth
    multiplier: Array  # (designs, cases, junctions) a further weight on head, in total demands
    reluctance: Array  # (links, designs)


def relaxation(
    setup: FrontSetup, leaders: Evaluated, count: int, rng: Generator
) -> Iterator[Evaluated]:
    """The designs after each step, from leaders along the front, each priced at its slope there."""
    model = setup.model
    options = link_options(model)
    if not leaders.excess.all():
        leaders = leaders.pick(leaders.excess == 0)
    rows = spread(leaders.points, (np.arange(count) + rng.random(count)) / count)
    designs = leaders.designs.pick(rows)
    price = slopes(leaders.points, rows) * rng.lognormal(0, SCATTER, count)
    multiplier = np.zeros_like(designs.pressure_m)
    rise = 10 ** rng.uniform(-3, -1, count)
    reluctance = RELUCTANCE * rng.random(count) ** 2
    for _ in range(STEPS):
        prices = Prices(price, multiplier, reluctance * rng.random((len(options.cost), count)))
        tried = evaluated_choices(setup, resized(model, options, designs, prices), designs.head_m)
        yield tried
        designs = tried.designs
        multiplier = next_multipliers(model, designs, multiplier, rise)


def next_multipliers(model: Model, designs: Design, multiplier: Array, rise: Array) -> Array:
    """Junctions beyond a limit share a rise, signed to bring them back. The others' fade."""
    pressure_m, least_m, most_m, *_ = tightest(model, designs, "pressure")
    way = (1.0 * (pressure_m < least_m) - (pressure_m > most_m))[:, : len(model.cases)]
    share = (rise / np.abs(way).sum(axis=(1, 2)).clip(1))[:, None, None]
    return multiplier * np.where(way * multiplier > 0, GROWTH, DECAY) + way * share


@np.errstate(all="ignore")  # pumps and valves have no bore, and some designs have no solution
def resized(model: Model, options: LinkOptions, designs: Design, prices: Prices) -> Ints:
    """The choices (designs, decisions) within a size of these that seem best at some prices."""
    network = model.network
    balance = power_balance(model, designs)
    cases = len(balance.demand_m3_s)  # fires and outages come after these, and have no price
    is_worst = np.eye(cases)[balance.resilience.argmin(axis=1)]
    power_price = is_worst * prices.resilience[:, None] / balance.spare
    choices = nearby_options(model, options, designs.choices)
    at = np.arange(len(options.cost))[:, None], choices
    cost = options.cost[at] * (1 + prices.reluctance * (choices != choices[1]))
    pipes = options.pipes.map(lambda values: np.broadcast_to(values, options.cost.shape)[at])
    loss_price = loss_prices(network, balance, power_price, prices.multiplier[:, :cases])
    for case in range(cases):
        flow_m3_s = balance.flow_m3_s[:, case].T + np.zeros(choices.shape)
        loss_m = np.nan_to_num(head_loss(pipes, flow_m3_s)[0])
        cost += loss_price[:, case].T * (loss_m - loss_m[1])
    diameter_m = options.diameter_m[at] * network.is_pipe[:, None]
    reward = np.zeros((len(network.node_ids), len(power_price)))
    reward[: len(network.junction_ids)] = np.einsum("dc,dcj->jd", power_price, balance.surplus)
    ends = np.array([network.start, network.end])
    best = cheapest_choices(ends, diameter_m, cost, reward.clip(0))
    others = designs.choices[:, len(model.sized) :]
    return np.hstack([np.choose(best, choices)[model.sized].T, others])


def nearby_options(model: Model, options: LinkOptions, choices: Ints) -> Ints:
    """Each link's next narrower, present and next wider option: (3, links, designs).

    Only available sizes count. A pipe stays built or unbuilt, as fixed flows cannot judge that.
    """
    links, count = options.cost.shape
    now = np.zeros((links, len(choices)), dtype=np.intp)
    now[model.sized] = choices.T[: len(model.sized)]
    option = np.arange(count)[:, None, None]
    offered = np.isfinite(options.cost).T[..., None] & (option > 0) & (now > 0)
    narrower = np.where(offered & (option < now), option, 0).max(axis=0)
    wider = np.where(offered & (option > now), option, count).min(axis=0)
    return np.array([np.where(narrower, narrower, now), now, np.where(wider < count, wider, now)])


def loss_prices(
    network: Network, balance: PowerBalance, power_price: Array, multiplier: Array
) -> Array:
    """What one more metre of loss in each link would cost: (designs, cases, links).

    A loss lowers the junctions' heads, and shifts the supply between sources at different heads.
    Each junction's head has a worth, and so has each source's outflow. In the network made linear,
    the adjoint method gives what their sum gains from a metre less of loss, for every link at once.
    """
    junctions = len(network.junction_ids)
    fall_m = balance.head_m[..., network.start] - balance.head_m[..., network.end]
    conductance = np.abs(balance.flow_m3_s) / (2 * np.abs(fall_m) + 1e-7)  # loss goes as flow^2
    head_worth = power_price[..., None] * balance.uniformity * balance.demand_m3_s
    head_worth += multiplier * (power_price @ balance.demand_m3_s.sum(axis=1))[:, None, None]
    outflow_worth = -(power_price * balance.resilience)[..., None] * balance.head_m[..., junctions:]
    conductance = np.nan_to_num(conductance).clip(*CONDUCTANCE)
    node_worth = np.concatenate([np.zeros_like(head_worth), outflow_worth], axis=-1)
    flow_worth = node_worth[..., network.start] - node_worth[..., network.end]
    worth = np.concatenate([head_worth, np.zeros_like(outflow_worth), flow_worth], axis=-1)
    each = conductance.reshape(-1, len(network.link_ids))
    _, by_link = adjoint(network, Linear(each, -each, each), worth.reshape(len(each), -1, 1))
    return by_link.reshape(conductance.shape)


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
