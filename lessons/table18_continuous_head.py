"""Network 2 when the head may have any value"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # Table 18: when the head may have any value

    Pump 4 gives a little more head than its design needs. How much could we save with a pump that
    gives exactly the head we want? To find out, we let the head H have any value in its range:

        minimise  pipe cost + 32,719.84 x H,  with 35.78 <= H <= 80      Eqs. 12 and 34
""")
problem = wd.load_problem("network2", continuous_head=True)
claim = wd.printed("table18")
found = wd.optimize(problem, "paper", wd.lesson_seed()).best
proof = wd.prove(problem)
rows = {"Table 18": wd.judge(problem, claim, found, proof.best, proof.proved)}
wd.show_verdicts("Table 18", rows)

# %% The printed head
diameter_m = np.array(wd.printed("table16")["diameter_mm"]) / 1000
paper_design = wd.evaluate(problem, diameter_m)  # with the minimum head that it needs
at_printed_head = wd.evaluate(problem, diameter_m, claim["head_m"])
implied_m = claim["energy_cost"] / problem.pumping.energy_cost_per_m
wd.say(f"""
    Table 18 has the same pipe cost as the design in Table 16. That design needs
    H = {paper_design.head_m:.3f} m. At the printed head of {claim["head_m"]} m, its lowest pressure
    is {at_printed_head.pressure_m.min():.2f} m, which is under the minimum of 30 m.

    But the printed energy cost corresponds to H = {implied_m:.3f} m, and that head is enough. So
    the costs are correct, and only the head is misprinted.
""")

# %% A better design
best = proof.best
wd.show_network("The optimum (mm)", problem, best)

extra_pipe_cost = best.pipe_cost - paper_design.pipe_cost
head_saved_m = paper_design.head_m - best.head_m
saving = claim["total_cost"] - best.total_cost
wd.say(f"""
    When H may have any value, different diameters are best. The optimum spends
    {extra_pipe_cost:,.0f} more on pipes, and needs {head_saved_m:.2f} m less head. Its total cost
    is {saving:,.0f} lower than the total cost in Table 18.

    ## Try

    1. Compare this map with the map of Table 16, in lesson table16. Which pipe has changed?
    2. Why does this design save nothing if we must choose a pump from the catalogue?
    3. Run the swarm on `wd.with_settings(problem, least_head=True)`. Does it come nearer to the
       optimum?
""")
