"""Network 2 with each pump in turn"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 17: each pump in turn

    If the pump is given, how cheap can the pipes be? A design that works with one pump works with
    any stronger one. So the optimum for a pump is the cheapest design on the complete front that
    needs no more head than it gives. The swarm has 200 attempts. A dash means no feasible design.
""")
seed, front = wd.lesson_seed(), wd.pareto(wd.load_problem("network2"), "exact")
rows = {}
for pump, claim in enumerate(wd.printed("table17")["rows"], start=1):
    problem = wd.with_settings(wd.load_problem("network2", pump=pump), attempts=200)
    served = front.designs.diameter_m[front.designs.head_m <= problem.pumping.max_head_m]
    best = wd.evaluate(problem, served[0]) if len(served) else None
    found = wd.optimize(problem, "paper", seed).best
    rows[f"Pump {pump}"] = wd.judge(problem, claim, found, best, front.complete)
wd.show_verdicts("Table 17", rows)

# %% The weak pumps
widest = wd.evaluate(problem, np.full(11, problem.sizes.diameter_m[-1]), head_m=0)
needed_m = 30 - widest.pressure_m[0, 0]
wd.say(f"""
    A search that finds nothing proves nothing, but for pumps 1 to 3 there is a proof. All the
    water reaches node 2 through pipe 1. Even with the widest size there, that node needs
    H = {needed_m:.2f} m, and pump 3 gives {rows["Pump 3"].problem.pumping.max_head_m} m.
""")

# %% Pump 6
sixth = rows["Pump 6"]
diameter_m = wd.designs_costing(sixth.problem, sixth.claim["pipe_cost"])
candidates = wd.evaluate(sixth.problem, diameter_m)
wd.say(f"""
    Pump 6's printed cost is {sixth.best.pipe_cost - sixth.claim["pipe_cost"]:,.0f} below the
    optimum. There are {len(diameter_m):,} designs at that cost, and {candidates.feasible.sum()} of
    them work. It looks like a slip of one digit.
""")
served = [row for row in rows.values() if row.best]
heads_m = [row.best.head_m for row in served]
wd.show_plot(
    "A stronger pump allows cheaper pipes",
    "H (m)",
    "Pipe cost",
    wd.Series(heads_m, [row.claim["pipe_cost"] for row in served], "printed", "○", "red"),
    wd.Series(heads_m, [row.best.pipe_cost for row in served], "optimum", "●", "cyan"),
)

# %% Try
wd.say("""
    ## Try

    1. Table 14 has a row with pump 7. How does it show that this table's row is not optimal?
    2. Load the problem with `min_pressure=28`. Does pump 3 work now, and at what cost?
    3. From pump 4 to pump 10, how much do the pipes save, and how much more does energy cost?
""")
