"""The best design for Network 2, and the cost of its pump"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Tables 15 and 16: the best design for Network 2

    The paper finds a cost of 5.505 million. Costa et al. and Geem found the same cost. Is this the
    optimum, or did all three searches miss a cheaper design? We first compare the cost of the pipes
    and the energy, without the price of the pump.
""")
problem = wd.load_problem("network2")
table15 = wd.printed("table15")
claim = table15.copy()
claim["total_cost"] = table15["total_cost"] - table15["pump_cost"]

found = wd.optimize(problem, "paper", wd.lesson_seed()).best
proof = wd.prove(problem)
rows = {"Table 15": wd.judge(problem, claim, found, proof.best, proof.proved)}
wd.show_verdicts("Pipes and energy", rows)

# %% The price of the pump
wd.say("""
    The paper's design is the optimum. Table 15 then adds the price of the pump. That price depends
    on the pump's flow Q and head H at its *best efficiency point*. The efficiency curve, Eq. 32, is
    a parabola, and this point is at its top.

        pump cost = 700,743 x Q^0.7 x H^0.4      Eq. 33
""")
pump = problem.pumping.pump_at(proof.best.head_m)
a, b, c = pump.curve
rated_flow_m3_s = 418.3 / (2 * 695.4)  # the top of the parabola
rated_head_m = wd.pump_head(rated_flow_m3_s, a, b, c)
pump_cost = wd.pump_cost(rated_flow_m3_s, rated_head_m)
checks = {
    f"Pump {pump.number}": (table15["pump_cost"], pump_cost),
    "Pipes, energy and pump": (table15["total_cost"], proof.best.total_cost + pump_cost),
}
verdicts = wd.show_checks("Table 15, allowing 15 dollars for rounding", checks, within=15)
wd.say("""
    The objective does not include the price of the pump. Here, including it would not change the
    choice. A stronger pump costs more, and no weaker pump has a feasible design.
""")

# %% Table 16
table16 = wd.printed("table16")
diameter_m = np.array(table16["diameter_mm"]) / 1000
design = wd.evaluate(problem, diameter_m, pump.head_m)
wd.show_network("Table 16: diameters (mm)", problem, design)

pressure_m = np.append(design.head_m, design.pressure_m[0])  # node 1 is the pump's outlet
checks = {}
for index, printed_m in enumerate(table16["pressure_m"]):
    checks[f"Node {index + 1}"] = (printed_m, pressure_m[index])
pressure_verdicts = wd.show_checks("Table 16: pressures (m)", checks, within=0.01)
verdicts.update(pressure_verdicts)

# %% Try
wd.say("""
    ## Try

    1. Four pipes have the smallest diameter. How much water do they carry? See `design.flow_m3_s`.
    2. Every node has more than the minimum pressure of 30 m. How much head is wasted? What does
       that head cost?
    3. Calculate the prices of pumps 2 to 10. With these prices included, how much more does the
       best design with pump 5 cost than the best design with pump 4?
""")
