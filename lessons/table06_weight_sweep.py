"""Grande Setor at seven weights"""

# %% The question
import wdnlab as wd

wd.say("""
    # Table 6: Grande Setor at seven weights

    How does the best design change as we care more about pipes and less about energy?

        minimise  w1 x pipe cost + (1 - w1) x 44,657.39 x H      Eq. 31

    For each weight we give the paper's swarm 200 attempts, and then prove the optimum.
    The verdict sets the printed row against that proof. A row is judged by its weighted sum, so
    the optimum's plain total can be the higher of the two.
""")
seed, weights = wd.lesson_seed(), [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
rows = {}
for weight, claim in zip(weights, wd.printed("table6")["rows"], strict=True):
    problem = wd.with_settings(wd.load_problem("grande-setor", weight=weight), attempts=200)
    found, proof = wd.optimize(problem, "paper", seed).best, wd.prove(problem)
    rows[f"w1 = {weight}"] = wd.judge(problem, claim, found, proof.best, proof.proved)
wd.show_verdicts("Table 6", rows)

# %% The odd costs
wd.say("""
    The paper's headline design, at equal weights, is the optimum. So is its design at 0.7.

    In the other rows, no feasible design has the printed pipe cost. We can tell, because pipes
    come in steps: list every design within 30 dollars of that cost, and solve each one.
""")
odd = {label: row.claim for label, row in rows.items() if row.verdict == "misprinted"}
printed, nearest = [claim["pipe_cost"] for claim in odd.values()], []
for claim in odd.values():
    diameter_m = wd.designs_costing(problem, claim["pipe_cost"], within=30)
    nearby = wd.evaluate(problem, diameter_m, claim["head_m"])
    nearest.append(nearby.pipe_cost[nearby.feasible].min())
misses = [cost - claimed for cost, claimed in zip(nearest, printed, strict=True)]
columns = {"Row": list(odd), "Printed": printed, "A feasible design": nearest, "Difference": misses}
wd.show_table("Pipe costs", columns)

# %% Try
wd.say("""
    Each is a slip of a few dollars in millions. The designs behind those rows are feasible, and
    the optimum beats each of them on its weighted sum, by less than 1 %.

    ## Try

    1. Two weights share an optimum. Find the whole range of weights that choose it.
    2. Run the lesson with `--seed 1`. Which columns change, and which cannot?
    3. Add `least_head=True` to the settings. How near does the swarm come now?
""")
