"""From people to the flow in every pipe"""

# %% One village
import wdnlab as wd

wd.say("""
    # Demand

    A design starts with the *demand*: the flow that the customers take. Suppose that 140 people
    each use 60 litres in a day. That is 8,400 litres in 86,400 seconds, or 0.097 L/s on average.

    But people use little water at night, and much in the morning. The pipes must be large enough
    for the busiest hour. The *peak factor* is the demand in that hour, divided by the average:

        peak demand = people x litres per head x peak factor / 86,400        in L/s
""")
litres_per_head = 60
peak_factor = 3

# Each node has the node that feeds it, and its people. A spring feeds the first node.
nodes = {
    "ridge": ("spring", 0),
    "upper": ("ridge", 140),
    "school": ("upper", 260),
    "farms": ("upper", 90),
    "bend": ("school", 0),
    "market": ("bend", 380),
    "clinic": ("market", 120),
    "lower": ("market", 220),
    "ford": ("lower", 110),
}
demand_l_s = {}
for node, (_, people) in nodes.items():
    demand_l_s[node] = people * litres_per_head * peak_factor / 86_400

village = wd.load_problem("village", litres_per_head=litres_per_head, peak_factor=peak_factor)
wd.show_network("The village", village)

# %% From demands to flows
wd.say("""
    ## From demands to flows

    This network is *branched*: water has only one path to each node. No water is lost at a node,
    so the flow into it equals its demand plus the flows out of it. This is *continuity*.

    We start at the ends of the branches, and add each node's flow to the pipe that comes before.
""")
flow_l_s = dict(demand_l_s)
for node in reversed(nodes):
    feeder, _ = nodes[node]
    if feeder != "spring":
        flow_l_s[feeder] += flow_l_s[node]

solved = wd.evaluate(village, [0.075] * len(nodes))
columns = {
    "Node": list(nodes),
    "Demand": list(demand_l_s.values()),
    "Flow in its pipe": list(flow_l_s.values()),
    "wdnlab's solver": 1000 * solved.flow_m3_s[0],
}
wd.show_table("Demands and flows (L/s)", columns, decimals=3)
wd.say("We did not need the diameters. In a branched network, the demands alone fix the flows.")

# %% A day's demand
wd.say("""
    ## Where a peak factor comes from

    A *demand pattern* gives the demand in each hour, divided by the average. Here is the pattern
    of a town. A town has a lower peak than a village, because its people have different habits.
""")
pattern = [0.40, 0.35, 0.35, 0.35, 0.45, 0.70, 1.20, 1.60, 1.50, 1.20, 1.05, 1.05]
pattern += [1.15, 1.10, 1.00, 0.95, 1.05, 1.35, 1.70, 1.60, 1.30, 1.05, 0.90, 0.65]
hourly = wd.Series(range(24), pattern, "the pattern", marker="")
average = wd.Series([0, 23], [1, 1], "the average", marker="")
wd.show_plot("A town's day", "Hour", "Demand / average", average, hourly)

# %% The future
growth_rate = 0.02
years = 20
growth = (1 + growth_rate) ** years
wd.say(f"""
    This town's peak factor is {max(pattern)}, at hour {pattern.index(max(pattern))}.

    ## The future

    Pipes last for many years, so we design them for the people of the future. A population that
    grows by {growth_rate:.0%} a year is {growth:.2f} times as large after {years} years. The spring
    must then give {growth * flow_l_s["ridge"]:.2f} L/s at the peak, where it now gives
    {flow_l_s["ridge"]:.2f} L/s.

    ## Try

    1. Give the clinic 600 people in `nodes`. Which pipes carry more water? (The solver's column
       keeps the old village.)
    2. The spring can give 5 L/s. After how many years is the peak demand more than that?
""")
