"""Grande Setor at seven weights"""

# %% The question
import wdnlab as wd

wd.say("""
    # Table 6: Grande Setor at seven weights

    The weight w1 says how much the pipe cost matters, compared with the energy cost. How does the
    best design change when w1 rises? The *objective* is the weighted sum of the two costs:

        minimise  w1 x pipe cost + (1 - w1) x 44,657.39 x H      Eq. 31

    For each weight, we give the paper's swarm 200 attempts. Then we prove which design is the
    optimum. The *verdict* compares the paper's printed row with that optimum.

    The verdict uses the objective, and not the total cost. So the optimum can have a higher total
    cost than the printed design. The paper prints no objective, so we calculate it from each row.
""")
seed = wd.lesson_seed()
weights = [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
claims = wd.printed("table6")["rows"]
rows = {}
for weight, claim in zip(weights, claims, strict=True):
    problem = wd.load_problem("grande-setor", weight=weight)
    problem = wd.with_settings(problem, attempts=200)
    found = wd.optimize(problem, "paper", seed).best
    proof = wd.prove(problem)
    rows[f"w1 = {weight}"] = wd.judge(problem, claim, found, proof.best, proof.proved)
wd.show_verdicts("Table 6", rows)

# %% The misprinted costs
wd.say("""
    The paper's main result is its design at equal weights, w1 = 0.5. That design is the optimum.
    Its design at w1 = 0.7 is the optimum too.

    In the other five rows, no feasible design has the printed pipe cost. We can check this because
    pipes are made only in certain sizes. We list every design whose pipe cost is within 30 dollars
    of the printed cost, and we solve each of those designs.
""")
columns = {"Row": [], "Printed": [], "A feasible design": [], "Difference": []}
for label, row in rows.items():
    if row.verdict == "misprinted":
        printed_cost = row.claim["pipe_cost"]
        diameter_m = wd.designs_costing(row.problem, printed_cost, within=30)
        nearby = wd.evaluate(row.problem, diameter_m, row.claim["head_m"])
        feasible_cost = nearby.pipe_cost[nearby.feasible].min()
        columns["Row"].append(label)
        columns["Printed"].append(printed_cost)
        columns["A feasible design"].append(feasible_cost)
        columns["Difference"].append(feasible_cost - printed_cost)
wd.show_table("Pipe costs", columns)

# %% Try
wd.say("""
    Each mistake is only a few dollars, in a cost of more than a million. So those five rows
    describe feasible designs. In each row, the optimum has a lower objective, by less than 1 %.

    ## Try

    1. Two of the weights have the same optimum. Find the whole range of weights with that optimum.
    2. Run the lesson with `--seed 1`. Which columns change? Which columns cannot change?
    3. Add `least_head=True` to the settings. How near to the optimum does the swarm come now?
""")
