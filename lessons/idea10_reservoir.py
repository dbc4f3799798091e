"""The price of the reservoir, which the paper leaves out"""

# %% A higher reservoir costs more
from dataclasses import replace

import wdnlab as wd

wd.say("""
    # The price of the reservoir

    In the Grande Setor network, the head H is the height of a reservoir. The paper counts the
    energy that lifts the water, but not the tower that holds it. The authors name this as a
    limitation of their work. Here we give each metre of the tower a price. The prices are invented.

    In a problem.toml, this price is `cost_per_m` under `[tanks]`.
""")
paper = wd.load_problem("grande-setor")
designs = {}
for cost_per_m in 0, 20_000, 60_000, 150_000:
    pumping = replace(paper.pumping, reservoir_cost_per_m=cost_per_m)
    designs[cost_per_m] = wd.prove(replace(paper, pumping=pumping)).best

# %% What changes
columns = {"Price of a metre": [], "H (m)": [], "Pipe cost": [], "Energy cost": [], "Tower": []}
for cost_per_m, design in designs.items():
    columns["Price of a metre"].append(cost_per_m)
    columns["H (m)"].append(design.head_m)
    columns["Pipe cost"].append(design.pipe_cost)
    columns["Energy cost"].append(design.energy_cost)
    columns["Tower"].append(cost_per_m * design.head_m)
wd.show_table("The best design for each price", columns)
wd.say(f"""
    A metre of H already costs {paper.energy_cost_per_m:,.0f} in energy. The tower's price adds to
    that. So the best design moves along the same trade-off as before, towards wider pipes and a
    lower reservoir. The sizes are whole, so the design changes in steps.

    ## Try

    1. Which weight w1 gives the same design as a price of 60,000, with no price for the tower?
""")
