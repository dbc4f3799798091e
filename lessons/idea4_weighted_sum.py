"""The designs that a weighted sum can never find"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # The designs that a weighted sum can never find

    Wider pipes cost more to lay and less to pump through. So each design has two costs: its pipe
    cost and its energy cost. A design is on the *Pareto front* if no other design lowers one cost
    without raising the other. The paper explores this front by changing a weight w1:

        minimise  w1 x pipe cost + (1 - w1) x energy cost      Eq. 27

    Suppose that we try every weight, and that our optimizer always finds the optimum. Do we then
    find the whole front? We can check this on Grande Setor. That network is small enough for
    *branch and bound*, an exact method, to find every design on the front.
""")
problem = wd.load_problem("grande-setor")
front = wd.pareto(problem, "exact").designs
points = np.column_stack([front.pipe_cost, front.energy_cost])  # a row for each design

# %% One weight
weight = 0.7
objectives = weight * front.pipe_cost + (1 - weight) * front.energy_cost
lowest = objectives.argsort()[:3]
columns = {
    "Pipe cost": front.pipe_cost[lowest],
    "Energy cost": front.energy_cost[lowest],
    "Objective": objectives[lowest],
}
wd.show_table(f"The three lowest objectives at w1 = {weight}", columns, decimals=0)
wd.say("That weight finds the first of these designs. Now we repeat this for many weights.")

# %% Try ten thousand weights
weights = np.linspace(0, 1, 10_001)
best_rows = []
for weight in weights:
    objectives = weight * front.pipe_cost + (1 - weight) * front.energy_cost
    best_rows.append(objectives.argmin())
best_rows = np.array(best_rows)
rows = np.unique(best_rows)

columns = {"From w1": [], "To w1": [], "Pipe cost": [], "H (m)": []}
for row in rows:
    its_weights = weights[best_rows == row]
    columns["From w1"].append(its_weights.min())
    columns["To w1"].append(its_weights.max())
    columns["Pipe cost"].append(front.pipe_cost[row])
    columns["H (m)"].append(front.head_m[row])
title = f"10,001 weights find {len(rows)} of the {len(points)} designs on the front"
wd.show_table(title, columns, decimals=4)

# %% The reason
wd.say("""
    In the plot, designs with the same weighted sum lie on a straight line. The weight sets the
    slope of that line. To minimise the sum, move the line up from below until it touches a design.

    The line can touch only the designs on the *convex hull*, which is the shape of a string pulled
    tight under the points. Pipes are made only in certain sizes, so the front is not smooth. Many
    of its designs lie above the hull, and no weight finds them.
""")
reached = wd.supported(points)  # True for each design on the hull
missed = ~reached
pipe_cost = front.pipe_cost
energy_cost = front.energy_cost
wd.show_plot(
    "The complete front",
    "Pipe cost",
    "Energy cost",
    wd.Series(pipe_cost[reached], energy_cost[reached], "convex hull", marker="", style="blue"),
    wd.Series(pipe_cost[missed], energy_cost[missed], "never found", marker="○", style="magenta"),
    wd.Series(pipe_cost[reached], energy_cost[reached], "found by a weight", style="cyan"),
)

# %% Does it matter?
limit_m = 11.0
allowed = front.head_m <= limit_m
by_weight = pipe_cost[allowed & reached].min()
by_limit = pipe_cost[allowed].min()
wd.say(f"""
    ## Does it matter?

    If you want only the lowest total cost, it does not matter: equal weights find that design.

    But suppose that the head H may be at most {limit_m:g} m, and that you want the cheapest pipes.
    The best design that any weight finds has a pipe cost of {by_weight:,.0f}. The front has a
    design with a pipe cost of {by_limit:,.0f}.

    The *epsilon-constraint method* finds that design. It puts a limit on one cost, and minimises
    the other cost. The paper's Tables 9 and 17 use this method.

    ## Try

    1. Change `limit_m`. At which limit is the difference between those two pipe costs largest?
    2. Load `network2`, and set `limit_m = 70`. Which pumps does no weight choose? Compare your
       answer with Table 14.
    3. Run `wdnlab tui grande-setor` and press `7`. Change the slope of the line with `[` and `]`.
       How many designs can the line touch?
""")
