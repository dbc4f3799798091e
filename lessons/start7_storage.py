"""The volume of a tank, by the mass curve"""

# %% Supply and demand
import numpy as np

import wdnlab as wd

wd.say("""
    # How large must a tank be?

    A pump works best at a steady flow, but a town's demand changes from hour to hour. A tank
    balances the two. It fills when the pump gives more than the town uses, and it empties when the
    town uses more. Hilltown uses 52 L/s on average, and we let its pump run all day.
""")
pattern = [0.40, 0.35, 0.35, 0.35, 0.45, 0.70, 1.20, 1.60, 1.50, 1.20, 1.05, 1.05]
pattern += [1.15, 1.10, 1.00, 0.95, 1.05, 1.35, 1.70, 1.60, 1.30, 1.05, 0.90, 0.65]
demand_m3 = 0.052 * 3600 * np.array(pattern)  # the volume that is used in each hour
hours = np.arange(24)


def inflow(is_running):
    """The pump delivers the day's demand in equal parts, in the hours when it runs."""
    return is_running * demand_m3.sum() / is_running.sum()


steady_m3 = inflow(hours >= 0)
demand = wd.Series(hours, demand_m3, "demand", marker="")
supply = wd.Series(hours, steady_m3, "inflow", marker="")
wd.show_plot("One day", "Hour", "Volume in the hour (m3)", supply, demand)

# %% The mass curve
wd.say("""
    ## The mass curve

    In each hour, the tank gains the inflow minus the demand. The running total of those gains is
    the *mass curve*. The tank is full at the top of the curve, and empty at the bottom. So:

        balancing volume = highest running total - lowest running total
""")


def mass_curve(inflow_m3):
    totals_m3 = [0.0]
    for hour in hours:
        totals_m3.append(totals_m3[-1] + inflow_m3[hour] - demand_m3[hour])
    return np.array(totals_m3)


stored_m3 = mass_curve(steady_m3)
volume_m3 = stored_m3.max() - stored_m3.min()
curve = wd.Series(range(25), stored_m3, "mass curve", marker="")
full = wd.Series([stored_m3.argmax()], [stored_m3.max()], "full", marker="★")
empty = wd.Series([stored_m3.argmin()], [stored_m3.min()], "empty", marker="●")
wd.show_plot("With a steady inflow", "Hour", "Running total (m3)", curve, full, empty)
wd.say(f"""
    The curve is highest at hour {stored_m3.argmax()}, with {stored_m3.max():.1f} m3. It is lowest
    at hour {stored_m3.argmin()}, with {stored_m3.min():.1f} m3. So the tank needs
    {volume_m3:.1f} m3, which is {volume_m3 / demand_m3.sum():.0%} of the day's demand.
""")

# %% Other hours for the pump
schedules = {
    "All day": hours >= 0,
    "6:00 to 22:00": (hours >= 6) & (hours < 22),
    "23:00 to 7:00": (hours >= 23) | (hours < 7),
}
area_m2 = np.pi * 18**2 / 4  # Hilltown's tank is 18 m wide
columns = {"The pump runs": [], "Its flow (L/s)": [], "Volume (m3)": [], "Depth (m)": []}
for name, is_running in schedules.items():
    totals_m3 = mass_curve(inflow(is_running))
    needed_m3 = totals_m3.max() - totals_m3.min()
    columns["The pump runs"].append(name)
    columns["Its flow (L/s)"].append(inflow(is_running).max() / 3.6)
    columns["Volume (m3)"].append(needed_m3)
    columns["Depth (m)"].append(needed_m3 / area_m2)
wd.show_table("Three schedules, for a tank that is 18 m wide", columns, decimals=1)
wd.say("""
    Energy is often cheaper at night. But a pump that runs only at night must be larger, and it
    needs a much larger tank. Hilltown's tank has 5.5 m between its lowest and highest levels. A
    real tank also keeps a reserve for a fire or a power cut.

    The mass curve assumes that the pipes can deliver the inflow. Lesson idea5 tests that.

    ## Try

    1. Add a schedule from 8:00 to 16:00, for a solar pump. Is Hilltown's tank large enough?
    2. Which inflow would need no balancing volume at all? What is its disadvantage?
""")
