"""A village on a hillside: by hand, by the swarm, and by a linear program"""

# %% The question
import wdnlab as wd

wd.say("""
    # A village on a hillside

    A spring feeds a village by gravity, and every node needs a pressure of 7 m. The network is
    *branched*: it has no loop. So each pipe carries the demands beyond it, whatever its size.
    We design it in three ways.
""")
village = wd.load_problem("village")
sizes_m = village.sizes.diameter_m
wd.show_network("The village", village)

# %% By hand
wd.say("""
    ## By hand

    A common rule gives each pipe the smallest size in which the water is no faster than 1 m/s.
""")
largest = wd.evaluate(village, [sizes_m[-1]] * len(village.pipe_ids))
flows_m3_s = largest.flow_m3_s[0]


def size_for(flow_m3_s, velocity_m_s=1.0):
    for size_m in sizes_m:
        area_m2 = 3.1416 * size_m**2 / 4
        if flow_m3_s / area_m2 <= velocity_m_s:
            return size_m
    return sizes_m[-1]


by_hand = wd.evaluate(village, [size_for(flow) for flow in flows_m3_s])
wd.show_profile(village, by_hand, "ford")
wd.say("The grade line ends far above the required head. We paid for pressure that nobody needs.")

# %% By the swarm, and exactly
wd.say("""
    ## By the swarm, and exactly

    The swarm tries thousands of designs, but it cannot say whether it has found the best one.

    Here we can do better. As the flows are known, so are the cost and the head loss of each size
    in each pipe. `prove` adds them up from the ends of the branches, and keeps the cheapest design
    for each head. This is *dynamic programming*.

    If a pipe may be laid in two sizes, its cost and head loss are both proportional to the two
    lengths. The problem is then a *linear program*, which is also solved exactly.
""")
swarm = wd.optimize(village, method="paper", seed=wd.lesson_seed())
exact = wd.prove(village).best
split = wd.prove(wd.load_problem("village", split_pipes=True)).best
wd.show_profile(village, split, "ford")

# %% Break the pressure
wd.say("""
    ## Break the pressure

    When no water is used, the ford has a pressure of 142 m, so the lower pipes must be of the
    strong and expensive class. In a *break-pressure tank* the water is open to the air, so the
    pressure starts again from 0. Suppose that such a tank costs 900.
""")
with_tanks = wd.prove(wd.load_problem("village", split_pipes=True, break_pressure_tank=900)).best
wd.show_profile(village, with_tanks, "ford")

designs = {
    "By hand": by_hand,
    "The swarm": swarm.best,
    "Exact, whole sizes": exact,
    "Exact, split pipes": split,
    "Exact, with tanks too": with_tanks,
}
costs = [design.total_cost for design in designs.values()]
wd.show_table("What each design costs", {"Method": list(designs), "Total cost": costs}, decimals=0)

# %% The wrong tool
wd.say(f"""
    ## When a heuristic is the wrong tool

    The swarm solved the network {swarm.evaluations:,} times, and it proved nothing. Use a heuristic
    only when you have no exact method. In a branched network you have one. In a looped network
    the flows change with the sizes, so the problem is not linear, and a heuristic earns its place.

    ## Try

    1. Set `velocity_m_s=2.0` in the rule by hand. Is that design feasible?
    2. Make a tank cost 3,000. Is one still built?
""")
