"""Why a design for the peak hour is not enough"""

# %% The question
import wdnlab as wd

wd.say("""
    # Why a design for the peak hour is not enough

    A textbook sizes pipes for the *peak hour*, when demand is highest. It assumes that pipes which
    are large enough then are large enough all day. We test this rule on Hilltown. There, a pump
    lifts river water through the town's pipes to a tank on a hill.
""")
seed = wd.lesson_seed()
town = wd.load_problem("hilltown", days=0)
wd.show_network("Hilltown", town)

as_built = wd.evaluate(town, town.own_diameter_m)
day = wd.timeline(town, as_built)
demand = wd.Series(day.hour, 1000 * day.demand_m3_s, marker="")
wd.show_plot("The demand during one day", "Hour", "Demand (L/s)", demand)

# %% Design for the peak hour
peak = wd.load_problem("hilltown", hour="peak")
for_peak = wd.optimize(peak, seed=seed).best
wd.say(f"""
    Demand is highest at hour {peak.network.inp.hour:g}. The cheapest pipes that give 20 m of
    pressure at that hour cost {for_peak.total_cost:,.0f}.

    We also make a second design, for the whole day. Then we test both designs with EPANET's
    *extended-period simulation*, which follows the network through the day, step by step.
""")
for_day = wd.optimize(town, seed=seed).best
designs = {"for the peak": for_peak, "for the day": for_day}

timelines = {}
level_curves = []
pressure_curves = []
for name, design in designs.items():
    timeline = wd.timeline(town, design)
    timelines[name] = timeline
    level_m = timeline.level_m[:, 0]
    pressure_m = timeline.lowest_pressure_m.clip(min=0)  # plot a negative pressure as 0
    level_curves.append(wd.Series(timeline.hour, level_m, name, marker=""))
    pressure_curves.append(wd.Series(timeline.hour, pressure_m, name, marker=""))
wd.show_plot("The water level in the tank", "Hour", "Level (m)", *level_curves)
wd.show_plot("The lowest pressure at any customer", "Hour", "Pressure (m)", *pressure_curves)

# %% The reason
columns = {"Designed": [], "Pipe cost": [], "Final tank level (m)": [], "Feasible all day": []}
for name, design in designs.items():
    whole_day = wd.evaluate(town, design.diameter_m)
    columns["Designed"].append(name)
    columns["Pipe cost"].append(whole_day.pipe_cost)
    columns["Final tank level (m)"].append(timelines[name].level_m[-1, 0])
    columns["Feasible all day"].append("yes" if whole_day.feasible else "no")
wd.show_table("The two designs in a simulation of one day", columns)

extra = for_day.total_cost / for_peak.total_cost - 1
wd.say(f"""
    When we solve only one moment, the tank acts as a source that never becomes empty. So the search
    lets the tank supply the town, and makes the main pipe from the pump narrow. But that pipe has
    a second job, which no single hour shows. At night, it must refill the tank with the water that
    the town used during the day.

    A design for the whole day must meet three conditions:

    - The pressures are high enough at every time step.
    - The tank never becomes empty.
    - The tank ends the day about as full as it began.

    Here, such a design costs {extra:.0%} more. The tank's level depends on the pipes, so each
    design needs its own simulation. This lesson sets `days=0`, so that only one day is simulated.
    Without that setting, wdnlab checks a whole week.

    ## Try

    1. Design for `hour=2`, in the middle of the night. Compare that design with the design for the
       whole day. Which pipes differ most?
    2. Load the town with `price_per_kwh=0.3`. Do the pipes become wider? Is less energy used?
    3. Load the town with `duration=72`. Is the design for one day feasible for three days?
""")
