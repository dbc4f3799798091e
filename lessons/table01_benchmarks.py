"""The literature's benchmarks: Two-Loop and Hanoi"""

# %% The question
import wdnlab as wd

wd.say("""
    # Table 1: the benchmarks

    Table 1 lists thirty years of heuristics, and many were tried on the same two networks. Both
    are fed by gravity, so there is one objective:

        minimise  pipe cost,  with 30 m at every node      Eqs. 3 and 10

    How does the paper's swarm fare on them? The table gives no costs, so the printed column
    below holds the lowest costs published elsewhere that EPANET confirms.
""")
seed = wd.lesson_seed()
two_loop_claim, hanoi_claim = wd.printed("table1")["rows"]

# %% Two-Loop
wd.say("## Two-Loop\n\nEight pipes in 14 sizes make 1.5 billion designs: few enough for a proof.")
two_loop = wd.load_problem("two-loop")
found, proof = wd.optimize(two_loop, "paper", seed).best, wd.prove(two_loop)
rows = {"Two-Loop": wd.judge(two_loop, two_loop_claim, found, proof.best, proof.proved)}
wd.show_network("The optimum (mm)", two_loop, proof.best)
wd.show_verdicts("Two-Loop", rows)

# %% Hanoi
wd.say("""
    ## Hanoi

    Its 34 pipes in 6 sizes make 3 x 10^26 designs, and hardly any of them work. In place of a
    proof, the last column of costs is from wdnlab's hybrid search.
""")
hanoi = wd.load_problem("hanoi")
found, best = (wd.optimize(hanoi, method, seed).best for method in ("paper", "hybrid"))
rows["Hanoi"] = wd.judge(hanoi, hanoi_claim, found, best, proved=False)
wd.show_verdicts("Hanoi", {"Hanoi": rows["Hanoi"]})

# %% Try
wd.say("""
    A plain swarm is enough for 8 pipes. On 34 it needs help from what hydraulics knows.

    ## Try

    1. Give Hanoi ten times the attempts, with `wd.with_settings(hanoi, attempts=200)`.
    2. Switch on `graded_penalty` and `follow_infeasible` instead. Which helps more?
    3. Two-Loop's optimum has a pipe of one inch. What is it for? See `wdnlab pareto two-loop`.
    4. Is Hanoi's record the optimum? Give `wdnlab prove hanoi` half a minute.
""")
