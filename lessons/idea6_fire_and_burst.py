"""How the cheapest design fails in a fire or a pipe burst"""

# %% The cheapest design
import wdnlab as wd

wd.say("""
    # How the cheapest design fails in a fire or a pipe burst

    A network has loops so that water can reach a node in two ways. The cheapest design for the
    Two-Loop network still has both loops on its map. But see how narrow pipes 4 and 8 are.
""")
seed = wd.lesson_seed()
normal = wd.load_problem("two-loop")
cheapest = wd.prove(normal).best
wd.show_network("The cheapest design", normal, cheapest)

# %% A fire
wd.say("""
    A fire at a node needs 100 L/s in addition to the normal demand. During the fire, every
    customer must still have 20 m of pressure. The *available fire flow* at a node is the largest
    extra flow that meets this limit.
""")
fire = wd.load_problem("two-loop", fire_flow=100, fire_pressure=20)
flows = wd.available_fire_flow(fire, cheapest)
nodes = fire.network.junction_ids
columns = {
    "Fire at node": [nodes[index] for index in flows.junction],
    "Available flow (L/s)": 1000 * flows.available_m3_s,
    "First node under 20 m": [nodes[index] for index in flows.limiting],
}
wd.show_table("The available fire flow at each node", columns)

# %% A burst
wd.say("""
    A burst pipe must be closed for repair. This is an *outage*. We close one pipe at a time, and
    find the worst outage for each node. We do not close pipe 1. It is the only pipe from the
    reservoir, so no design can work without it.

    A pressure far below 0 means that the pipes cannot deliver the demand at all.
""")
burst = wd.load_problem("two-loop", outage_pressure=20)
closed = wd.evaluate(burst, cheapest.diameter_m)
outages = burst.cases[1].events  # case 0 is normal operation, and case 1 has the outages
worst_outages = []
for index in closed.event[1]:
    worst_outages.append(outages[index].name)
columns = {"Node": nodes, "Worst outage": worst_outages, "Pressure (m)": closed.pressure_m[1]}
wd.show_table("The cheapest design, with one pipe closed", columns)

# %% The cost of a safer design
designs = {
    "normal flow": cheapest,
    "any fire": wd.prove(fire).best,
    "any burst": wd.optimize(burst, seed=seed).best,
}
columns = {"Designed for": [], "Cost": [], "Extra cost": []}
for name, design in designs.items():
    extra = design.total_cost / cheapest.total_cost - 1
    columns["Designed for"].append(name)
    columns["Cost"].append(design.total_cost)
    columns["Extra cost"].append(f"{extra:.0%}")
wd.show_table("Three designs", columns)
wd.show_network("The design for any burst", burst, designs["any burst"])
wd.say("""
    One wide pipe carries water more cheaply than two narrow pipes. So, for one set of demands, the
    cheapest network is a *tree*, which has no loops. A search therefore makes a pipe of each loop
    very narrow. It pays for a useful loop only if a scenario, such as a burst, needs that loop.

    ## Try

    1. Does the design for any burst also meet the limits in every fire? Does the design for any
       fire meet them in every burst?
    2. Halve the fire flow. Is the extra cost halved too?
    3. Load the `normal` problem with `max_headloss=5`. How much does that limit add to the cost?
""")
