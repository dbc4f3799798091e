"""Grande Setor at thirteen fixed heads"""

# %% The question
import wdnlab as wd

wd.say("""
    # Table 9: thirteen fixed heads

    If the height of the reservoir is given, how cheap can the pipes be?

        minimise  pipe cost,  with H fixed      Eq. 3

    This is the epsilon-constraint method: one objective becomes a limit. Some of these heads lie
    outside the range that the swarm searches in Table 6. The swarm has 100 attempts at each, and a
    dash means that it found nothing.
""")
seed, heads_m = wd.lesson_seed(), [8.58, 9, 10, 11, 12, 12.5, 13, 13.5, 14, 14.5, 15, 17, 20]
claims = dict(zip(heads_m, wd.printed("table9")["rows"], strict=True))
rows = {}
for head_m, claim in claims.items():
    problem = wd.with_settings(wd.load_problem("grande-setor", head=head_m), attempts=100)
    found, proof = wd.optimize(problem, "paper", seed).best, wd.prove(problem)
    rows[f"H = {head_m}"] = wd.judge(problem, claim, found, proof.best, proof.proved)
wd.show_verdicts("Table 9", rows)
wd.show_plot(
    "The total falls steeply, and then hardly changes",
    "H (m)",
    "Total cost",
    wd.Series(heads_m, [row.claim["total_cost"] for row in rows.values()], "printed", "○", "red"),
    wd.Series(heads_m, [row.best.total_cost for row in rows.values()], "optimum", "●", "cyan"),
)

# %% The misprints
wd.say("""
    Two rows have a cost that no feasible design has, and one is even below the optimum. List
    every design at those costs, and look at the one with the best pressures.
""")
suspects = {}
for label, row in rows.items():
    if row.verdict == "misprinted":
        diameter_m = wd.designs_costing(row.problem, row.claim["pipe_cost"])
        designs = wd.evaluate(row.problem, diameter_m)
        suspects[label] = designs.pick(designs.pressure_m.min(axis=(1, 2)).argmax())
columns = {
    "Row": list(suspects),
    "Least pressure (m)": [design.pressure_m.min() for design in suspects.values()],
    "Slowest water (m/s)": [abs(design.water_velocity_m_s).min() for design in suspects.values()],
}
wd.show_table("The designs behind those rows", columns)

# %% Try
wd.say("""
    Their pressures are good, but each has a pipe that runs slower than the 0.2 m/s allowed.

    ## Try

    1. Load the problem with `min_velocity=0`. What is the optimum at H = 15 now?
    2. How low can H go before no design works? `wd.prove` will say when none does.
    3. Why does the swarm struggle at the lowest heads?
""")
