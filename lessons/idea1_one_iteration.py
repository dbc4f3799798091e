"""One iteration by hand, and then the whole optimizer"""

# %% The question
import numpy as np

import wdnlab as wd

wd.say("""
    # One iteration by hand

    How does a swarm find a cheap network? Each *particle* is a design. Its position x is a
    diameter for each pipe and a pumping head H. A particle remembers the best design that it has
    visited, which is its *personal best* P. The best design that any particle has visited is the
    *global best* G. Each iteration pulls the particle towards P and G:

        v = w v + c1 r1 (P - x) + c2 r2 (G - x)        Eq. 22
        v = v, limited to between -Vmax and Vmax       Eq. 23
        x = the catalogue size nearest to x + v        Eqs. 21 and 19

    We follow three particles on the Grande Setor network, with w = 0.9 and c1 = c2 = 2. The
    velocity limit Vmax is 100 mm for a diameter, and 0.5 m for H. In a real search, r1 and r2 are
    random numbers. Here both are 0.5, so c1 r1 = c2 r2 = 1.
""")
problem = wd.load_problem("grande-setor")
settings = problem.settings
space = wd.search_space(problem)
solve = wd.solver_for(problem)

# A position has eight diameters and then H, all in m. The tables show the diameters in mm.
to_mm = np.array([1000, 1000, 1000, 1000, 1000, 1000, 1000, 1000, 1])
coordinates = [f"Pipe {pipe}" for pipe in problem.pipe_ids]
coordinates.append("H (m)")

names = ["A", "B", "C"]
start_mm = [
    [619.6, 366.2, 299.8, 299.8, 518.0, 299.8, 204.2, 204.2, 14.0],
    [619.6, 466.6, 416.4, 252.0, 619.6, 204.2, 108.4, 252.0, 12.0],
    [518.0, 252.0, 156.4, 366.2, 416.4, 366.2, 252.0, 156.4, 10.0],
]
start = np.array(start_mm) / to_mm

# %% Evaluate the particles
wd.say("""
    ## Evaluate

    The swarm compares designs by the *penalised objective* F. A lower F is better.

        objective = 0.5 x pipe cost + 0.5 x E_h x H      Eq. 27
        F = objective + 100,000 x violations             Eq. 28

    E_h is the energy cost of one metre of head. A *violation* is a node with less than 25 m of
    pressure, or a pipe whose water velocity is outside 0.2 to 3 m/s. A design with no violations
    is *feasible*.
""")
pwf = wd.pwf(0.12, 0.06, years=20)  # lesson table5 explains these two lines
e_h = wd.energy_cost_per_m(0.4204, 0.75, 0.10, 7300, pwf)


def evaluate_particles(position):
    diameter_m = position[:, :-1]
    head_m = position[:, -1]
    solved = wd.evaluate(problem, diameter_m, head_m, solve)

    pressure_m = solved.pressure_m[:, 0]
    water_velocity_m_s = solved.water_velocity_m_s[:, 0]
    violations = wd.count_violations(pressure_m, water_velocity_m_s, problem.limits)

    energy_cost = e_h * head_m
    objective = 0.5 * solved.pipe_cost + 0.5 * energy_cost
    return {
        "Pipe cost": solved.pipe_cost,
        "Energy cost": energy_cost,
        "Violations": violations,
        "F": objective + settings.penalty * violations,
    }


def show_results(title, results):
    columns = {"Particle": names}
    columns.update(results)
    wd.show_table(title, columns)


before = evaluate_particles(start)
show_results("The three particles", before)

# %% Remember the best designs
wd.say("""
    ## Remember

    The paper starts every P at the largest diameters, and G at the smallest diameters. It sets
    the F of both to the total cost of the most expensive design. When a particle has a lower F
    than its P, its position becomes its new P. The same rule updates G, but only a feasible
    particle may replace G.
""")


def first_swarm(position):
    particles = len(position)
    most_expensive = wd.evaluate(problem, space.high[:-1], space.high[-1])
    first_p = np.append(space.high[:-1], space.low[-1])  # the largest diameters, the lowest head
    first_g = np.append(space.low[:-1], space.high[-1])  # the smallest diameters, the highest head
    return wd.Swarm(
        space=space,
        position=position,
        particle_velocity=np.zeros_like(position),
        personal_best=np.full(position.shape, first_p),
        personal_score=np.full(particles, most_expensive.total_cost),
        global_best=np.array([first_g]),
        global_score=np.array([most_expensive.total_cost]),
        global_feasible=np.array([False]),
    )


def with_new_bests(swarm):
    results = evaluate_particles(swarm.position)
    feasible = results["Violations"] == 0
    return wd.update_bests(swarm, results["F"], feasible)


swarm = first_swarm(start)
swarm = with_new_bests(swarm)

columns = {"": coordinates}
for row, name in enumerate(names):
    columns[f"P of {name}"] = swarm.personal_best[row] * to_mm
columns["G"] = swarm.global_best[0] * to_mm
wd.show_table("The personal bests and the global best (mm)", columns, decimals=1)

# %% Move
wd.say("""
    ## Move

    The pull to P is c1 r1 (P - x), and the pull to G is c2 r2 (G - x). In the first iteration,
    each particle has no velocity and is at its own P. So only G pulls. Particle A is already at G,
    and does not move.

    Check one row by hand. Then find a row in which Vmax limits the new velocity.
""")


def show_move(title, swarm, trace, row):
    columns = {
        "": coordinates,
        "x": swarm.position[row] * to_mm,
        "w v": trace.inertia[row] * to_mm,
        "Pull to P": trace.cognitive[row] * to_mm,
        "Pull to G": trace.social[row] * to_mm,
        "Sum": trace.unclamped[row] * to_mm,
        "New v": trace.clamped[row] * to_mm,
        "x + v": trace.unsnapped[row] * to_mm,
        "New x": trace.snapped[row] * to_mm,
    }
    wd.show_table(title, columns, decimals=1)


moved, trace = wd.pso_step(swarm, settings, r1=0.5, r2=0.5)
for row, name in enumerate(names):
    show_move(f"Particle {name} (mm)", swarm, trace, row)

after = evaluate_particles(moved.position)
show_results("The three particles after the move", after)

# %% The next iterations
best_name = names[after["F"].argmin()]
wd.say(f"""
    Particle {best_name} has the lowest F after this first iteration.

    We follow particle B for two more iterations. See how its inertia, w v, carries it past the
    best design, and how P and G pull it back.
""")
for iteration in [2, 3]:
    swarm = with_new_bests(moved)
    moved, next_trace = wd.pso_step(swarm, settings, r1=0.5, r2=0.5)
    show_move(f"Particle B, iteration {iteration} (mm)", swarm, next_trace, row=1)

# %% The whole optimizer
wd.say("""
    ## The whole optimizer

    The optimizer only repeats these steps. One *attempt* starts 30 particles at random positions,
    and moves them for 120 iterations. The optimizer makes many attempts, and keeps the best design.
    Here we stop when four attempts have found a feasible design.
""")


def attempt(rng):
    shape = (settings.particles, len(coordinates))
    position = rng.uniform(space.low, space.high, shape)
    position[:, :-1] = wd.discretize(position[:, :-1], space.diameters_m)  # the nearest sizes
    swarm = first_swarm(position)
    for _ in range(settings.iterations):
        swarm = with_new_bests(swarm)
        r1 = rng.random(shape)
        r2 = rng.random(shape)
        swarm, _ = wd.pso_step(swarm, settings, r1, r2)
    return swarm


rng = np.random.default_rng(wd.lesson_seed())
attempts = 0
successes = 0
lowest_f = np.inf
while successes < 4:
    swarm = attempt(rng)
    attempts += 1
    if swarm.global_feasible[0]:
        successes += 1
    if swarm.global_score[0] < lowest_f:
        lowest_f = swarm.global_score[0]
        best_position = swarm.global_best[0]

found = wd.evaluate(problem, best_position[:-1], best_position[-1])
optimum = wd.prove(problem).best
gap = found.total_cost / optimum.total_cost - 1
wd.say(f"""
    We needed {attempts} attempts to get four feasible designs. The best design has a total cost of
    {found.total_cost:,.0f}, which is {gap:.2%} above the proved optimum. Lesson idea3 explains why
    so many attempts found no feasible design.
""")

# %% Try
wd.say("""
    ## Try

    1. Set `r2=0.1` in the first iteration. Which pipes still change size? Why do so few change?
    2. Give particle A a head of 10 m. Where is G now? In which direction is the swarm pulled?
    3. Watch the same calculation on the screen. Run `wdnlab tui grande-setor`, press `n`, and then
       press Enter. Where is G? Why is the inertia term zero?
""")
