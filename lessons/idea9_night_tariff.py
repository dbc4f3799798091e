"""What a night tariff is worth"""

# %% Two tariffs
import wdnlab as wd

wd.say("""
    # What a night tariff is worth

    Hilltown pays 0.16 for each kWh. The power company offers another tariff: 0.08 from 23:00 to
    7:00, and 0.20 during the day. Over 24 hours, the mean price is the same. Should the town
    accept? Today its pump starts when the tank is low, and stops when the tank is full. We look at
    a winter day, when the demand is half of the summer's.
""")
seed = wd.lesson_seed()
tariffs = {"flat": "0-24=0.16", "night": "23-7=0.08,7-23=0.20"}
winter = {"growth": 0.5, "days": 0}
day_factor = 365 * wd.pwf(0.12, 0.06, 20)  # from one day's cost to that of 20 years

by_level = {}
for name, tariff in tariffs.items():
    town = wd.load_problem("hilltown", tariff=tariff, **winter)
    by_level[name] = wd.evaluate(town, town.own_diameter_m).energy_cost / day_factor

# %% Choose the hours
wd.say("""
    A tank stores water, so it also stores pumping. We now choose the pump's hours for each tariff.
    The pipes are kept. The pump may start twice a day. The tank must never be empty, and must end
    the day no lower than it began.
""")
by_clock = {}
level_curves = []
power_curves = []
for name, tariff in tariffs.items():
    town = wd.load_problem("hilltown", tariff=tariff, upgrade="keep", max_starts=2, **winter)
    best = wd.optimize(town, seed=seed, budget=3000).best
    by_clock[name] = best.energy_cost / day_factor
    day = wd.timeline(town, best)
    level_curves.append(wd.Series(day.hour, day.level_m[:, 0], name, marker=""))
    power_curves.append(wd.Series(day.hour, day.power_kw, name))
wd.show_plot("The pump's power", "Hour", "Power (kW)", *power_curves)
wd.show_plot("The water level in the tank", "Hour", "Level (m)", *level_curves)

# %% The saving
columns = {
    "Tariff": list(tariffs),
    "Switched by the level": list(by_level.values()),
    "Switched by the clock": list(by_clock.values()),
}
wd.show_table("The cost of energy for one day", columns)
saving = 1 - by_clock["night"] / by_clock["flat"]
wd.say(f"""
    With the best hours for each tariff, the night tariff saves {saving:.0%}. The pump fills the
    tank during the cheap hours, and the tank supplies the town during the expensive ones.

    Do not compare the two columns too closely. Switched by the level, the pump may end the day with
    more water in the tank than at the start, and it has paid for that water.

    ## Try

    1. Set `growth` to 1, for a summer day. Why does the night tariff now save almost nothing?
""")
