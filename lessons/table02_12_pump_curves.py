"""Pump curves, and the heads they give"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Tables 2 and 12: from a pump to a head

    The swarm searches for a head H, but pumps are sold by their curves. Which heads are on offer?

        H = a Q^2 + b Q + c      Eq. 18

    Table 2 is the blank form, and Table 12 fills it in for Network 2. All of that network's
    1,000 m3/h passes through the pump, so each curve gives one head, whatever the pipes.
""")
problem = wd.load_problem("network2")
pumps, flow_m3_s = problem.pumping.pumps, problem.network.demand_m3_s.sum()
heads_m = [wd.pump_head(flow_m3_s, *pump.curve) for pump in pumps]
a, b, c = np.transpose([pump.curve for pump in pumps])
wd.show_table("The curves", {"Pump": [pump.number for pump in pumps], "a": a, "b": b, "c": c}, 1)

flows = np.linspace(0, 0.45, 40)
sampled_m = [wd.pump_head(flows, *pump.curve) for pump in pumps[1:]]
curves = [wd.Series(flows, curve_m, marker="", style="blue") for curve_m in sampled_m]
duty = wd.Series([flow_m3_s] * 9, heads_m[1:], "at 1,000 m3/h", style="yellow")
wd.show_plot("Pumps 2 to 10", "Flow (m3/s)", "Head (m)", *curves, duty)

# %% Against the paper
pairs = zip(pumps, wd.printed("table12")["head_m"], heads_m, strict=True)
checks = {f"Pump {pump.number}": (printed, head_m) for pump, printed, head_m in pairs}
verdicts = wd.show_checks("Table 12: heads (m), to within 0.025", checks, within=0.025)
wd.say(f"""
    Pump 1 stands for no pump at all. The paper rounds pump 4's {heads_m[3]:.3f} m up, and pump
    10's {heads_m[9]:.2f} m to 80. The bundled problem uses the printed heads, so that its costs
    match the later tables to the dollar.
""")

# %% Snapping to a pump
wd.say("A particle's H moves freely, and is then snapped to the nearest pump. A tie goes down.")
wanted_m = [30.0, 50.0, 50.63, 50.64, 72.0, 90.0]
snapped_m = wd.discretize(wanted_m, problem.pumping.heads_m)
wd.show_table("Eq. 19", {"H after the move": wanted_m, "H of the pump": snapped_m})

# %% Try
wd.say("""
    ## Try

    1. The town grows by a fifth. What head does pump 4 give now?
    2. Plot `wd.pump_efficiency` against flow. Where is its peak?
    3. A particle at pump 5 moves by 3 m. Can it reach pump 6? Can it reach pump 4?
""")
