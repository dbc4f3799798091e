"""The Darcy-Weisbach formula, compared with Hazen-Williams"""

# %% One pipe
import numpy as np

import wdnlab as wd

wd.say("""
    # Head loss by Darcy-Weisbach

    Hazen-Williams is a curve that was fitted to measurements of water in ordinary pipes. The
    Darcy-Weisbach formula is valid for any flow. For a water velocity v, it gives:

        h = f (L / D) v^2 / (2 g)

    The *friction factor* f depends on two numbers. The *Reynolds number* Re = v D / viscosity says
    how turbulent the flow is. The *relative roughness* k is the height of the bumps on the pipe's
    wall, divided by D. The Colebrook-White equation then gives f:

        1 / sqrt(f) = -2 log10(k / 3.7 + 2.51 / (Re sqrt(f)))

    It has f on both sides. So we guess f, calculate a better value, and repeat. Our pipe is 2,600 m
    long and 300 mm wide. It has a roughness of 0.25 mm, and carries 75 L/s.
""")
length_m = 2600
diameter_m = 0.3
roughness_m = 0.00025
viscosity_m2_s = 1e-6  # of water at 20 degrees C
relative_roughness = roughness_m / diameter_m
area_m2 = np.pi * diameter_m**2 / 4
reynolds = 0.075 / area_m2 * diameter_m / viscosity_m2_s

guesses = [0.05]
for _ in range(4):
    inside = relative_roughness / 3.7 + 2.51 / (reynolds * np.sqrt(guesses[-1]))
    guesses.append(1 / (2 * np.log10(inside)) ** 2)
wd.show_table(f"Colebrook-White at Re = {reynolds:,.0f}", {"Step": range(5), "f": guesses}, 6)


# %% The friction factor with no iteration
def friction_factor(reynolds, relative_roughness):
    return 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / reynolds**0.9) ** 2


swamee_jain = friction_factor(reynolds, relative_roughness)
wd.say(f"""
    EPANET and wdnlab use the equation of Swamee and Jain, which needs no iteration. Here it gives
    f = {swamee_jain:.6f}.

        f = 0.25 / log10(k / 3.7 + 5.74 / Re^0.9)^2

    Both equations are for *turbulent* flow, with Re above 4,000. Under 2,000 the flow is *laminar*,
    and f = 64 / Re. A plot of f against Re is called a Moody diagram.
""")
laminar = np.geomspace(1000, 2000, 10)
turbulent = np.geomspace(4000, 1e7, 60)
curves = [wd.Series(np.log10(laminar), 64 / laminar, "laminar", marker="")]
for k in 0.01, 0.001, 0:
    factors = friction_factor(turbulent, k)
    curves.append(wd.Series(np.log10(turbulent), factors, f"k = {k}", marker=""))
wd.show_plot("A Moody diagram", "log10 of the Reynolds number", "Friction factor f", *curves)

# %% The two formulas
wd.say("""
    ## Do the two formulas agree?

    We calculate the loss of our pipe at several water velocities. Hazen-Williams uses C = 130.
""")
velocity_m_s = np.array([0.02, 0.1, 0.5, 1.0, 2.0, 5.0])
flow_m3_s = velocity_m_s * area_m2
factor = friction_factor(velocity_m_s * diameter_m / viscosity_m2_s, relative_roughness)
darcy_m = factor * length_m / diameter_m * velocity_m_s**2 / (2 * 9.81)
hazen_m = 10.667 * length_m * flow_m3_s**1.852 / (130**1.852 * diameter_m**4.871)
columns = {
    "v (m/s)": velocity_m_s,
    "Darcy-Weisbach (m)": darcy_m,
    "Hazen-Williams (m)": hazen_m,
    "Ratio": hazen_m / darcy_m,
}
wd.show_table("The head loss of one pipe", columns, decimals=3)
wd.say("""
    One value of C fits only a range of water velocities. In a water main that range is usually
    enough, because we know the roughness of an old pipe much less accurately than this.

    ## Try

    1. The pipe corrodes, and its roughness becomes 2 mm. How much head does it lose at 1 m/s?
    2. Which C gives that same loss?
""")
