"""Grande Setor at thirteen fixed heads"""

# %% The question
import wdnlab as wd

wd.say("""
    # Table 9: thirteen fixed heads

    Suppose that the height of the reservoir is given. How cheap can the pipes be?

        minimise  pipe cost,  with the head H fixed      Eq. 3

    This is the *epsilon-constraint method*: we put a limit on one cost, and minimise the other.
    Some of these heads are outside the range that the swarm searches in Table 6.

    The swarm has 100 attempts at each head. A dash in the table means that the swarm found no
    feasible design.
""")
seed = wd.lesson_seed()
heads_m = [8.58, 9, 10, 11, 12, 12.5, 13, 13.5, 14, 14.5, 15, 17, 20]
claims = wd.printed("table9")["rows"]
rows = {}
for head_m, claim in zip(heads_m, claims, strict=True):
    problem = wd.load_problem("grande-setor", head=head_m)
    problem = wd.with_settings(problem, attempts=100)
    found = wd.optimize(problem, "paper", seed).best
    proof = wd.prove(problem)
    rows[f"H = {head_m}"] = wd.judge(problem, claim, found, proof.best, proof.proved)
wd.show_verdicts("Table 9", rows)

printed_costs = [claim["total_cost"] for claim in claims]
optimum_costs = [row.best.total_cost for row in rows.values()]
wd.show_plot(
    "The total cost falls steeply, and then changes little",
    "H (m)",
    "Total cost",
    wd.Series(heads_m, printed_costs, "printed", marker="○", style="red"),
    wd.Series(heads_m, optimum_costs, "optimum", marker="●", style="cyan"),
)

# %% The misprints
wd.say("""
    In two rows, no feasible design has the printed pipe cost. One of these costs is even below the
    optimum. For each of the two rows, we list every design with the printed cost. Then we look at
    the design whose lowest pressure is highest.
""")
columns = {"Row": [], "Lowest pressure (m)": [], "Lowest water velocity (m/s)": []}
for label, row in rows.items():
    if row.verdict == "misprinted":
        diameter_m = wd.designs_costing(row.problem, row.claim["pipe_cost"])
        designs = wd.evaluate(row.problem, diameter_m)
        lowest_pressures_m = designs.pressure_m.min(axis=(1, 2))  # one value for each design
        design = designs.pick(lowest_pressures_m.argmax())
        columns["Row"].append(label)
        columns["Lowest pressure (m)"].append(design.pressure_m.min())
        columns["Lowest water velocity (m/s)"].append(abs(design.water_velocity_m_s).min())
wd.show_table("The designs with the printed costs", columns)

# %% Try
wd.say("""
    Both designs have enough pressure. But each has a pipe in which the water velocity is under the
    minimum of 0.2 m/s.

    ## Try

    1. Load the problem with `min_velocity=0`. What is the optimum at H = 15 m now?
    2. What is the lowest H with a feasible design? `wd.prove` tells you when there is none.
    3. Why does the swarm give poor results at the lowest heads?
""")
