"""How a looped network is solved, checked against EPANET"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # How a looped network is solved

    The swarm needs the flows and pressures of every design that it tries. In a branched network,
    we find the flows by adding up the demands. In a loop, water has two ways to reach a node. How
    much goes each way? Three equations decide:

        at each node, inflow = outflow + demand                  Eq. 7
        around each loop, the head losses add up to zero         Eq. 8
        h = r q^1.852,  r = 10.667 L / (C^1.852 D^4.871)         Eq. 13

    Eq. 13 is the Hazen-Williams equation. A pipe with resistance r and flow q has a head loss h.
""")
problem = wd.load_problem("grande-setor", engine="epanet")
network = problem.network
diameter_m = np.array([619.6, 299.8, 252.0, 299.8, 518.0, 252.0, 204.2, 204.2]) / 1000
roughness = np.where(diameter_m < 0.35, 145, 130)  # 145 for PVC, and 130 for ductile iron
head_m = 13.655
epanet = wd.evaluate(problem, diameter_m, head_m)
wd.show_network("The paper's best design for Grande Setor (mm)", problem, epanet)

# %% Guess the flows
wd.say("""
    ## Guess

    Imagine that pipes 3 and 7 are closed. The other pipes form a *tree*: a network with only one
    path to each node. Each pipe of the tree carries the demands of all the nodes after it.

    These flows satisfy Eq. 7. If we add the same flow to every pipe around a loop, they still
    satisfy Eq. 7. So only two unknowns remain: one extra flow for each loop.
""")
# Each row is a route, and each column is a pipe. The entry is 1 if the route follows the direction
# of the pipe, -1 if it goes against that direction, and 0 if it does not use the pipe.
paths = np.array(
    [
        [1, 0, 0, 0, 0, 0, 0, 0],  # from the reservoir to node 1
        [1, -1, 0, 0, 0, 0, 0, 0],  # to node 2
        [1, 0, 0, -1, 1, 0, 0, 0],  # to node 3
        [1, 0, 0, 0, 1, 0, 0, 0],  # to node 4
        [1, 0, 0, 0, 0, -1, 0, 0],  # to node 5
        [1, 0, 0, 0, 1, 0, 0, -1],  # to node 6
    ]
)
loops = np.array(
    [
        [0, -1, 1, 1, -1, 0, 0, 0],  # around nodes 1, 2, 3 and 4
        [0, 0, 0, 0, -1, -1, 1, 1],  # around nodes 1, 5, 6 and 4
    ]
)
guess_m3_s = network.demand_m3_s @ paths  # @ is the matrix product

# %% Correct them
wd.say("""
    ## Correct

    We add up the head losses around each loop. If a sum is not zero, we correct the flow around
    that loop. To find the correction, we treat each head loss as a straight line near the present
    flow. Then we repeat. This is *Newton's method*.

    Hardy Cross did this by hand, for one loop at a time. We correct both loops together, because
    they share pipe 5.
""")
resistance = 10.667 * network.length_m / (roughness**1.852 * diameter_m**4.871)
flow_m3_s = guess_m3_s
steps = 6
first_sums_m = []
second_sums_m = []
for _ in range(steps):
    loss_m = resistance * np.abs(flow_m3_s) ** 0.852 * flow_m3_s
    sums_m = loops @ loss_m
    first_sums_m.append(sums_m[0])
    second_sums_m.append(sums_m[1])

    slope = 1.852 * resistance * np.abs(flow_m3_s) ** 0.852  # dh/dq of each pipe
    matrix = (loops * slope) @ loops.T  # how each loop's sum changes with each loop's flow
    correction_m3_s = np.linalg.solve(matrix, -sums_m)
    flow_m3_s = flow_m3_s + correction_m3_s @ loops

columns = {"Step": range(steps), "Loop 1-2-3-4": first_sums_m, "Loop 1-5-6-4": second_sums_m}
wd.show_table("The sum of the head losses around each loop (m)", columns, decimals=7)

# %% Check against EPANET
wd.say("""
    ## Check

    The head at a node is the reservoir's head minus the head losses on the path to that node.
    The pressure is that head minus the node's elevation.
""")
reservoir_head_m = 30 + head_m
path_loss_m = paths @ loss_m
pressure_m = reservoir_head_m - path_loss_m - network.elevation_m

flows = {
    "Pipe": problem.pipe_ids,
    "First guess": 1000 * guess_m3_s,
    "This lesson": 1000 * flow_m3_s,
    "EPANET": 1000 * epanet.flow_m3_s[0],
}
wd.show_table("Flows (L/s)", flows, decimals=3)
pressures = {
    "Node": network.junction_ids,
    "This lesson": pressure_m,
    "EPANET": epanet.pressure_m[0],
}
wd.show_table("Pressures (m)", pressures, decimals=3)

# %% The constant
constant = wd.printed("equations")["hazen_williams"]
printed_loss_m = path_loss_m * constant / 10.667
as_printed_m = reservoir_head_m - printed_loss_m - network.elevation_m
wd.say(f"""
    ## The constant in Eq. 13

    The paper prints the constant as {constant}, but EPANET uses 10.667. With {constant}, the
    lowest pressure of this design would be {as_printed_m.min():.3f} m, which is just under the
    minimum of 25 m. With EPANET's constant, it is {pressure_m.min():.3f} m. So the paper's tables
    follow EPANET, and wdnlab does too.

    wdnlab's own solver uses the method of this lesson, for all the designs of a swarm at once.

    ## Try

    1. Add 5 m to `head_m`. What happens to the flows, and to the pressures?
    2. Change pipe 7 to 299.8 mm. Does every pressure rise?
    3. Correct each loop separately, as Hardy Cross did. To do so, keep only the diagonal of the
       matrix, with `matrix = np.diag(np.diag(matrix))`, and set `steps = 12`. After how many steps
       are both sums within 0.000001 m of zero?
""")
