"""The flows and pressures of a Grande Setor design"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 7: flows and pressures

    Table 7 gives the diameters, flows and pressures of one design. The paper says that this is its
    design for equal weights, with a head of H = 13.655 m. Does the design meet the limits?

        pressure >= 25 m at each node                      Eq. 10
        0.2 <= water velocity <= 3 m/s in each pipe        Eq. 11
""")
problem = wd.load_problem("grande-setor", engine="epanet")
table7 = wd.printed("table7")
table6_rows = wd.printed("table6")["rows"]
row4 = table6_rows[3]  # equal weights, w1 = 0.5

diameter_m = np.array(table7["diameter_mm"]) / 1000
as_stated = wd.evaluate(problem, diameter_m, row4["head_m"])
wd.show_network("The design of Table 7 (mm)", problem, as_stated)

# %% Which design is it?
design = wd.evaluate(problem, diameter_m)  # with no head given, it gets the minimum that it needs
wd.say(f"""
    The design is not feasible at that head, because node 3 has only
    {as_stated.pressure_m[0, 2]:.2f} m of pressure. These pipes need H = {design.head_m:.3f} m.
    Their cost shows which row of Table 6 they belong to.
""")
weights = [row["weight"] for row in table6_rows]
differences = [row["pipe_cost"] - design.pipe_cost for row in table6_rows]
columns = {
    "w1": [str(weight) for weight in weights],
    "H (m)": [str(row["head_m"]) for row in table6_rows],
    "Pipe cost": [row["pipe_cost"] for row in table6_rows],
    "Difference from Table 7": differences,
}
wd.show_table("The rows of Table 6", columns)

its_row = table6_rows[np.argmin(np.abs(differences))]
checks = {"The weight of Table 7's design": (row4["weight"], its_row["weight"])}
verdicts = wd.show_checks("The paper's description of Table 7", checks, within=0, decimals=1)

# %% The values in the table
wd.say("""
    So Table 7 shows the design for w1 = 0.7, and only the paper's description of it is wrong. At
    the head of that row, EPANET gives every value in Table 7.
""")
solved = wd.evaluate(problem, diameter_m, its_row["head_m"])
pressure_m = solved.pressure_m[0]
flow_l_s = 1000 * solved.flow_m3_s[0]
water_velocity_m_s = solved.water_velocity_m_s[0]

nodes = {
    "Node": problem.network.junction_ids,
    "Printed": table7["pressure_m"],
    "EPANET": pressure_m,
}
wd.show_table("Pressures (m)", nodes)
pipes = {
    "Pipe": problem.pipe_ids,
    "Printed (L/s)": table7["flow_l_s"],
    "EPANET (L/s)": flow_l_s,
    "Printed (m/s)": table7["water_velocity_m_s"],
    "EPANET (m/s)": water_velocity_m_s,
}
wd.show_table("Flows and water velocities", pipes, decimals=3)

checks = {
    "Pressures (m)": (table7["pressure_m"], pressure_m),
    "Flows (L/s)": (table7["flow_l_s"], flow_l_s),
    "Water velocities (m/s)": (table7["water_velocity_m_s"], water_velocity_m_s),
}
value_verdicts = wd.show_checks("The values that differ most", checks, within=0.01)
verdicts.update(value_verdicts)

# %% The design for equal weights
wd.say("The real design for equal weights has other diameters in pipes 7 and 8.")
equal_weights = wd.load_problem("grande-setor")
optimum = wd.prove(equal_weights).best
wd.show_network(f"The optimum at equal weights (mm), H = {optimum.head_m:.3f} m", problem, optimum)

# %% Try
wd.say("""
    ## Try

    1. Use the printed flows to check Eq. 7 at node 4: inflow = outflow + demand. A minus sign means
       that the water flows against the direction of the pipe.
    2. One node has exactly the minimum pressure. Why must an optimum have such a node?
    3. Make one pipe of the optimum one size smaller, and evaluate the design at the same head. How
       much more head does the node with the lowest pressure need? Does the total cost fall?
""")
