"""Population annealing, for a network whose sizes are set by the greatest water velocity.

There, changing one pipe sends too much water through others, so moves of a few pipes are seldom
feasible. Each trial therefore changes a pipe or two, and then fits the rest to their new flows.
"""

from math import inf

import numpy as np

from wdnlab.evaluation import evaluate, violation_m
from wdnlab.evaluation.tightest import fastest_m_s
from wdnlab.model import SAME_SIZE_M, Decisions, Design, Ints, Problem, decisions_of
from wdnlab.search.hybrid.moves import SearchSetup, Trials, best_of

CHAINS = 200
STEPS_PER_PIPE = 40
TEMPERATURES = 0.28, 0.08  # the first and last, as shares of an average pipe's cost
PENALTY = 1.5  # for a metre of violation, in the same unit
FITTINGS = 8  # the most steps in one trial
CHANCES = 0.7, 0.5  # that a step widens a pipe that is too narrow, and narrows one that is too wide
RESAMPLING = 60  # steps, after which the best eighth of the chains replace the worst
OVERLOAD = 1.015  # a flow may be this much too great, as a narrower pipe sheds some of it


def is_set_by_velocity(problem: Problem, design: Design) -> bool:
    """Whether four in five pipes would be too fast, or lose too much head, if narrower."""
    table = decisions_of(problem)
    size = table.nearest(design.diameter_m)
    is_full = (fitting_sizes(problem, design) >= size)[size > table.at_least(table.borders_m[0])]
    return bool(is_full.sum() > 0.8 * len(is_full))


def fitting_sizes(problem: Problem, designs: Design) -> Ints:
    """For each pipe, the smallest option that carries its present flow slowly enough."""
    load = np.nan_to_num(np.abs(designs.water_velocity_m_s) / fastest_m_s(problem, designs))
    needed_m = designs.diameter_m * np.sqrt(load.max(axis=-2)[..., problem.sized] / OVERLOAD)
    return decisions_of(problem).at_least(needed_m + SAME_SIZE_M)


def anneal(setup: SearchSetup, best: Design) -> Trials:
    """Cool many chains side by side. Each step solves one design of every chain's trial."""
    problem, rng = setup.problem, setup.rng
    table, pipes = decisions_of(problem), len(problem.sized)
    here = np.tile(table.nearest(best.diameter_m), (CHAINS, 1))
    trial, found = here.copy(), here.copy()  # the design being fitted, and that trial's best
    here_score, found_score = np.full((2, CHAINS), inf)
    changed, age = np.zeros_like(here, dtype=bool), np.zeros(CHAINS, dtype=int)
    for step, heat in enumerate(np.geomspace(*TEMPERATURES, STEPS_PER_PIPE * pipes), 1):
        yield (designs := evaluate(problem, table.diameters(trial), solve=setup.solve))
        cheapest = np.where(designs.feasible, designs.objective, inf).argmin()
        best = best_of(setup, best, designs.pick(cheapest))
        unit = float(best.objective) / pipes or 1.0
        score = designs.objective + PENALTY * unit * violation_m(problem, designs)
        is_better = (trial != here).any(axis=1) & (score < found_score)
        found[is_better], found_score[is_better] = trial[is_better], score[is_better]

        change = np.sign(fitting_sizes(problem, designs) - trial)
        change[changed & (change < 0)] = 0
        change *= rng.random(change.shape) < np.where(change > 0, *CHANCES)
        trial += change
        age += 1
        ends = (age == FITTINGS) | ~change.any(axis=1) | (designs.objective > here_score + unit)

        takes = ends & (found_score < here_score + heat * unit * rng.exponential(size=CHAINS))
        here[takes], here_score[takes] = found[takes], found_score[takes]
        if step % RESAMPLING == 0:
            good, *_, bad = np.split(here_score.argsort(), 8)
            here[bad], here_score[bad], ends[bad] = here[good], here_score[good], True
        trial[ends] = _randomly_changed(here[ends], table, rng)
        changed[ends], found_score[ends], age[ends] = trial[ends] != here[ends], inf, 0
    return best


def _randomly_changed(size: Ints, table: Decisions, rng: np.random.Generator) -> Ints:
    """Each design with one or two pipes changed, most often by one size."""
    size = size.copy()
    for chance in 1, 0.5:
        row = np.flatnonzero(rng.random(len(size)) < chance)
        at = row, rng.integers(size.shape[1], size=len(row))
        jump = rng.choice([-1, 1], len(row)) * rng.choice([1, 1, 1, 2, 3, 4], len(row))
        first = table.first[at[1]]
        size[at] = np.minimum(first + np.abs(size[at] + jump - first), table.allowed.shape[1] - 1)
    return size
