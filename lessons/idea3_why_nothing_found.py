"""Why the paper's algorithm often finds no feasible design"""

# %% The question
from math import ceil, log

import numpy as np

import wdnlab as wd

wd.say("""
    # Why the swarm often finds no feasible design

    A design is *feasible* if it meets every limit. One attempt of the paper's algorithm on Grande
    Setor will probably end with no feasible design. Is that a bug? To find out, we run 200
    attempts. Each attempt starts from its own random positions.
""")
problem = wd.load_problem("grande-setor")
seed = wd.lesson_seed()
attempts = 200

# wd.fly runs all the attempts together, and gives a snapshot of them at each iteration.
history_mm = []
for snapshot in wd.fly(problem, seed, attempt=range(attempts)):
    diameter_mm = 1000 * snapshot.designs.diameter_m
    history_mm.append(diameter_mm.mean(axis=(1, 2)))  # the mean over all particles and pipes
mean_mm = np.array(history_mm)  # a row for each iteration, and a column for each attempt
succeeded = snapshot.swarm.global_feasible[:, 0]
failed = ~succeeded

iterations = range(len(mean_mm))
groups = {"found a feasible design": succeeded, "found none": failed}
curves = []
for label, in_group in groups.items():
    if in_group.any():
        group_mean_mm = mean_mm[:, in_group].mean(axis=1)
        curves.append(wd.Series(iterations, group_mean_mm, label, marker=""))
title = f"{failed.sum()} of {attempts} attempts found no feasible design"
wd.show_plot(title, "Iteration", "Mean diameter (mm)", *curves)

# %% The reasons
rng = np.random.default_rng(seed)
pipes = len(problem.sized)
random_diameters_m = rng.choice(problem.sizes.diameter_m, size=(100_000, pipes))
random_designs = wd.evaluate(problem, random_diameters_m, problem.pumping.max_head_m)
share = random_designs.feasible.mean()
wd.say(f"""
    In the attempts that fail, the pipes become narrower and narrower. There are three reasons:

    - Few designs are feasible. Even at the highest head, only {share:.1%} of random designs are.
    - The global best G starts at the smallest diameters, and only a feasible particle may replace
      it. Until that happens, G pulls every particle towards the smallest diameters.
    - The penalty only counts the violations. A node that lacks 1 m of pressure gets the same
      penalty as a node that lacks 100 m. When every node already fails, narrower pipes only look
      cheaper. So the penalised objective F does not lead the swarm back to wider pipes.

    ## Three remedies

    - **follow**: until a particle is feasible, G follows the particle with the lowest F.
    - **graded**: the penalty grows with the size of each violation.
    - **least head**: the swarm does not search for the pumping head H. Each design gets the lowest
      head that gives enough pressure.
""")

# %% What each remedy gives
variants = {
    "as printed": problem,
    "follow": wd.with_settings(problem, follow_infeasible=True),
    "graded": wd.with_settings(problem, graded_penalty=True),
    "least head": wd.with_settings(problem, least_head=True),
    "follow + graded": wd.with_settings(problem, follow_infeasible=True, graded_penalty=True),
    "follow + graded + least head": wd.with_settings(
        problem, follow_infeasible=True, graded_penalty=True, least_head=True
    ),
}
optimum = wd.prove(problem).best.objective
gaps = {}  # how far above the optimum each attempt ends; infinite if it found no feasible design
for name, variant in variants.items():
    for snapshot in wd.fly(variant, seed, attempt=range(attempts)):
        last_swarm = snapshot.swarm
    best_objective = np.where(last_swarm.global_feasible, last_swarm.global_score, np.inf)
    gaps[name] = best_objective / optimum - 1


def percentage(happened):
    low, high = wd.success_interval(happened.sum(), attempts)
    return f"{100 * happened.mean():.0f} ({100 * low:.0f} to {100 * high:.0f})"


columns = {"Variant": [], "None feasible": [], "Within 1 %": [], "The optimum": []}
for name, gap in gaps.items():
    columns["Variant"].append(name)
    columns["None feasible"].append(percentage(gap == np.inf))
    columns["Within 1 %"].append(percentage(gap < 0.01))
    columns["The optimum"].append(percentage(gap < 0.00005))
wd.say(f"The optimum has an objective of {optimum:,.0f}. We compare each attempt with that.")
wd.show_table(f"Per cent of {attempts} attempts, with 95 % confidence intervals", columns)

# %% Why the paper's results are still valid
chance = np.mean(gaps["as printed"] < 0.01)
if 0 < chance < 1:
    needed = ceil(log(0.01) / log(1 - chance))
    estimate = f"Here p is about {chance:.0%}, so {needed} attempts give a 99 % chance of success."
else:
    estimate = "These attempts are too few to estimate p."
wd.say(f"""
    With **follow** and **graded** together, the swarm almost always finds a feasible design. When
    we add **least head**, it often finds the exact optimum. If the intervals of two variants
    overlap widely, these attempts do not show which variant is better.

    ## Why the paper's results are still valid

    The paper's algorithm makes Att_max attempts, and keeps the best design. These restarts are why
    it works. Suppose that one attempt ends within 1 % of the optimum with a probability p. Then
    the probability that n attempts all fail to do so is (1 - p)^n.
    {estimate}

    ## Try

    1. Load `network2`. Why does the paper's algorithm always find a feasible design there?
    2. Set `problem = wd.with_settings(problem, penalty=1e6)`. This is ten times the paper's
       penalty. Does a larger penalty help as much as a graded penalty?
    3. Set `attempts = 20`. Which conclusions do the results still support?
""")
