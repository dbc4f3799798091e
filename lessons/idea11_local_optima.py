"""Local optima, and a fair comparison of two heuristics"""

# %% A local search
import numpy as np

import wdnlab as wd

wd.say("""
    # Local optima, and fair comparisons

    The simplest heuristic is *local search*. It looks at the *neighbours* of a design: the designs
    in which one pipe is one size larger or smaller. It moves to the best neighbour, and repeats.
    It stops when no neighbour is better. That design is a *local optimum*.

    We try it on the Two-Loop network. Its objective is the pipe cost. We compare designs by the
    penalised objective F, which adds 20,000 for each metre of pressure that a node lacks.
""")
problem = wd.load_problem("two-loop")
sizes_m = problem.sizes.diameter_m
pipes = len(problem.pipe_ids)
solve = wd.solver_for(problem)
moves = np.vstack([np.eye(pipes, dtype=int), -np.eye(pipes, dtype=int)])  # one size up, or down


def penalised(designs):
    """F of each row. A row has a size number for each pipe, and 0 is the smallest size."""
    solved = wd.evaluate(problem, sizes_m[designs], solve=solve)
    lacking_m = (30 - solved.pressure_m[:, 0]).clip(min=0).sum(axis=1)
    return solved.pipe_cost + 20_000 * lacking_m


def local_search(design):
    """Return F of every design that it evaluates, in order."""
    history = list(penalised([design]))
    while True:
        neighbours = (design + moves).clip(0, len(sizes_m) - 1)
        scores = penalised(neighbours)
        is_better = scores.min() < min(history)
        history.extend(scores)
        if not is_better:
            return history
        design = neighbours[scores.argmin()]


def random_designs(rng, count):
    return rng.integers(len(sizes_m), size=(count, pipes))


seed = wd.lesson_seed()
starts = random_designs(np.random.default_rng(seed), 30)
histories = [local_search(design) for design in starts]
ends = sorted(min(history) for history in histories)
optimum = wd.prove(problem).best.total_cost

searches = wd.Series(range(1, len(ends) + 1), ends, "local optima")
best = wd.Series([1, len(ends)], [optimum, optimum], "global optimum", marker="")
wd.show_plot("Where 30 local searches end", "Search, from best to worst", "F", best, searches)
wd.say(f"""
    The {len(ends)} searches end at {len(set(ends))} different values of F, from {ends[0]:,.0f} to
    {ends[-1]:,.0f}. The *global optimum* is {optimum:,.0f}. To leave a local optimum, a search must
    change several pipes at once, or accept a worse design for a time, or start again. Each
    heuristic in lesson table1 is a way to do this.
""")

# %% A fair comparison
wd.say("""
    ## A fair comparison

    Is local search with restarts better than random search? A fair comparison has three rules:

    - Give each method the same *budget*, which is the number of designs that it may evaluate.
    - Repeat each method with many *seeds*, because one search can be lucky.
    - Report the spread of the results, and not only the best result.
""")


def with_restarts(rng, budget):
    history = []
    while len(history) < budget:
        history.extend(local_search(random_designs(rng, 1)[0]))
    return min(history[:budget])


def random_search(rng, budget):
    return penalised(random_designs(rng, budget)).min()


methods = {"Local": with_restarts, "Random": random_search}
seeds = range(seed, seed + 20)
target = 1.5 * optimum
columns = {"Budget": [], "Search": [], "Best F": [], "Median F": [], "Worst F": [], "Successes": []}
for budget in 50, 1000:
    for name, method in methods.items():
        results = np.array([method(np.random.default_rng(each), budget) for each in seeds])
        successes = int((results <= target).sum())
        low, high = wd.success_interval(successes, len(seeds))
        columns["Budget"].append(budget)
        columns["Search"].append(name)
        columns["Best F"].append(results.min())
        columns["Median F"].append(np.median(results))
        columns["Worst F"].append(results.max())
        columns["Successes"].append(f"{successes / len(seeds):.0%} ({low:.0%} to {high:.0%})")
wd.show_table(f"{len(seeds)} seeds. A success has F at or under {target:,.0f}", columns, decimals=0)

wd.say("""
    The brackets give a 95 % *confidence interval*: the range of success rates that agree with these
    few searches. If two intervals overlap widely, we have not shown which method is better.

    Compare the medians at each budget. With a small budget, the local search has no time to reach
    a local optimum. So a claim that one method is better is valid only for a stated budget.

    ## Try

    1. Use only three seeds. Do the intervals still separate the two methods at the larger budget?
    2. Change the penalty from 20,000 to 100. Why can F now be under the optimum?
""")
