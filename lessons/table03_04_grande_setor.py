"""Grande Setor: its network and its pipe catalogue"""

# %% The network
import numpy as np

import wdnlab as wd

wd.say("""
    # Tables 3 and 4: Grande Setor

    The paper's first network is a district of Joao Pessoa, in Brazil. We must choose the diameters
    of eight pipes, and how high to raise the reservoir R. Each node needs 25 m of pressure. The
    water velocity in each pipe must be between 0.2 and 3 m/s.

    The layout below was deduced from the flows in the paper's Table 7. It reproduces those flows.
""")
problem = wd.load_problem("grande-setor")
network = problem.network
wd.show_network("Grande Setor", problem)

demand_l_s = 1000 * network.demand_m3_s
nodes = {
    "Node": network.junction_ids,
    "Demand (L/s)": demand_l_s,
    "Elevation (m)": network.elevation_m,
}
wd.show_table("Table 3: nodes", nodes)
pipes = {"Pipe": problem.pipe_ids, "Length (m)": network.length_m}
wd.show_table("Table 3: pipes", pipes, decimals=0)

# %% The catalogue
wd.say("""
    The catalogue lists the available pipe sizes. The sizes under 350 mm are PVC, and the larger
    sizes are ductile iron. The price doubles where the material changes. Iron is also rougher than
    PVC. So the Hazen-Williams coefficient C of a pipe depends on the size that we choose for it.
""")
sizes = problem.sizes
diameter_mm = 1000 * sizes.diameter_m
catalogue = {
    "Diameter (mm)": diameter_mm,
    "Cost per m": sizes.cost_per_m,
    "C": sizes.roughness.astype(int),
}
wd.show_table("Table 4", catalogue)

is_pvc = sizes.roughness == 145
is_iron = ~is_pvc
pvc = wd.Series(diameter_mm[is_pvc], sizes.cost_per_m[is_pvc], "PVC")
iron = wd.Series(diameter_mm[is_iron], sizes.cost_per_m[is_iron], "ductile iron", marker="○")
wd.show_plot("The price of each size", "Diameter (mm)", "Cost per m", pvc, iron)

# %% Compare with the paper
wd.say("""
    Eight pipes and ten sizes give 100 million designs. The most expensive design has the largest
    diameters and the highest head. The swarm uses its cost as the first value that every particle
    tries to improve on.

        pipe cost = the sum of length x price      Eq. 3

    Where a check compares a list of values, its row shows the pair that differs most.
""")
largest_m = np.full(8, sizes.diameter_m[-1])
most_expensive = wd.evaluate(problem, largest_m, problem.pumping.max_head_m)
table3 = wd.printed("table3")
table4 = wd.printed("table4")
section = wd.printed("section5_1")
checks = {
    "Demands": (table3["demand_l_s"], demand_l_s),
    "Elevations": (table3["elevation_m"], network.elevation_m),
    "Lengths": (table3["length_m"], network.length_m),
    "Diameters": (table4["diameter_mm"], diameter_mm),
    "Prices": (table4["cost_per_m"], sizes.cost_per_m),
    "Roughness": (table4["roughness"], sizes.roughness),
    "Highest pipe cost": (section["dearest_pipe_cost"], most_expensive.pipe_cost),
    "Highest energy cost": (section["dearest_energy_cost"], most_expensive.energy_cost),
}
verdicts = wd.show_checks("Compared with the paper", checks, within=0.02, decimals=2)

# %% Try
wd.say("""
    ## Try

    1. Is the most expensive design feasible? Look at `most_expensive.water_velocity_m_s`.
    2. Pipe 1 carries the whole demand of 420 L/s. Which sizes keep its water velocity under 3 m/s?
    3. Compare one iron pipe of 366.2 mm with two parallel PVC pipes of 299.8 mm. Which choice
       carries more water for the same head loss?
""")
