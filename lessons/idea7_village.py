"""A branched network, by dynamic and linear programming"""

# %% The question
import numpy as np
from scipy.optimize import linprog

import wdnlab as wd

wd.say("""
    # A village on a hillside

    A spring feeds a village by gravity. Every node needs a pressure of 7 m, and the water may be no
    faster than 2.5 m/s. The network is *branched*: it has no loop. So each pipe carries the demands
    beyond it, whatever its size. We can then calculate, before any search, the head loss and the
    cost of every size in every pipe.

    The pipes are sold in two *pressure classes*. When no water is used, the pressure at a node is
    its depth below the spring. A pipe that goes more than 80 m below it needs the expensive class.
""")
village = wd.load_problem("village")
network = village.network
wd.show_network("The village", village)

# Pipe i feeds node i. The spring comes after the other nodes, so it has the last number.
pipes = range(len(village.pipe_ids))
upstream = network.start
spring = len(pipes)
spring_m = network.source_head_m[0]
required_m = network.elevation_m + 7

flow_m3_s = network.demand_m3_s.copy()
for pipe in reversed(pipes):
    if upstream[pipe] != spring:
        flow_m3_s[upstream[pipe]] += flow_m3_s[pipe]

# Each table has a row for each pipe, and a column for each size.
sizes_m = np.array([20, 25, 32, 40, 50, 63, 75]) / 1000
ordinary = [0.9, 1.3, 2.0, 3.0, 4.6, 7.1, 10.0]  # the price of a metre
strong = [1.6, 2.4, 3.7, 5.6, 8.6, 13.4, 18.9]
price = np.array([strong if spring_m - ground > 80 else ordinary for ground in network.elevation_m])
loss_per_m = 10.667 * flow_m3_s[:, None] ** 1.852 / (140**1.852 * sizes_m**4.871)
velocity_m_s = flow_m3_s[:, None] / (np.pi * sizes_m**2 / 4)
is_allowed = velocity_m_s <= 2.5

# %% By hand
wd.say("""
    ## By hand

    A common rule gives each pipe the smallest size in which the water is no faster than 1 m/s.
""")
by_rule_m = [sizes_m[velocity_m_s[pipe] <= 1.0].min() for pipe in pipes]
by_hand = wd.evaluate(village, by_rule_m)
wd.show_profile(village, by_hand, "ford")
wd.say("The grade line ends far above the required head. We paid for pressure that nobody needs.")

# %% Dynamic programming
wd.say("""
    ## Dynamic programming

    Nine pipes with seven sizes give 40 million designs, but we need not try them all. To the pipes
    above a branch, only two things about that branch matter: the head that it needs at its top, and
    its cost. If one design of the branch needs more head than another and is not cheaper, we can
    forget it.

    So we start at the ends of the branches, and add one pipe at a time. After each pipe we keep
    only the useful designs. This is *dynamic programming*.
""")


def useful(designs):
    """A design is (head needed, cost, {pipe: diameter}). Keep those that no other design beats."""
    kept = []
    for design in sorted(designs, key=lambda design: design[:2]):
        if not kept or design[1] < kept[-1][1]:
            kept.append(design)
    return kept


def with_pipe(designs, pipe):
    """Put each size of the pipe above each design. The heads add up, and so do the costs."""
    length_m = network.length_m[pipe]
    longer = []
    for size in np.flatnonzero(is_allowed[pipe]):
        for head_m, cost, diameters in designs:
            top_m = head_m + length_m * loss_per_m[pipe, size]
            if top_m <= spring_m:
                total = cost + length_m * price[pipe, size]
                longer.append((top_m, total, diameters | {pipe: sizes_m[size]}))
    return useful(longer)


def joined(first, second):
    """Two branches from one node need the higher of their heads, and the sum of their costs."""
    both = []
    for head_m, cost, diameters in first:
        for other_head_m, other_cost, other_diameters in second:
            both.append((max(head_m, other_head_m), cost + other_cost, diameters | other_diameters))
    return useful(both)


below = [[(head_m, 0.0, {})] for head_m in [*required_m, spring_m]]  # the designs below each node
steps = {"Pipe to": [], "Designs kept": [], "Least head (m)": [], "Least cost": []}
for pipe in reversed(pipes):
    branch = with_pipe(below[pipe], pipe)
    below[upstream[pipe]] = joined(below[upstream[pipe]], branch)
    steps["Pipe to"].append(network.junction_ids[pipe])
    steps["Designs kept"].append(len(branch))
    steps["Least head (m)"].append(branch[0][0])
    steps["Least cost"].append(branch[-1][1])
wd.show_table("Each pipe, with all that lies below it", steps, decimals=1)

_, dynamic_cost, diameters = below[spring][-1]
dynamic = wd.evaluate(village, [diameters[pipe] for pipe in pipes])
wd.show_profile(village, dynamic, "ford")

# %% Linear programming
wd.say("""
    ## Linear programming

    A pipe may also be laid partly in one size and partly in another. Let x be the length of each
    size in each pipe. The cost and the head loss are both proportional to x, so this is a *linear
    program*. It has 63 unknowns, and SciPy's `linprog` solves it exactly:

        minimise    the sum of price times x
        each pipe:  its lengths x add up to its length
        each node:  the losses on its path <= the spring's level - its required head
""")
lengths = []  # a row for each pipe, which adds up its lengths
losses = []  # a row for each node, which adds up the losses on its path
for node in pipes:
    own = np.zeros(price.shape)
    own[node] = 1
    lengths.append(own.ravel())

    on_path = np.zeros(price.shape)
    pipe = node
    while pipe != spring:
        on_path[pipe] = loss_per_m[pipe]
        pipe = upstream[pipe]
    losses.append(on_path.ravel())

linear = linprog(
    price.ravel(),
    A_ub=losses,
    b_ub=spring_m - required_m,
    A_eq=lengths,
    b_eq=network.length_m,
    bounds=[(0, None if allowed else 0) for allowed in is_allowed.ravel()],
)
laid_m = linear.x.reshape(price.shape)

columns = {"Pipe to": network.junction_ids}
for size, size_m in enumerate(sizes_m):
    columns[f"{1000 * size_m:.0f} mm"] = [round(x) or None for x in laid_m[:, size]]
columns["Pressure (m)"] = spring_m - np.array(losses) @ linear.x - network.elevation_m
wd.show_table("The length of each size (m)", columns, decimals=1)
wd.say("A pipe is split only where that brings some node down to exactly 7 m.")

# %% Compare with wdnlab
swarm = wd.optimize(village, method="paper", seed=wd.lesson_seed())
exact = wd.prove(village).best
split = wd.prove(wd.load_problem("village", split_pipes=True)).best
costs = {
    "Method": ["By hand", "The swarm", "Dynamic programming", "Linear programming"],
    "This lesson": [by_hand.total_cost, swarm.best.total_cost, dynamic_cost, linear.fun],
    "wdnlab prove": [None, None, exact.total_cost, split.total_cost],
}
wd.show_table("What each design costs", costs, decimals=0)
wd.say(f"""
    `wdnlab prove` uses these same two methods. The swarm solved the network
    {swarm.evaluations:,} times, and it proved nothing. Use a heuristic only when you have no exact
    method. In a looped network the flows change with the sizes, so neither method here is exact.
""")

# %% Break the pressure
tank_price = 900
with_tanks = wd.load_problem("village", split_pipes=True, break_pressure_tank=tank_price)
broken = wd.prove(with_tanks).best
wd.say(f"""
    ## Break the pressure

    In a *break-pressure tank* the water is open to the air, so the pressure starts again from 0.
    The pipes below it can then have the cheap class. If such a tank costs {tank_price:,},
    `wdnlab prove` finds a design that costs {broken.total_cost:,.0f} in all.
""")
wd.show_profile(with_tanks, broken, "ford")
wd.say("""
    ## Try

    1. In the rule by hand, change 1.0 m/s to 2.0 m/s. Is that design feasible?
    2. Make a tank cost 3,000. Is one still built?
    3. `linear.ineqlin.marginals` says how the cost changes if a node may lose one more metre of
       head. At which node is a metre worth most?
""")
