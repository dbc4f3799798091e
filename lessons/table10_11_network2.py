"""Network 2: its network and its pipe catalogue"""

# %% The network
import numpy as np

import wdnlab as wd

wd.say("""
    # Tables 10 and 11: Network 2

    The paper's second case, from Costa et al., has eleven pipes of 2,500 m and a choice of pump.
    The pump lifts from a level of 190 m into node 1, and every other node needs 30 m of pressure.
    Which nodes will be hard to serve?

    The layout below is inferred from the pressures of Table 16, which it reproduces.
""")
problem = wd.load_problem("network2")
network, sizes = problem.network, problem.sizes
demand_m3_h, diameter_mm = 3600 * network.demand_m3_s, 1000 * sizes.diameter_m
wd.show_network("Network 2", problem)
needed_m = network.elevation_m + 30 - network.source_head_m
nodes = {"Demand (m3/h)": demand_m3_h, "Elevation (m)": network.elevation_m}
nodes |= {"H needed with no losses (m)": needed_m}
wd.show_table("Table 10", {"Node": network.junction_ids} | nodes, decimals=0)
wd.say("Node 2 stands highest, and nodes 7 and 9 lie farthest from the pump.")

# %% The catalogue
wd.show_table("Table 11", {"Diameter (mm)": diameter_mm, "Cost per m": sizes.cost_per_m})
wd.show_plot(
    "The price of pipe", "Diameter (mm)", "Cost per m", wd.Series(diameter_mm, sizes.cost_per_m)
)
power = np.polyfit(np.log(diameter_mm), np.log(sizes.cost_per_m), 1)[0]
wd.say(f"""
    The price grows as about D^{power:.1f}, while Eq. 13 lets a pipe carry a flow that grows as
    D^2.6. So one wide pipe is cheaper than two narrow ones, and a cheap design is nearly a tree.
""")

# %% Against the paper
dearest = wd.evaluate(problem, np.full(11, sizes.diameter_m[-1]), problem.pumping.max_head_m)
table10, table11, text = wd.printed("table10"), wd.printed("table11"), wd.printed("section5_2")
checks = {
    "Demands": (table10["demand_m3_h"], [0, *demand_m3_h]),
    "Elevations": (table10["elevation_m"], [*network.source_head_m, *network.elevation_m]),
    "Diameters": (table11["diameter_mm"], diameter_mm),
    "Prices": (table11["cost_per_m"], sizes.cost_per_m),
    "Dearest pipes": (text["dearest_pipe_cost"], dearest.pipe_cost),
    "Dearest energy": (text["dearest_energy_cost"], dearest.energy_cost),
}
verdicts = wd.show_checks("Against the paper (of a list, the worst match)", checks, 0.02, 2)

# %% Try
wd.say("""
    ## Try

    1. How many designs are there, pumps included? How long would they take at a million a second?
    2. From Table 10 alone, which pumps of Table 12 can you rule out?
    3. Eleven pipes join nine nodes. How many could you remove, and still reach every node?
""")
