"""Head loss by Hazen-Williams, and the hydraulic grade line"""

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
wd.say(f"""
    We can check the village by hand. The town's head is the lake's level minus the loss in the
    first pipe, which is {town_head_m:.1f} m. The second pipe brings that down to
    {village_head_m:.1f} m. So the village has a pressure of {village_pressure_m:.1f} m.

    ## Try

    1. Keep the first pipe at 300 mm. Is 200 mm enough for the second pipe?
    2. An old pipe is rougher. Set `roughness=100` in `head_loss`. Does the village still get 20 m
       by hand?
""")
