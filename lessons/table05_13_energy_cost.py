"""What a metre of pumping head costs"""

# %% The question
import wdnlab as wd

wd.say("""
    # Tables 5 and 13: the cost of a metre of head

    We pay for pipes once, but we pay for electricity every year. To add the two costs, we convert
    each year's bill to its *present worth*, which is its value today.

    For example, Grande Setor has a discount rate e1 of 12 %. So a bill of 1 that is paid a year
    from now is worth 1 / 1.12 today. The price of energy rises at a rate e2 of 6 % a year. So the
    second bill is 1.06, and it is worth 1.06 / 1.12^2 today.

    The *present worth factor* PWF is the sum of these values over n years. It gives E_h, the energy
    cost of pumping a flow Q through one metre of head for all those years:

        PWF = (1 - ((1 + e2) / (1 + e1))^n) / (e1 - e2)              Eq. 6
        E_h = 9.81 Q / efficiency x price x hours a year x PWF       Eq. 5
""")
years = range(1, 21)
present_worths = []
for year in years:
    bill = 1.06 ** (year - 1)
    present_worths.append(bill / 1.12**year)
bills = wd.Series(years, present_worths)
wd.show_plot("The energy bills of Grande Setor", "Year", "Present worth", bills)

pwf5 = wd.pwf(discount_rate=0.12, escalation_rate=0.06, years=20)
wd.say(f"The present worths add up to {sum(present_worths):.4f}, and Eq. 6 gives {pwf5:.4f}.")

# %% The two tables
wd.say("Table 5 gives these values for Grande Setor, and Table 13 gives them for Network 2.")
table5 = wd.printed("table5")
table13 = wd.printed("table13")
pwf13 = wd.pwf(discount_rate=0.12, escalation_rate=0, years=20)
efficiency = wd.pump_efficiency(0.2778)
factors = {
    "Table 5: PWF": (table5["pwf"], pwf5),
    "Table 13: PWF": (table13["pwf"], pwf13),
    "Table 13: efficiency (Eq. 32)": (table13["efficiency"], efficiency),
}
verdicts = wd.show_checks("The factors", factors, within=0.0005, decimals=5)

# The arguments are the flow in m3/s, the efficiency, the price per kWh, the hours a year and PWF.
e_h5 = wd.energy_cost_per_m(0.4204, 0.75, 0.10, 20 * 365, round(pwf5, 3))
e_h13 = wd.energy_cost_per_m(0.2778, 0.65394, 0.12, 24 * 365, round(pwf13, 3))
costs = {
    "Table 5: E_h": (table5["energy_cost_per_m"], e_h5),
    "Table 13: E_h": (table13["energy_cost_per_m"], e_h13),
    "Eq. 5: its extra factor n": (20, table5["energy_cost_per_m"] / e_h5),
}
cost_verdicts = wd.show_checks("The cost of a metre of head", costs, within=0.01, decimals=2)
verdicts.update(cost_verdicts)

# %% What the checks show
unrounded5 = wd.energy_cost_per_m(0.4204, 0.75, 0.10, 20 * 365, pwf5)
exact_flow_m3_s = 1000 / 3600
exact_efficiency = wd.pump_efficiency(exact_flow_m3_s)
unrounded13 = wd.energy_cost_per_m(exact_flow_m3_s, exact_efficiency, 0.12, 24 * 365, pwf13)
wd.say(f"""
    Both tables are correct, but Eq. 5 is misprinted. The printed equation also multiplies by the
    n = 20 years, although PWF already adds up those years. The authors did not use this extra
    factor in their calculation, so it affects none of their results.

    The authors round Q, PWF and the efficiency before they calculate E_h. Without rounding, E_h is
    {unrounded5:,.2f} for Grande Setor and {unrounded13:,.2f} for Network 2. wdnlab's problems use
    the printed values, so that their total costs match the paper.

    ## Try

    1. What is E_h for Grande Setor at a discount rate of 4 %? Would you then choose wider or
       narrower pipes?
    2. Let e2 approach e1. Which value does PWF approach? In the paper, Eq. 6 has a second formula
       for this case.
    3. How much do years 21 to 50 add to PWF?
""")
