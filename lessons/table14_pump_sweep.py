"""Network 2 at nine weights"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 14: Network 2 at nine weights

    Which pump does each weight choose?

        minimise  w1 x pipe cost + (1 - w1) x 32,719.84 x H      Eq. 34

    One proof serves all nine rows. Branch and bound finds the complete front of pipe cost against
    energy cost, and the optimum for any weight is one of its points. The swarm has 200 attempts.
""")
front = wd.pareto(wd.load_problem("network2"), "exact")
points = np.column_stack([front.designs.pipe_cost, front.designs.energy_cost])

# %% The sweep
seed, weights = wd.lesson_seed(), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
rows = {}
for weight, claim in zip(weights, wd.printed("table14")["rows"], strict=True):
    problem = wd.with_settings(wd.load_problem("network2", weight=weight), attempts=200)
    found = wd.optimize(problem, "paper", seed).best
    best = front.designs.pick(wd.pick_by_weight(points, weight))
    rows[f"w1 = {weight}"] = wd.judge(problem, claim, found, best, front.complete)
wd.show_verdicts("Table 14", rows)
wd.say("""
    The paper has the right pump in every row. In two, its swarm stopped a little short on the
    pipes, as its own Table 17 shows: with the same pumps, it has cheaper pipes there.
""")

# %% Eq. 34
summed, design = wd.printed("equations")["pipes_summed"], rows["w1 = 0.5"].best
price_per_m = np.interp(design.diameter_m, problem.sizes.diameter_m, problem.sizes.cost_per_m)
costs, claimed = problem.network.length_m * price_per_m, rows["w1 = 0.5"].claim["pipe_cost"]
wd.say(f"Eq. 34 is printed with a sum over {summed} pipes, like Eq. 31. The table sums all 11.")
checks = {
    f"Over {summed} pipes": (claimed, costs[:summed].sum()),
    "Over 11 pipes": (claimed, costs.sum()),
}
verdicts = wd.show_checks("The pipe cost at equal weights", checks, within=0.01)

# %% Try
wd.say("""
    ## Try

    1. No row chooses pump 6. Find a weight that does.
    2. Can you find one for pump 8? Lesson idea4 says why not.
    3. Pumps 4 and 5 nearly tie at equal weights. At which weight do they tie exactly?
""")
