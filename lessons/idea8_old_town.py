"""An old town grows: the equivalent pipe"""

# %% The town grows
import wdnlab as wd

wd.say("""
    # An old town grows

    Hilltown's pipes are already in the ground, so they cost nothing. But its demand will grow by
    60 %. We want 25 m of pressure at the peak hour. Can the old pipes give that?
""")
seed = wd.lesson_seed()
town = wd.load_problem("hilltown", hour="peak", min_pressure=25, growth=1.6, upgrade="duplicate")
as_it_is = wd.evaluate(town, town.own_diameter_m)
wd.show_network("The old pipes, after the growth", town, as_it_is)

# %% The equivalent pipe
wd.say("""
    To *duplicate* a pipe is to lay a new one beside it. The two pipes join the same two nodes, so
    they lose the same head. By the Hazen-Williams formula, each then carries a flow in proportion
    to C D^2.63, where C is its roughness coefficient and D is its diameter.

    One larger pipe could carry both flows with that same head loss. It is the *equivalent pipe*.
    If all three pipes have the same C, its D^2.63 is the sum of the other two.
""")


def equivalent_mm(old_mm, new_mm):
    return (old_mm**2.63 + new_mm**2.63) ** (1 / 2.63)


columns = {"Old pipe (mm)": [], "New pipe (mm)": [], "Equivalent pipe (mm)": []}
for new_mm in 50, 100, 150, 250:
    columns["Old pipe (mm)"].append(250)
    columns["New pipe (mm)"].append(new_mm)
    columns["Equivalent pipe (mm)"].append(equivalent_mm(250, new_mm))
wd.show_table("A narrow pipe beside a wide one adds almost nothing", columns)

# %% The search
wd.say("""
    So each choice for an old pipe is just one more diameter. The search chooses among equivalent
    diameters, in the same way as it chooses among the sizes of new pipes. At the end, EPANET checks
    the real pipes.
""")
best = wd.optimize(town, seed=seed).best
built_town, built = wd.as_built(town, best)
real_mm = dict(zip(built_town.pipe_ids, 1000 * built.diameter_m, strict=True))

columns = {"Pipe": [], "Old (mm)": [], "New (mm)": [], "By hand (mm)": [], "Searched (mm)": []}
for pipe, searched_m in zip(town.pipe_ids, best.diameter_m, strict=True):
    new_mm = real_mm.get(f"{pipe}-duplicate")
    if new_mm:
        columns["Pipe"].append(pipe)
        columns["Old (mm)"].append(real_mm[pipe])
        columns["New (mm)"].append(new_mm)
        columns["By hand (mm)"].append(equivalent_mm(real_mm[pipe], new_mm))
        columns["Searched (mm)"].append(1000 * searched_m)
wd.show_table("The duplicates, and their equivalent diameters", columns)
wd.show_network("The upgraded town", built_town, built)
wd.say(f"""
    The works cost {best.total_cost:,.0f}. Most pipes are kept. The money goes to the main between
    the tank and the town, where the flow is highest at the peak hour.

    ## Try

    1. Load the town with `upgrade="replace"`. Why is that much more expensive?
    2. What is the equivalent of two pipes of 200 mm? Compare their price with that of one pipe.
""")
