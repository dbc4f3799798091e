"""Pump curves, and the heads that they give"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Tables 2 and 12: from a pump to a head

    The swarm searches for a pumping head H. But a catalogue describes each pump by its *pump
    curve*, which gives the head at each flow Q. So which heads are available?

        H = a Q^2 + b Q + c      Eq. 18

    Table 2 shows the general form of a list of pumps, and Table 12 gives the values for Network 2.
    That network uses 1,000 m3/h, and all of this flow passes through the pump. So each curve gives
    one head, which does not depend on the pipes.
""")
problem = wd.load_problem("network2")
pumps = problem.pumping.pumps
flow_m3_s = problem.network.demand_m3_s.sum()

heads_m = []
columns = {"Pump": [], "a": [], "b": [], "c": []}
for pump in pumps:
    a, b, c = pump.curve
    heads_m.append(wd.pump_head(flow_m3_s, a, b, c))
    columns["Pump"].append(pump.number)
    columns["a"].append(a)
    columns["b"].append(b)
    columns["c"].append(c)
wd.show_table("The pump curves", columns, decimals=1)

flows_m3_s = np.linspace(0, 0.45, 40)
curves = []
for pump in pumps[1:]:  # pump 1 means no pump
    a, b, c = pump.curve
    curve_m = wd.pump_head(flows_m3_s, a, b, c)
    curves.append(wd.Series(flows_m3_s, curve_m, marker="", style="blue"))
points = wd.Series([flow_m3_s] * len(curves), heads_m[1:], "at 1,000 m3/h", style="yellow")
wd.show_plot("Pumps 2 to 10", "Flow (m3/s)", "Head (m)", *curves, points)

# %% Compare with the paper
printed_m = wd.printed("table12")["head_m"]
checks = {}
for index, pump in enumerate(pumps):
    checks[f"Pump {pump.number}"] = (printed_m[index], heads_m[index])
verdicts = wd.show_checks("Table 12: heads (m), to within 0.025", checks, within=0.025)
wd.say(f"""
    Pump 1 means that there is no pump. Pump 4 gives {heads_m[3]:.3f} m, which the paper rounds up.
    Pump 10 gives {heads_m[9]:.2f} m, which the paper rounds to 80 m. wdnlab's `network2` problem
    uses the printed heads, so that its costs match the paper's later tables to the dollar.
""")

# %% Round to the nearest pump
wd.say("""
    A move can give a particle any value of H. That value is then rounded to the head of the
    nearest pump. A value exactly halfway between two pumps is rounded down.
""")
wanted_m = [30.0, 50.0, 50.63, 50.64, 72.0, 90.0]
rounded_m = wd.discretize(wanted_m, problem.pumping.heads_m)
wd.show_table("Eq. 19", {"H after the move": wanted_m, "H of the nearest pump": rounded_m})

# %% Try
wd.say("""
    ## Try

    1. The town's demand grows by 20 %. What head does pump 4 give now?
    2. Plot `wd.pump_efficiency` against the flow. At which flow is the efficiency highest?
    3. A particle is at pump 5, and its H moves by 3 m. Can it reach pump 6? Can it reach pump 4?
""")
