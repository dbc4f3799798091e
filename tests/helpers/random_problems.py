"""Seeded random problems, written as the files that a user would write, and brute force."""

from itertools import product

import numpy as np

from wdnlab import evaluate, load_problem

ROUGHNESS = {"H-W": (90, 150), "D-W": (0.01, 2), "C-M": (0.009, 0.015)}


def random_inp(rng, junctions, loops, sources=1, formula="H-W", minor=False, extra=""):
    """A random tree and some more pipes, pointing either way. A third of nodes draw nothing."""
    names = [f"J{i}" for i in range(junctions)]
    demands = rng.uniform(2, 30, junctions) * np.append(rng.random(junctions - 1) > 1 / 3, 1)
    ends = [(f"R{i}", names[rng.integers(junctions) if i else 0]) for i in range(sources)]
    ends += [(names[rng.integers(i)], names[i]) for i in range(1, junctions)]
    ends += [tuple(rng.choice(names, 2, replace=False)) for _ in range(loops)]
    lines = ["[JUNCTIONS]"]
    lines += [f"{n} {rng.uniform(0, 15):.2f} {q:.2f}" for n, q in zip(names, demands, strict=True)]
    lines += ["[RESERVOIRS]", *(f"R{i} {rng.uniform(45, 55):.2f}" for i in range(sources))]
    lines += ["[PIPES]"]
    for number, pair in enumerate(ends):
        start, end = rng.permutation(pair)
        length, roughness = rng.uniform(100, 1500), rng.uniform(*ROUGHNESS[formula])
        loss = rng.uniform(0, 10) * minor
        lines.append(f"P{number} {start} {end} {length:.0f} 200 {roughness:.4f} {loss:.1f}")
    return "\n".join([*lines, extra, "[OPTIONS]", "Units LPS", f"Headloss {formula}", ""])


def write_problem(folder, inp, sizes_mm, prices, toml="", roughness=None):
    folder.mkdir(exist_ok=True)
    columns = [sizes_mm, prices] + ([] if roughness is None else [roughness])
    header = "diameter_mm,cost_per_m" + ("" if roughness is None else ",roughness")
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    (folder / "catalog.csv").write_text("\n".join([header, *rows]))
    (folder / "network.inp").write_text(inp)
    (folder / "pumps.csv").write_text("pump,head_m\n1,0\n2,6\n3,13\n4,25\n")
    (folder / "problem.toml").write_text(f'network="network.inp"\ncatalog="catalog.csv"\n{toml}')
    return load_problem(folder)


def tiny_problem(folder, seed, sources=1, extra="", formulas=("H-W", "D-W")):
    """Few enough designs to try them all, under a random choice of every kind of rule."""
    rng = np.random.default_rng(seed)
    junctions, loops = int(rng.integers(2, 5)), int(rng.integers(0, 3))
    formula = rng.choice(formulas)
    inp = random_inp(rng, junctions, loops, sources, formula, rng.random() < 0.3, extra)

    def sometimes(text, chance=0.35):
        return text if rng.random() < chance else ""

    toml = [
        f"weight = {rng.choice([0, 0.2, 0.5, 0.5, 0.8, 1])}",
        "[pipes]",
        sometimes(f'optional = ["P{junctions + sources - 1}"]') if loops else "",
        sometimes('existing = ["P1"]', 0.2),
        f"[limits]\nmin_pressure_m = {rng.uniform(15, 38):.1f}",
        sometimes(f"max_pressure_m = {rng.uniform(48, 65):.1f}", 0.2),
        sometimes(f"min_velocity_m_s = {rng.uniform(0.05, 0.4):.2f}"),
        sometimes(f"max_velocity_m_s = {rng.uniform(1, 2.5):.2f}"),
        sometimes('[[cases]]\nname = "a"\n[[cases]]\nname = "b"\nnodes.J1.extra_demand_l_s = 15'),
    ]
    if head := rng.choice(["", "max_head_m = 25", "max_head_m = 25", 'pumps = "pumps.csv"']):
        toml += [f'[pumping]\nsource = "R0"\nenergy_cost_per_m = {rng.integers(500, 9000)}', head]
    prices = np.round([20, 33, 52, 95] * rng.uniform(0.85, 1.15, 4), 2)
    roughness = [145, 145, 130, 120] if formula == "H-W" and rng.random() < 0.3 else None
    return write_problem(folder, inp, [80, 130, 200, 320], prices, "\n".join(toml), roughness)


def feasible_designs(problem):
    """Every feasible design, by trying each with each pump; or with its least head."""
    sizes_m = problem.sizes.diameter_m
    choices = [np.append(0, sizes_m) if optional else sizes_m for optional in problem.optional]
    diameter_m, head_m = np.array(list(product(*choices))), None
    if problem.pumping and problem.pumping.pumps:
        heads_m = problem.pumping.heads_m
        head_m = np.repeat(heads_m, len(diameter_m))
        diameter_m = np.tile(diameter_m, (len(heads_m), 1))
    designs = evaluate(problem, diameter_m, head_m)
    return designs.pick(designs.feasible)
