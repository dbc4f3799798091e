"""Grande Setor: the paper compared with Gomes et al."""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 8: a comparison with Gomes et al.

    The paper's main claim is that its design for Grande Setor is 2.7 % cheaper than the earlier
    design of Gomes et al. Is that true? And is there an even cheaper design?

        total cost = pipe cost + 44,657.39 x H      Eqs. 3 and 4
""")
problem = wd.load_problem("grande-setor")
table8 = wd.printed("table8")
paper_claim = table8["surco"]  # Surco is the paper's first author
found = wd.optimize(problem, "paper", wd.lesson_seed()).best
proof = wd.prove(problem)
optimum = proof.best
rows = {"Surco": wd.judge(problem, paper_claim, found, optimum, proof.proved)}
wd.show_verdicts("Table 8: the paper's design", rows)

head_saving = paper_claim["total_cost"] - optimum.total_cost
wd.say(f"""
    There are 100 million ways to size the pipes, and the paper's choice is the best. Only one small
    saving remains. If we lower H to exactly the head that the pipes need, we save
    {head_saving:.0f} dollars.
""")

# %% The earlier design
gomes_claim = table8["gomes"]
head_m = gomes_claim["energy_cost"] / problem.pumping.energy_cost_per_m
diameter_m = np.array(wd.printed("table7")["gomes_diameter_mm"]) / 1000
gomes = wd.evaluate(problem, diameter_m, head_m)
wd.say(f"""
    Table 7 gives the diameters of Gomes et al. Their energy cost corresponds to H = {head_m:.4f} m,
    which Table 8 prints as {gomes_claim["head_m"]:.3f} m. At this head, the lowest pressure in
    their design is {gomes.pressure_m.min():.3f} m.
""")
wd.show_network("The design of Gomes et al. (mm)", problem, gomes)

saving_percent = 100 * (1 - optimum.total_cost / gomes.total_cost)
checks = {
    "Pipe cost of Gomes et al.": (gomes_claim["pipe_cost"], gomes.pipe_cost),
    "The saving (%)": (table8["saving_percent"], saving_percent),
}
verdicts = wd.show_checks("Table 8: the comparison", checks, within=0.05, decimals=2)

cost_error = gomes.pipe_cost - gomes_claim["pipe_cost"]
extra_pipe_cost = optimum.pipe_cost - gomes.pipe_cost
energy_saving = gomes.energy_cost - optimum.energy_cost
wd.say(f"""
    The printed pipe cost is wrong by only {cost_error:.2f} dollars, so the paper's claim is true.
    The paper's design spends {extra_pipe_cost:,.0f} more on pipes, and saves {energy_saving:,.0f}
    on energy.

    ## Try

    1. The head of Gomes et al. is above the range that the swarm searches. Load the problem with
       `head=15.8`, and prove the optimum. Is it their design?
    2. At what cost of a metre of head would the two designs have the same total cost?
""")
