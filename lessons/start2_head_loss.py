"""Head loss, the hydraulic grade line, and the operating point of a pump"""

# %% Head loss in one pipe
import numpy as np

import wdnlab as wd

wd.say("""
    # Head loss and the grade line

    The *head* at a point is the level to which the water would rise in an open tube. Friction
    makes the head fall along a pipe. That fall is the *head loss* h. For a pipe of length L and
    diameter D, with a flow Q and a roughness coefficient C, the Hazen-Williams equation gives:

        h = 10.667 L Q^1.852 / (C^1.852 D^4.871)        in m and m3/s

    Here is a pipe of 2,600 m that carries 75 L/s.
""")


def head_loss(length_m, flow_m3_s, diameter_m, roughness=130):
    return 10.667 * length_m * flow_m3_s**1.852 / (roughness**1.852 * diameter_m**4.871)


diameters_m = np.array([0.4, 0.3, 0.25, 0.2])
losses_m = head_loss(2600, 0.075, diameters_m)
wd.show_table("One pipe", {"Diameter (mm)": 1000 * diameters_m, "Head loss (m)": losses_m})
wd.say(f"A pipe with half the diameter loses {losses_m[-1] / losses_m[0]:.0f} times as much head.")

# %% The grade line
wd.say("""
    ## The grade line

    A lake at a level of 62 m feeds a town that takes 45 L/s. A second pipe goes on to a village
    that takes 30 L/s. The village stands at 24 m, and it needs a pressure of 20 m.

    The *hydraulic grade line* shows the head along the pipes. The *pressure*, in metres of water,
    is its height above the ground. First we try pipes of 250 mm and 150 mm.
""")
problem = wd.load_problem("pipeline")
wd.show_profile(problem, wd.evaluate(problem, [0.25, 0.15]), "Village")
wd.say("The grade line ends under the required head. So we try 300 mm and 225 mm.")
design = wd.evaluate(problem, [0.3, 0.225])
wd.show_profile(problem, design, "Village")

town_head_m = 62 - head_loss(2600, 0.075, 0.3)
village_head_m = town_head_m - head_loss(2200, 0.030, 0.225)
village_pressure_m = village_head_m - 24
wd.say(f"By hand, the same sum gives the village a pressure of {village_pressure_m:.1f} m.")

# %% A pump
wd.say("""
    ## The system curve and the pump curve

    Now a pump must lift water by 25 m to a tank, through 2,600 m of 300 mm pipe. The head that it
    must give is that *static lift*, and the head loss. This sum rises with the flow: it is the
    *system curve*. A pump gives less head when its flow is greater: that is the *pump curve*.
    The pump runs where the two curves meet. This is its *operating point*.
""")
flows_m3_s = np.linspace(0, 0.2, 2001)
system_m = 25 + head_loss(2600, flows_m3_s, 0.3)
pump_m = wd.pump_head(flows_m3_s, a=-900, b=0, c=50)
meeting = np.argmin(np.abs(pump_m - system_m))
flow_l_s = 1000 * flows_m3_s[meeting]
head_m = pump_m[meeting]

system_curve = wd.Series(1000 * flows_m3_s, system_m, "system curve", marker="")
pump_curve = wd.Series(1000 * flows_m3_s, pump_m, "pump curve", marker="")
point = wd.Series([flow_l_s], [head_m], "operating point", marker="★")
wd.show_plot("A pump and its pipe", "Flow (L/s)", "Head (m)", system_curve, pump_curve, point)

# %% The trade-off
wd.say(f"""
    The pump delivers {flow_l_s:.0f} L/s at a head of {head_m:.1f} m. Of that head,
    {head_m - 25:.1f} m is lost to friction, and we pay for that energy in every hour of pumping.
    A wider pipe costs more to lay and less to pump through. wdnlab searches for the best balance.

    ## Try

    1. Change the pump's pipe from 0.3 m to 0.2 m. Where is the operating point now?
    2. An old pipe is rougher. Set `roughness=100` in `head_loss`. Does the village still get 20 m
       by hand?
""")
