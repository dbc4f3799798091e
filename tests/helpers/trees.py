"""Random branched schemes, and their best designs by methods that use nothing of wdnlab."""

from itertools import product
from math import inf, pi
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from wdnlab import load_problem

SOURCE_M = 200


class Scheme(NamedTuple):
    parent: list  # of each node; -1 is the source
    length_m: np.ndarray
    elevation_m: np.ndarray
    demand_l_s: np.ndarray
    sizes_mm: tuple
    classes_m: tuple = (inf,)

    def price(self, size_mm, class_m):
        return round(0.01 * size_mm**1.5 * (1 + (class_m / 80 if class_m < inf else 0)), 3)


def random_scheme(seed, pipes, fall_m=40, reach=3, sizes_mm=(25, 32, 40, 63), classes_m=(inf,)):
    rng = np.random.default_rng(seed)
    parent = [-1, *(int(rng.integers(max(at - reach, 0), at)) for at in range(1, pipes))]
    depth = np.ones(pipes)
    for at in range(1, pipes):
        depth[at] = depth[parent[at]] + 1
    elevation_m = SOURCE_M - 22 - fall_m * depth / depth.max() + rng.integers(-6, 6, pipes)
    figures = rng.integers(80, 600, pipes), elevation_m.round(), rng.integers(5, 50, pipes) / 100
    return Scheme(parent, *figures, sizes_mm, classes_m)


def problem_of(scheme, folder, toml="", **options):
    rows = zip(scheme.parent, *scheme[1:4], strict=True)
    (folder / "survey.csv").write_text(
        f"from,to,length_m,elevation_m,demand_l_s\n,N-1,,{SOURCE_M},\n"
        + "".join(f"N{up},N{at},{length},{z},{q}\n" for at, (up, length, z, q) in enumerate(rows))
    )
    is_rated = scheme.classes_m[0] < inf
    prices = (
        f"{size},{scheme.price(size, rating)}" + f",{rating}" * is_rated
        for size, rating in product(scheme.sizes_mm, scheme.classes_m)
    )
    header = "bore_mm,cost_per_m" + ",class_m" * is_rated
    (folder / "prices.csv").write_text("\n".join([header, *prices]))
    (folder / "problem.toml").write_text(f'network = "survey.csv"\ncatalog = "prices.csv"\n{toml}')
    return load_problem(folder, **{"min_pressure": 7} | options)


def _flows(scheme, demand_l_s):
    flow_m3_s = demand_l_s / 1000
    for at in range(len(flow_m3_s) - 1, 0, -1):
        flow_m3_s[scheme.parent[at]] += flow_m3_s[at]
    return flow_m3_s


def _tables(scheme, tanks, most_static_m, most_m_s):
    """Each node's water level, the pipes between that and it, and each size's cost."""
    level_m, paths, cost = [], np.eye(len(tanks)), []
    area_m2 = pi / 4 * (np.array(scheme.sizes_mm) / 1000) ** 2
    for at, (up, flow) in enumerate(
        zip(scheme.parent, _flows(scheme, scheme.demand_l_s), strict=True)
    ):
        top_m = SOURCE_M if up < 0 else scheme.elevation_m[up]
        level_m.append(top_m if up < 0 or tanks[at] else level_m[up])
        paths[at] += 0 if up < 0 or tanks[at] else paths[up]
        highest_m = level_m[at] - min(top_m, scheme.elevation_m[at])
        rated = [each for each in scheme.classes_m if each >= highest_m]
        if not rated or level_m[at] - scheme.elevation_m[at] > most_static_m:
            return None
        price = [scheme.price(size, rated[0]) * scheme.length_m[at] for size in scheme.sizes_mm]
        cost.append(np.where(flow / area_m2 <= most_m_s, price, 1e9))
    return np.array(level_m), paths, np.array(cost)


def best_cost(scheme, split=False, tank=None, most_static_m=inf, most_m_s=inf, more=(), same=()):
    """Every set of tanks; and with each, every design or a linear program.

    `more` lists other demands and their minimum pressures. The pipes in `same` share a size.
    """
    pipes, sizes = len(scheme.parent), len(scheme.sizes_mm)
    best = inf
    for tanks in product([0], *[[0, 1] if tank is not None else [0]] * (pipes - 1)):
        if not (tables := _tables(scheme, tanks, most_static_m, most_m_s)):
            continue
        level_m, paths, cost = tables
        rows, room_m = [], []
        for demand_l_s, least_m in (scheme.demand_l_s, 7), *more:
            carried = 10.6668 * scheme.length_m * (_flows(scheme, demand_l_s) / 140) ** 1.852
            loss_m = carried[:, None] / (np.array(scheme.sizes_mm) / 1000) ** 4.871
            rows.append((paths[:, :, None] * loss_m).reshape(pipes, -1))
            room_m.append(level_m - scheme.elevation_m - least_m)
        rows, room_m = np.vstack(rows), np.concatenate(room_m)
        if split:
            whole = np.kron(np.eye(pipes), np.ones(sizes))
            bounds = [(0, each < 1e9) for each in cost.ravel()]
            found = linprog(cost.ravel(), rows, room_m, whole, np.ones(pipes), bounds)
            least = found.fun if found.success else inf
        else:
            every = np.indices([sizes] * pipes).reshape(pipes, -1).T
            every = every[np.ptp(every[:, list(same) or [0]], axis=1) == 0]
            shares = np.eye(sizes)[every].reshape(len(every), -1)
            least = (shares @ cost.ravel())[(shares @ rows.T <= room_m).all(axis=1)].min(
                initial=inf
            )
        best = min(best, least + sum(tanks) * (tank or 0))
    return best if best < 1e9 else inf
