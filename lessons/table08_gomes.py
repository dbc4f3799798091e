"""Grande Setor against Gomes et al."""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 8: against Gomes et al.

    The paper's main claim is a design for Grande Setor that is 2.7 % cheaper than the one
    published before. Is it? And could anyone do better still?

        total cost = pipe cost + 44,657.39 x H      Eqs. 3 and 4
""")
problem, table8 = wd.load_problem("grande-setor"), wd.printed("table8")
found, proof = wd.optimize(problem, "paper", wd.lesson_seed()).best, wd.prove(problem)
rows = {"Surco": wd.judge(problem, table8["surco"], found, proof.best, proof.proved)}
wd.show_verdicts("Table 8: the paper's design", rows)
wd.say(f"""
    Nobody can do better. Of all 100 million ways to size the pipes, the paper's is the best.
    Trimming H to what it needs saves {table8["surco"]["total_cost"] - proof.best.total_cost:.0f}
    dollars, and that is all there is left.
""")

# %% The earlier design
claim, e_h = table8["gomes"], problem.pumping.energy_cost_per_m
head_m = claim["energy_cost"] / e_h
diameter_m = np.array(wd.printed("table7")["gomes_diameter_mm"]) / 1000
gomes = wd.evaluate(problem, diameter_m, head_m)
wd.say(f"""
    Table 7 gives the diameters of Gomes et al. Their energy cost means H = {head_m:.4f} m, which
    is printed as {claim["head_m"]:.3f}. It leaves {gomes.pressure_m.min():.3f} m at the worst node.
""")
wd.show_network("The design of Gomes et al. (mm)", problem, gomes)
saving = 100 * (1 - proof.best.total_cost / gomes.total_cost)
checks = {
    "Their pipe cost": (claim["pipe_cost"], gomes.pipe_cost),
    "The saving (%)": (table8["saving_percent"], saving),
}
verdicts = wd.show_checks("Table 8: the comparison", checks, within=0.05, decimals=2)
wd.say(f"""
    The pipe cost is out by {gomes.pipe_cost - claim["pipe_cost"]:.2f} dollars, and the claim
    stands. The paper spends {proof.best.pipe_cost - gomes.pipe_cost:,.0f} more on pipes to save
    {gomes.energy_cost - proof.best.energy_cost:,.0f} on energy.

    ## Try

    1. Their head is above the swarm's range. Prove the optimum with `head=15.8`. Is it theirs?
    2. At what price of a metre of head would the two designs cost the same?
""")
