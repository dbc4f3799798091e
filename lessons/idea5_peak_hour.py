"""Why the peak hour is not enough"""

# %% The question
import wdnlab as wd

wd.say("""
    # Why the peak hour is not enough

    A textbook sizes pipes for the hour of greatest demand: what serves then should serve always.
    Try that on Hilltown, where a pump lifts river water through the streets to a tank on the hill.
""")
seed, town = wd.lesson_seed(), wd.load_problem("hilltown", days=0)
as_built = wd.evaluate(town, town.own_diameter_m)
day = wd.timeline(town, as_built)
wd.show_network("Hilltown", town)
demand = wd.Series(day.hour, 1000 * day.demand_m3_s, marker="")
wd.show_plot("A day's demand", "Hour", "Demand (L/s)", demand)

# %% Design for the peak
peak = wd.load_problem("hilltown", hour="peak")
for_peak = wd.optimize(peak, seed=seed).best
wd.say(f"""
    Demand is greatest at hour {peak.network.inp.hour:g}. The cheapest pipes that give 20 m then
    cost {for_peak.total_cost:,.0f}. Now let EPANET run that design through the whole day.
""")
for_day = wd.optimize(town, seed=seed).best
designs = {"for the peak": for_peak, "for the day": for_day}
days = {name: wd.timeline(town, design) for name, design in designs.items()}
levels = [wd.Series(run.hour, run.level_m[:, 0], name, marker="") for name, run in days.items()]
wd.show_plot("The tank", "Hour", "Level (m)", *levels)
lowest = [
    wd.Series(run.hour, run.lowest_pressure_m.clip(min=0), name, marker="")
    for name, run in days.items()
]
wd.show_plot("The lowest pressure at any customer", "Hour", "Pressure (m)", *lowest)

# %% The reason
runs = [wd.evaluate(town, design.diameter_m) for design in designs.values()]
columns = {
    "Designed": list(designs),
    "Pipe cost": [run.pipe_cost for run in runs],
    "Tank at the end (m)": [run.level_m[-1, 0] for run in days.values()],
    "Holds all day": ["yes" if run.feasible else "no" for run in runs],
}
wd.show_table("Two designs, through one day", columns)
wd.say(f"""
    At one instant a tank is a source that never runs dry. So the search lets it feed the town,
    and narrows the main from the pump. But that main has a second job, which no single hour shows:
    it must put back at night what the town took by day.

    A design for the day must keep its pressures at every step, never empty the tank, and leave it
    about as full as it began. Here that costs {for_day.total_cost / for_peak.total_cost - 1:.0%}
    more. Tank levels depend on the pipes, so only a run of each design can judge it.
    This lesson asks for one day, with `days=0`. Without that, wdnlab checks a whole week.

    ## Try

    1. Design for `hour=2`, the dead of night. Which pipes does the day's design add most to?
    2. Load the town with `price_per_kwh=0.3`. Do the pipes grow, and do the kWh fall?
    3. Load it with `duration=72`. Does the design for one day hold for three?
""")
