"""Grande Setor: its network and its pipe catalogue"""

# %% The network
import numpy as np

import wdnlab as wd

wd.say("""
    # Tables 3 and 4: Grande Setor

    The paper's first case is a district of Joao Pessoa, in Brazil. We must size eight pipes and
    choose how high to raise the reservoir R. Each node needs 25 m of pressure, and water must
    move at 0.2 to 3 m/s. What is there to choose from?

    The layout below is inferred from the flows of Table 7, which it reproduces.
""")
problem = wd.load_problem("grande-setor")
network, sizes = problem.network, problem.sizes
demand_l_s, diameter_mm = 1000 * network.demand_m3_s, 1000 * sizes.diameter_m
wd.show_network("Grande Setor", problem)
nodes = {"Demand (L/s)": demand_l_s, "Elevation (m)": network.elevation_m}
wd.show_table("Table 3: nodes", {"Node": network.junction_ids} | nodes)
wd.show_table("Table 3: pipes", {"Pipe": problem.pipe_ids, "Length (m)": network.length_m}, 0)

# %% The catalogue
wd.say("""
    The price doubles at 350 mm, where PVC gives way to ductile iron. Iron is rougher too, so the
    coefficient C goes with the size chosen, and not with the pipe.
""")
catalogue = {"Diameter (mm)": diameter_mm, "Cost per m": sizes.cost_per_m}
wd.show_table("Table 4", catalogue | {"C": sizes.roughness.astype(int)})
pvc = sizes.roughness == 145
wd.show_plot(
    "The price of pipe",
    "Diameter (mm)",
    "Cost per m",
    wd.Series(diameter_mm[pvc], sizes.cost_per_m[pvc], "PVC"),
    wd.Series(diameter_mm[~pvc], sizes.cost_per_m[~pvc], "ductile iron", marker="○"),
)

# %% Against the paper
wd.say("""
    Ten sizes in eight pipes make 100 million designs. The dearest has the widest pipes and the
    highest head, and its cost is the score that every search starts from.

        pipe cost = the sum of length x price      Eq. 3
""")
dearest = wd.evaluate(problem, np.full(8, sizes.diameter_m[-1]), problem.pumping.max_head_m)
table3, table4, text = wd.printed("table3"), wd.printed("table4"), wd.printed("section5_1")
checks = {
    "Demands": (table3["demand_l_s"], demand_l_s),
    "Elevations": (table3["elevation_m"], network.elevation_m),
    "Lengths": (table3["length_m"], network.length_m),
    "Diameters": (table4["diameter_mm"], diameter_mm),
    "Prices": (table4["cost_per_m"], sizes.cost_per_m),
    "Roughness": (table4["roughness"], sizes.roughness),
    "Dearest pipes": (text["dearest_pipe_cost"], dearest.pipe_cost),
    "Dearest energy": (text["dearest_energy_cost"], dearest.energy_cost),
}
verdicts = wd.show_checks("Against the paper (of a list, the worst match)", checks, 0.02, 2)

# %% Try
wd.say("""
    ## Try

    1. Is the dearest design feasible? Look at `dearest.water_velocity_m_s`.
    2. Pipe 1 carries all 420 L/s. Which sizes keep its water under 3 m/s?
    3. Which carries more for the same loss: one iron pipe of 366.2 mm, or two PVC of 299.8 mm?
""")
