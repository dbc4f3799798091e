"""One loop, balanced by the Hardy Cross method"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # One loop, by Hardy Cross

    In a loop, water has two ways to reach a node. How much goes each way? Two laws decide:

    - At each node, the water that flows in must flow out or be used.
    - Around the loop, the head losses must add up to zero, because a node has only one head.

    The reservoir A supplies 100 L/s. Node B uses 20 L/s, C uses 50 L/s and D uses 30 L/s.
""")
problem = wd.load_problem("one-loop")
diameter_m = np.array([0.25, 0.2, 0.15, 0.2])
solved = wd.evaluate(problem, diameter_m)
wd.show_network("The loop, with diameters in mm", problem, solved)

# %% Guess the flows
wd.say("""
    ## Guess

    We count a flow as positive if it goes clockwise: from A to B, C, D and back to A. We guess
    that 50 L/s leave A each way. The first law then gives the other flows.

    A pipe loses h = r Q^1.852, where its resistance r comes from the Hazen-Williams equation.
    The loss has the same sign as the flow.
""")
length_m = np.array([900, 700, 900, 700])
resistance = 10.667 * length_m / (130**1.852 * diameter_m**4.871)
flow_m3_s = np.array([0.050, 0.030, -0.020, -0.050])


def head_losses(flow_m3_s):
    return resistance * np.abs(flow_m3_s) ** 1.852 * np.sign(flow_m3_s)


guess = {"Pipe": problem.pipe_ids, "Flow (L/s)": 1000 * flow_m3_s}
guess["Head loss (m)"] = head_losses(flow_m3_s)
wd.show_table("The first guess", guess)

# %% Correct them
wd.say("""
    ## Correct

    Those losses do not add up to zero. Hardy Cross adds the same small flow to every pipe of the
    loop, which keeps the first law true. His correction is:

        correction = - sum(h) / (1.852 sum(h / Q))
""")
sums_m = []
corrections_l_s = []
for _ in range(4):
    loss_m = head_losses(flow_m3_s)
    correction_m3_s = -loss_m.sum() / (1.852 * (loss_m / flow_m3_s).sum())
    flow_m3_s = flow_m3_s + correction_m3_s
    sums_m.append(loss_m.sum())
    corrections_l_s.append(1000 * correction_m3_s)

steps = {"Step": [1, 2, 3, 4], "Sum of losses (m)": sums_m, "Correction (L/s)": corrections_l_s}
wd.show_table("Four corrections", steps, decimals=5)

# %% Check against the solver
flows = {"Pipe": problem.pipe_ids, "Hardy Cross": 1000 * flow_m3_s}
flows["wdnlab's solver"] = 1000 * solved.flow_m3_s[0]
wd.show_table("Flows (L/s)", flows, decimals=3)
wd.show_profile(problem, solved, "C")
wd.say("""
    The two answers agree. Lesson idea2 solves two loops at once, as wdnlab's solver does.

    ## Try

    1. Start from a poor guess, in which all the water goes clockwise: 0.1, 0.08, 0.03 and 0.00001.
       Are four corrections still enough?
    2. Change pipe CD from 0.15 m to 0.25 m. Does the flow in AB rise or fall?
""")
