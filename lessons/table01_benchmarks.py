"""Thirty years of heuristics, compared on Two-Loop and Hanoi"""

# %% The question
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import wdnlab as wd

wd.say("""
    # Table 1: the heuristics

    A *heuristic* is a search method that looks for a good design, but cannot prove that it is the
    best. The paper's Table 1 lists thirty years of heuristics. Many of them were tested on the same
    two networks, Two-Loop and Hanoi. Both networks are fed by gravity, so only the pipes cost
    money:

        minimise  pipe cost,  with at least 30 m at every node      Eqs. 3 and 10

    Table 1 gives no costs, and each study evaluated a different number of designs. So we run all
    the heuristics here, under the same conditions. Each is a short file in `wdnlab/heuristics`.
    All that it learns about a design is the penalised objective F: the cost plus a penalty for
    the limits that the design breaks.
""")
seed = wd.lesson_seed()
two_loop_claim, hanoi_claim = wd.printed("table1")["rows"]

# %% Two-Loop
wd.say("""
    ## Two-Loop

    Two-Loop has eight pipes and 14 sizes, which give 1.5 billion designs. That is few enough for
    wdnlab to prove which design is the optimum.
""")
two_loop = wd.load_problem("two-loop")
found = wd.optimize(two_loop, "paper", seed).best
proof = wd.prove(two_loop)
rows = {"Two-Loop": wd.judge(two_loop, two_loop_claim, found, proof.best, proof.proved)}
wd.show_network("The optimum (mm)", two_loop, proof.best)
wd.show_verdicts("Two-Loop", rows)

# %% The comparison
METHODS = {
    "paper": "Particle swarm, as in the paper",
    "aco": "Ant colony optimization",
    "ga": "Genetic algorithm",
    "hbmo": "Honey-bee mating optimization",
    "hs": "Harmony search",
    "ils": "Iterated local search",
    "sa": "Simulated annealing",
    "sce": "Shuffled complex evolution",
    "sfla": "Shuffled frog leaping",
    "sta": "State transition algorithm",
    "ts": "Tabu search",
    "wca": "Water cycle algorithm",
    "multi-swarm": "Multi-swarm optimizer",
    "de": "Differential evolution (a baseline)",
    "random": "Random search (a baseline)",
}
budget = 2000
seeds = range(seed, seed + 5)
wd.say(f"""
    ## The comparison

    Each method makes {len(seeds)} searches. Each search has its own *seed*, which fixes its random
    numbers. It also has a *budget*: it may evaluate {budget:,} designs.
""")
with ThreadPoolExecutor(1) as one_thread:
    searches = wd.study(two_loop, seeds, {"method": list(METHODS)}, one_thread, budget=budget)

gaps = {method: [] for method in METHODS}  # how far above the optimum each search ends, in per cent
for search in searches:
    method = search.setting[0]
    if search.cost is None:  # the search found no feasible design
        gaps[method].append(np.inf)
    else:
        gaps[method].append(100 * (search.cost / proof.best.total_cost - 1))


def median_gap(method):
    return np.median(gaps[method])


ranking = sorted(METHODS, key=median_gap)
columns = {"--method": [], "Heuristic": [], "Best": [], "Median": [], "Worst": []}
for method in ranking:
    columns["--method"].append(method)
    columns["Heuristic"].append(METHODS[method])
    columns["Best"].append(min(gaps[method]))
    columns["Median"].append(median_gap(method))
    columns["Worst"].append(max(gaps[method]))
wd.show_table("Per cent above the optimum", columns, decimals=1)

plotted_methods = [ranking[0], ranking[1], "paper", "random"]
plotted_searches = []
for search in searches:
    if search.setting[0] in plotted_methods:
        plotted_searches.append(search)
wd.show_race("The two best methods, the swarm and random search", plotted_searches, budget)

# %% Hanoi
wd.say("""
    Five seeds give a ranking, but they are seldom enough to show that one method is really better
    than another. A different budget also gives a different ranking.

    ## Hanoi

    Hanoi has 34 pipes and 6 sizes, which give 3 x 10^26 designs. Very few of them are feasible.
    This lesson does not prove the optimum. The column "Best found" comes from wdnlab's hybrid
    search.
""")
hanoi = wd.load_problem("hanoi")
found = wd.optimize(hanoi, "paper", seed).best
best = wd.optimize(hanoi, "hybrid", seed).best
rows["Hanoi"] = wd.judge(hanoi, hanoi_claim, found, best, proved=False)
wd.show_verdicts("Hanoi", {"Hanoi": rows["Hanoi"]})

# %% Try
wd.say("""
    A simple swarm is enough for 8 pipes. For 34 pipes, the search must also use knowledge of
    hydraulics.

    ## Try

    1. Run `wdnlab study hanoi --vary method=paper,ga,sa --budget 30000 --seeds 10`. Which method
       is best on Hanoi? Does any search reach the best known cost?
    2. Switch on `graded_penalty` and `follow_infeasible` for Hanoi. Does the swarm then come near
       the best known cost?
    3. The optimum of Two-Loop has a pipe of one inch (25.4 mm). What does that pipe do? See
       `wdnlab pareto two-loop`.
    4. Is the best known cost of Hanoi the optimum? Run `wdnlab prove hanoi`, and allow a minute.
""")
