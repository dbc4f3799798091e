"""A particle swarm finds the lowest point of a landscape"""

# %% The landscape
import numpy as np

import wdnlab as wd

wd.say("""
    # A swarm, with no pipes

    Particle swarm optimization (PSO) looks for the lowest value of a function. It needs only the
    function's values, and no derivative. This lesson uses a function of two variables:

        f(x, y) = (x - 2)^2 + 3 (y + 1)^2

    We can see that its lowest point is at x = 2, y = -1. The swarm cannot see that. Each line in
    the plot joins points with the same value, like a contour on a map.
""")


def f(x, y):
    return (x - 2) ** 2 + 3 * (y + 1) ** 2


def show(title, swarm):
    x, y = swarm.position.T
    best_x, best_y = swarm.global_best[0]
    particles = wd.Series(x, y, "particles", style="cyan")
    global_best = wd.Series([best_x], [best_y], "global best G", marker="★", style="yellow")
    wd.show_contours(title, f, (-5, 5), (-5, 5), particles, global_best)


def with_new_bests(swarm):
    x, y = swarm.position.T
    return wd.update_bests(swarm, f(x, y))


# %% Scatter the particles
wd.say("""
    ## Scatter

    A *particle* is a point that moves. We put 12 particles at random places. Each remembers the
    best place that it has visited, which is its *personal best* P. The best of all those places
    is the *global best* G.
""")
rng = np.random.default_rng(wd.lesson_seed())
start = rng.uniform(-5, 5, size=(12, 2))
swarm = wd.swarm_of(start, low=-5, high=5)
swarm = with_new_bests(swarm)
show("At the start", swarm)

# %% Move them
wd.say("""
    ## Move

    In each *iteration*, every particle at a position X gets a new velocity V, and moves by it:

        V = w V + c1 r1 (P - X) + c2 r2 (G - X)
        X = X + V

    The first term is inertia: the particle keeps a part of its old velocity. The second term pulls
    it towards P, and the third towards G. The numbers r1 and r2 are random, between 0 and 1.
""")
settings = wd.SwarmSettings(inertia=0.5, cognitive=1.5, social=1.5)
best_values = []
for iteration in range(1, 31):
    r1 = rng.random(start.shape)
    r2 = rng.random(start.shape)
    swarm, _ = wd.pso_step(swarm, settings, r1, r2)
    swarm = with_new_bests(swarm)
    best_values.append(swarm.global_score[0])
    if iteration in (3, 30):
        show(f"After {iteration} iterations", swarm)

# %% The result
best_x, best_y = swarm.global_best[0]
wd.say(f"""
    ## The result

    G is now at x = {best_x:.3f}, y = {best_y:.3f}. The value there is {best_values[-1]:.6f}.

    A water network is designed in the same way. Each variable is then the diameter of one pipe,
    and the function is the cost. Lesson start2 shows why a pipe must not be too narrow.

    ## Try

    1. Set `social=0`, so that G does not pull. Do the particles move at all? Why?
    2. Set `inertia=1.1`. Where are the particles after 30 iterations?
""")
