"""Each function of the course: its reference, its examples and its usual mistakes.

There is a file for each week. Where wdnlab has such a function itself, that is the reference.
"""

from wdnlab.course.exercises import (
    branched,
    demand,
    head_loss,
    heuristics,
    loops,
    pumps,
    storage,
    swarm,
    town,
    trade_offs,
)
from wdnlab.course.exercises.exercise import Exercise

EXERCISES: dict[str, Exercise] = {
    **demand.EXERCISES,
    **head_loss.EXERCISES,
    **loops.EXERCISES,
    **pumps.EXERCISES,
    **storage.EXERCISES,
    **branched.EXERCISES,
    **swarm.EXERCISES,
    **heuristics.EXERCISES,
    **trade_offs.EXERCISES,
    **town.EXERCISES,
}
