"""A pump's operating point, and the economic diameter"""

# %% Two curves
import numpy as np

import wdnlab as wd

wd.say("""
    # A pump and its pipe

    A pump must lift water by 25 m to a tank, through 2,600 m of 300 mm pipe. The head that it must
    give is that *static lift*, plus the head loss. This sum rises with the flow: it is the *system
    curve*. A pump gives less head when its flow is greater: that is the *pump curve*.
""")
static_lift_m = 25
length_m = 2600
diameter_m = 0.3


def system_head(flow_m3_s, diameter_m):
    loss_m = 10.667 * length_m * flow_m3_s**1.852 / (130**1.852 * diameter_m**4.871)
    return static_lift_m + loss_m


def pump_head(flow_m3_s):
    return 50 - 900 * flow_m3_s**2


# %% Where they meet
wd.say("""
    The pump runs where the two curves meet. This is its *operating point*. We find it by
    *bisection*. The flow is between 0 and 200 L/s, so we try the middle. If the pump gives more
    head there than the system needs, the true flow is higher. Each step halves the range.
""")
low_m3_s = 0.0
high_m3_s = 0.2
steps = {"Flow (L/s)": [], "Pump (m)": [], "System (m)": []}
for _ in range(10):
    flow_m3_s = (low_m3_s + high_m3_s) / 2
    head_m = pump_head(flow_m3_s)
    needed_m = system_head(flow_m3_s, diameter_m)
    if head_m > needed_m:
        low_m3_s = flow_m3_s
    else:
        high_m3_s = flow_m3_s
    steps["Flow (L/s)"].append(1000 * flow_m3_s)
    steps["Pump (m)"].append(head_m)
    steps["System (m)"].append(needed_m)
wd.show_table("Ten steps of bisection", steps)

flows_m3_s = np.linspace(0, 0.2, 100)
flows_l_s = 1000 * flows_m3_s
system_curve = wd.Series(flows_l_s, system_head(flows_m3_s, diameter_m), "system curve", marker="")
pump_curve = wd.Series(flows_l_s, pump_head(flows_m3_s), "pump curve", marker="")
point = wd.Series([1000 * flow_m3_s], [head_m], "operating point", marker="★")
wd.show_plot("A pump and its pipe", "Flow (L/s)", "Head (m)", system_curve, pump_curve, point)

# %% What the head costs
price_per_kwh = 0.10
power_kw = 9.81 * flow_m3_s * head_m / 0.75
pwf = wd.pwf(discount_rate=0.12, escalation_rate=0.06, years=20)
cost_per_m = 9.81 * 0.1 / 0.75 * 7300 * price_per_kwh * pwf
wd.say(f"""
    The pump delivers {1000 * flow_m3_s:.0f} L/s at a head of {head_m:.1f} m. With an efficiency of
    75 %, it uses 9.81 Q H / 0.75 = {power_kw:.0f} kW.

    ## The cheapest diameter

    Now suppose that we need 100 L/s for 7,300 hours a year, and can buy a pump for any head. A
    wider pipe costs more to lay, but less to pump through. We pay for the pipe once, and for energy
    in every year. Lesson table5 shows that 20 years of bills are worth {pwf:.3f} times the first
    bill. So each metre of head costs {cost_per_m:,.0f}.
""")
sizes_m = np.array([0.2, 0.25, 0.3, 0.35, 0.4, 0.45])
pipe_cost = length_m * np.array([91, 123, 157, 195, 236, 279])
heads_m = system_head(0.1, sizes_m)
energy_cost = cost_per_m * heads_m
total_cost = pipe_cost + energy_cost
columns = {
    "Diameter (mm)": 1000 * sizes_m,
    "Head (m)": heads_m,
    "Pipe cost": pipe_cost,
    "Energy cost": energy_cost,
    "Total cost": total_cost,
}
wd.show_table("Six diameters", columns, decimals=0)
best_mm = 1000 * sizes_m[total_cost.argmin()]
wd.say(f"""
    The total cost is lowest at {best_mm:.0f} mm. This is the *economic diameter*. In a network,
    wdnlab searches for the same balance in all the pipes at once.

    ## Try

    1. Set `diameter_m = 0.2`. Where is the operating point now?
    2. Make energy four times as expensive. What is the economic diameter now?
""")
