"""Network 2 at nine weights"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 14: Network 2 at nine weights

    The weight w1 says how much the pipe cost matters, compared with the energy cost. Which pump is
    best at each weight?

        minimise  w1 x pipe cost + (1 - w1) x 32,719.84 x H      Eq. 34

    One proof is enough for all nine rows. An exact method, branch and bound, finds the complete
    *Pareto front*: the designs in which neither cost can fall unless the other cost rises. The
    optimum for any weight is on that front. We also give the paper's swarm 200 attempts at each
    weight.
""")
network2 = wd.load_problem("network2")
front = wd.pareto(network2, "exact")
points = np.column_stack([front.designs.pipe_cost, front.designs.energy_cost])

# %% The nine weights
seed = wd.lesson_seed()
weights = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
claims = wd.printed("table14")["rows"]
rows = {}
for weight, claim in zip(weights, claims, strict=True):
    problem = wd.load_problem("network2", weight=weight)
    problem = wd.with_settings(problem, attempts=200)
    found = wd.optimize(problem, "paper", seed).best
    best_index = wd.pick_by_weight(points, weight)
    best = front.designs.pick(best_index)
    rows[f"w1 = {weight}"] = wd.judge(problem, claim, found, best, front.complete)
wd.show_verdicts("Table 14", rows)
wd.say("""
    The paper has the best pump in every row. In two rows, its pipes cost a little more than the
    optimum. The paper's own Table 17 shows this too: it has cheaper pipes for the same two pumps.
""")

# %% Eq. 34
equal_weights = rows["w1 = 0.5"]
sizes = network2.sizes
price_per_m = np.interp(equal_weights.best.diameter_m, sizes.diameter_m, sizes.cost_per_m)
cost_of_each_pipe = network2.network.length_m * price_per_m
printed_cost = equal_weights.claim["pipe_cost"]
summed = wd.printed("equations")["pipes_summed"]
wd.say(f"""
    The paper prints Eq. 34 with a sum over {summed} pipes, as in Eq. 31 for Grande Setor. But
    Network 2 has 11 pipes, and the costs in Table 14 include all of them.
""")
running_cost = cost_of_each_pipe.cumsum()
columns = {
    "The pipe cost at equal weights": ["Table 14", f"Sum over {summed} pipes", "Sum over 11 pipes"],
    "Cost": [printed_cost, running_cost[summed - 1], running_cost[-1]],
}
wd.show_table("Which sum does Table 14 use?", columns)
pipes_used = 1 + np.argmin(np.abs(running_cost - printed_cost))
checks = {"The number of pipes in the sum": (summed, pipes_used)}
verdicts = wd.show_checks("Eq. 34", checks, within=0, decimals=0)

# %% Try
wd.say("""
    ## Try

    1. No row has pump 6. Find a weight at which pump 6 is best.
    2. Is there a weight at which pump 8 is best? Lesson idea4 explains the answer.
    3. At equal weights, pumps 4 and 5 have almost the same objective. At which weight are their
       objectives exactly equal?
""")
