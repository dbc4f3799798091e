"""Samples of problem.toml in format 1, which between them use every key."""

FORMAT_1 = """
format = 1
name = "Everything"
description = "Every key of format 1"
network = "network.inp"
catalog = "prices.csv"
hour = "peak"
weight = 0.7
reference_cost = 50_000

[pipes]
sized = ["P2", "P3"]
optional = ["P7"]

[limits]
min_pressure_m = 20
max_pressure_m = 90
min_velocity_m_s = 0.1
max_velocity_m_s = 3
nodes = "nodes.csv"
columns = { min_pressure = "low (m)", max_pressure = "high (m)" }

[[cases]]
name = "night"
demand_factor = 0.25
min_pressure_m = 25
max_pressure_m = 70
min_velocity_m_s = 0
max_velocity_m_s = 1
nodes.J1 = { min_pressure_m = 26, max_pressure_m = 60, demand_l_s = 3, extra_demand_l_s = 1 }

[[cases]]
name = "fire"
nodes = "nodes.csv"
columns.demand = "usual (L/s)"
columns.extra_demand = "hose (m3/h)"
columns.min_pressure = "burning (m)"
columns.max_pressure = "high (m)"

[pumping]
source = "R1"
list_outlet = true
min_head_m = 5
max_head_m = 40
flow_m3_s = 0.4204
efficiency = 0.75
price_per_kwh = 0.1
hours_per_year = 7300
years = 20
discount_rate = 0.12
escalation_rate = 0.06
printed_energy_cost_per_m = 44_657.39
pumps = "pumps.csv"
columns = "a=a"
rated_flow_m3_s = 1
pump_cost_constant = 100

[swarm]
particles = 5
iterations = 6
attempts = 7
inertia = 0.8
final_inertia = 0.4
cognitive = 1.5
social = 2.5
max_diameter_step_mm = 50
max_head_step_m = 3
penalty = 1000
random_start = true
stagnation = 4
follow_infeasible = true
graded_penalty = true
least_head = true
"""
# The keys that exclude some of those above.
FORMAT_1_PRICES = """
network = "network.inp"
catalog = "prices.csv"
catalog_sheet = ""
catalog_columns = "bore=column 1"
catalog_units = "per=2 m"
catalog_only = "diameter_mm=50|100"
"""
FORMAT_1_OTHERS = """
network = "network.inp"
pipes.existing = ["P1"]
duration = 12
days = 0
units = "us"
energy = { price_per_kwh = 0.2, years = 10, discount_rate = 0.1, escalation_rate = 0 }
pumping = { max_head_m = 9, energy_cost_per_m = 12.5 }
"""
FORMAT_1_CRITERIA = """
network = "network.inp"
catalog = "prices.csv"
limits = { max_headloss_m_km = 8, max_static_pressure_m = 90 }
cases = [{ max_headloss_m_km = 9 }]
fire = { flow_l_s = 15, min_pressure_m = 10, hydrants = ["J1"], columns = "" }
outages = { min_pressure_m = 5 }
[[groups]]
name = "mains"
pipes = ["P1"]
columns = ""
tag = "main"
catalog = "prices.csv"
catalog_sheet = ""
catalog_columns = "price=cost_per_m"
catalog_units = "times=2"
catalog_only = "diameter_mm=75|100|150|200"
min_diameter_mm = 100
same_size = true
"""
FORMAT_1_SURVEY = """
network = "pipes.csv"
split_pipes = true
break_pressure_tank = 900
survey = { nodes = "nodes.csv", litres_per_head = 50, peak_factor = 3, columns = "x=none" }
"""
FORMAT_1_UPGRADES = """
network = "network.inp"
hour = "all"
upgrade = ["line"]
lining = "lining.csv"
lining_sheet = ""
lining_columns = "bore=column 1"
lining_units = "times=1"
lining_only = "lines=1-9"
growth = 1.2
step = "0:30"
max_sizes = 3
allow_vacuum = true
exemptions = true
surge_m = 10
no_constrictions = true
energy.tariff = "7-23=0.2,23-7=0.1"
energy.tariff_columns = ""
schedule = { max_starts = 2, pumps = ["U"] }
cases = [{ open = ["P1"], closed = ["U"], tanks = "lowest", hours = 1 }]
[tanks]
prices = "tanks.csv"
columns = "volume (m3)=column 1"
sized = ["T"]
keep = false
reserve_m3 = 10
cost_per_m = 5
[[groups]]
pipes = ["P2"]
upgrade = "line"
lining = "lining.csv"
lining_sheet = ""
lining_columns = "bore=column 1"
lining_units = "times=1"
lining_only = "lines=1-9"
[[tank_sites]]
nodes = ["B"]
min_height_m = 20
max_height_m = 30
height_step_m = 5
depth_m = 4
start_level_m = 3
riser_length_m = 25
riser_diameter_mm = 150
cost = 100
"""
