"""Network 2: its layout and its pipe catalogue"""

# %% The network
import numpy as np

import wdnlab as wd

wd.say("""
    # Tables 10 and 11: Network 2

    The paper's second network comes from Costa et al. It has eleven pipes, each 2,500 m long, and
    a choice of pumps. The pump lifts water from a level of 190 m into node 1. Every other node
    needs 30 m of pressure. At which nodes will that be difficult?

    The layout below was deduced from the pressures in the paper's Table 16. It reproduces those
    pressures.
""")
problem = wd.load_problem("network2")
network = problem.network
wd.show_network("Network 2", problem)

demand_m3_h = 3600 * network.demand_m3_s
needed_m = network.elevation_m + 30 - network.source_head_m
nodes = {
    "Node": network.junction_ids,
    "Demand (m3/h)": demand_m3_h,
    "Elevation (m)": network.elevation_m,
    "H needed with no losses (m)": needed_m,
}
wd.show_table("Table 10", nodes, decimals=0)
wd.say("Node 2 is the highest node. Nodes 7 and 9 are the farthest from the pump.")

# %% The catalogue
sizes = problem.sizes
diameter_mm = 1000 * sizes.diameter_m
wd.show_table("Table 11", {"Diameter (mm)": diameter_mm, "Cost per m": sizes.cost_per_m})
prices = wd.Series(diameter_mm, sizes.cost_per_m)
wd.show_plot("The price of each size", "Diameter (mm)", "Cost per m", prices)

# If price = k D^power, then log(price) against log(D) is a straight line whose slope is the power.
power, _ = np.polyfit(np.log(diameter_mm), np.log(sizes.cost_per_m), deg=1)
wd.say(f"""
    The price of a pipe grows with its diameter D, roughly as D^{power:.1f}. But at the same head
    loss, its flow grows as D^2.6 (Eq. 13). So one wide pipe is cheaper than two narrow pipes that
    carry the same flow. A cheap design is therefore almost a *tree*: a network with no loops.
""")

# %% Compare with the paper
wd.say("Where a check compares a list of values, its row shows the pair that differs most.")
largest_m = np.full(11, sizes.diameter_m[-1])
most_expensive = wd.evaluate(problem, largest_m, problem.pumping.max_head_m)

# Table 10 starts with node 1, which is the source.
all_demands_m3_h = np.append(0, demand_m3_h)
all_elevations_m = np.append(network.source_head_m, network.elevation_m)

table10 = wd.printed("table10")
table11 = wd.printed("table11")
section = wd.printed("section5_2")
checks = {
    "Demands": (table10["demand_m3_h"], all_demands_m3_h),
    "Elevations": (table10["elevation_m"], all_elevations_m),
    "Diameters": (table11["diameter_mm"], diameter_mm),
    "Prices": (table11["cost_per_m"], sizes.cost_per_m),
    "Highest pipe cost": (section["dearest_pipe_cost"], most_expensive.pipe_cost),
    "Highest energy cost": (section["dearest_energy_cost"], most_expensive.energy_cost),
}
verdicts = wd.show_checks("Compared with the paper", checks, within=0.02, decimals=2)

# %% Try
wd.say("""
    ## Try

    1. How many designs are there, if you count the choice of pump? How long would it take to solve
       them all, at a million designs a second?
    2. Which pumps of Table 12 are too weak? Use only Table 10 to decide.
    3. Eleven pipes join nine nodes. How many pipes could you remove, and still reach every node?
""")
