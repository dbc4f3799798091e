"""What a metre of pumping head costs"""

# %% The question
import wdnlab as wd

wd.say("""
    # Tables 5 and 13: the price of a metre of head

    Pipes are paid for once, and electricity every year. How can the two be added? Discount each
    year's bill to today at the rate e1, while the price of energy rises at e2. The present worth
    factor is that sum, for a first bill of 1:

        PWF = (1 - ((1 + e2) / (1 + e1))^n) / (e1 - e2)              Eq. 6
        E_h = 9.81 Q / efficiency x price x hours a year x PWF       Eq. 5
""")
years = range(1, 21)
bills = [1.06 ** (year - 1) / 1.12**year for year in years]
wd.show_plot("Grande Setor's bills", "Year", "Worth today", wd.Series(years, bills))
wd.say(f"The bills add up to {sum(bills):.4f}, and Eq. 6 gives {wd.pwf(0.12, 0.06, 20):.4f}.")

# %% The two tables
table5, table13 = wd.printed("table5"), wd.printed("table13")
pwf5, pwf13, efficiency = wd.pwf(0.12, 0.06, 20), wd.pwf(0.12, 0, 20), wd.pump_efficiency(0.2778)
factors = {
    "Table 5: PWF": (table5["pwf"], pwf5),
    "Table 13: PWF": (table13["pwf"], pwf13),
    "Table 13: efficiency (Eq. 32)": (table13["efficiency"], efficiency),
}
verdicts = wd.show_checks("The factors", factors, within=0.0005, decimals=5)

e_h5 = wd.energy_cost_per_m(0.4204, 0.75, 0.10, 20 * 365, round(pwf5, 3))
e_h13 = wd.energy_cost_per_m(0.2778, 0.65394, 0.12, 24 * 365, round(pwf13, 3))
costs = {
    "Table 5: E_h": (table5["energy_cost_per_m"], e_h5),
    "Table 13: E_h": (table13["energy_cost_per_m"], e_h13),
    "Eq. 5 as printed, against Table 5": (table5["energy_cost_per_m"], 20 * e_h5),
}
verdicts |= wd.show_checks("The cost of a metre of head", costs, within=0.01)

# %% What it shows
unrounded5 = wd.energy_cost_per_m(0.4204, 0.75, 0.10, 7300, pwf5)
unrounded13 = wd.energy_cost_per_m(1 / 3.6, wd.pump_efficiency(1 / 3.6), 0.12, 8760, pwf13)
wd.say(f"""
    Both tables are right. Eq. 5, as printed, also multiplies by the n = 20 years, which PWF has
    already summed. The authors did not do so in their own working, and no result is affected.

    They round Q, PWF and the efficiency first. Unrounded, E_h is {unrounded5:,.2f} and
    {unrounded13:,.2f}. The bundled problems use the printed values, so that totals match.

    ## Try

    1. What is Grande Setor's E_h at a discount rate of 4 %? Would you lay wider or narrower pipes?
    2. Let e2 approach e1. What does PWF tend to? Eq. 6 has a second branch for this.
    3. How much do years 21 to 50 add to PWF?
""")
