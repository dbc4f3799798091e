"""Network 2 with each of its pumps"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 17: the best design for each pump

    Suppose that the pump is given. How cheap can the pipes be?

    A design that is feasible with one pump is also feasible with any stronger pump. So we can read
    every optimum from the complete *Pareto front*, which lesson idea4 explains. We keep the designs
    on the front for which the pump gives enough head, and we take the cheapest of them.

    We also give the paper's swarm 200 attempts with each pump. A dash in the table means that no
    feasible design was found.
""")
seed = wd.lesson_seed()
network2 = wd.load_problem("network2")
front = wd.pareto(network2, "exact")  # its designs are in order, with the cheapest pipes first
claims = wd.printed("table17")["rows"]
rows = {}
for pump, claim in enumerate(claims, start=1):
    problem = wd.load_problem("network2", pump=pump)
    problem = wd.with_settings(problem, attempts=200)

    has_enough_head = front.designs.head_m <= problem.pumping.max_head_m
    feasible_diameters_m = front.designs.diameter_m[has_enough_head]
    best = None
    if has_enough_head.any():
        best = wd.evaluate(problem, feasible_diameters_m[0])

    found = wd.optimize(problem, "paper", seed).best
    rows[f"Pump {pump}"] = wd.judge(problem, claim, found, best, front.complete)
wd.show_verdicts("Table 17", rows)

# %% The weak pumps
largest_m = np.full(11, network2.sizes.diameter_m[-1])
without_pump = wd.evaluate(network2, largest_m, head_m=0)
needed_m = 30 - without_pump.pressure_m[0, 0]  # the pressure that node 2 lacks
pump3_head_m = rows["Pump 3"].problem.pumping.max_head_m
wd.say(f"""
    When a search finds no feasible design, such a design may still exist. But for pumps 1 to 3, we
    can prove that none exists. All the water reaches node 2 through pipe 1. Even if pipe 1 has the
    largest diameter, node 2 needs H = {needed_m:.2f} m. Pump 3 gives only {pump3_head_m} m.
""")

# %% Pump 6
pump6 = rows["Pump 6"]
printed_cost = pump6.claim["pipe_cost"]
difference = pump6.best.pipe_cost - printed_cost
diameter_m = wd.designs_costing(pump6.problem, printed_cost)
candidates = wd.evaluate(pump6.problem, diameter_m)
wd.say(f"""
    The printed pipe cost for pump 6 is {difference:,.0f} below the optimum. There are
    {len(diameter_m):,} designs with that cost, and {candidates.feasible.sum()} of them are
    feasible. The printed cost probably has a mistake in one digit.
""")

heads_m = []
printed_costs = []
optimum_costs = []
for row in rows.values():
    if row.best is not None:
        heads_m.append(row.best.head_m)
        printed_costs.append(row.claim["pipe_cost"])
        optimum_costs.append(row.best.pipe_cost)
wd.show_plot(
    "A stronger pump allows cheaper pipes",
    "H (m)",
    "Pipe cost",
    wd.Series(heads_m, printed_costs, "printed", marker="○", style="red"),
    wd.Series(heads_m, optimum_costs, "optimum", marker="●", style="cyan"),
)

# %% Try
wd.say("""
    ## Try

    1. Table 14 also has a row with pump 7. How does that row show that the design for pump 7 in
       Table 17 is not the optimum?
    2. Load the problem with `min_pressure=28`. Is there a feasible design with pump 3 now? What
       does it cost?
    3. Compare pump 10 with pump 4. How much less do the pipes cost? How much more does the energy
       cost?
""")
