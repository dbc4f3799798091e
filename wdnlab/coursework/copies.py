"""Whose network a file was made from. Each student has other demands and elevations.

Two students may have the same best diameters by chance, so a design alone accuses nobody.
"""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from wdnlab.coursework.assignment import Key, problem_path
from wdnlab.files.inp import read_network
from wdnlab.model import Array, InputError, Mask, Network

NEAR_M = 0.02  # EPANET and people round an elevation by less than this
NEAR = 0.003  # and a demand by less than this share
ENOUGH = 3  # figures must be the classmate's, so that a slip of the hand accuses nobody
ENOUGH_SHARE = 1 / 3  # of the figures in which the two students' networks differ
# A figure that was changed a little is within this share of the way from the classmate's figure to
# the student's own. Twice as many such figures are needed.
DISGUISED = 0.15
Owners = Callable[[Key, Network, float], list[Key]]


def owner_finder(folder: Path, keys: Sequence[Key]) -> Owners:
    """A function that gives the classmates whose figures a student's file has.

    It takes the student's key, the file, and the growth in demand that the file may include.
    """

    @cache
    def issued(at: int) -> Network | None:
        try:
            return read_network(problem_path(folder, keys[at]).with_name("network.inp"))
        except InputError:
            return None

    places = {key.id: at for at, key in enumerate(keys)}

    def owners(key: Key, file: Network, growth: float) -> list[Key]:
        if (own := issued(places[key.id])) is None:
            return []
        ids = own.junction_ids
        is_renamed = len(file.junction_ids) == len(ids) and not {*file.junction_ids} >= {*ids}
        mine, handed = _figures(own, ids), _figures(file, file.junction_ids if is_renamed else ids)
        if _agree(handed, mine, growth).all():
            return []
        signs = {}
        for at in places.values():
            if (other := issued(at)) and (
                count := _signs(handed, mine, _figures(other, ids), growth)
            ):
                signs[at] = count
        return [keys[at] for at in signs if signs[at] == max(signs.values())]

    return owners


def _signs(handed: Array, mine: Array, theirs: Array, growth: float) -> int:
    """How many figures point to the classmate; 0 if they are too few to say so."""
    differ = ~_agree(theirs, mine, 1) & ~_agree(handed, mine, growth)
    all_of_them = int((~_agree(theirs, mine, 1)).sum())
    same = int((_agree(handed, theirs, growth) & differ).sum())
    if same >= max(min(ENOUGH, all_of_them), ENOUGH_SHARE * all_of_them):
        return same
    distance = np.minimum(np.abs(handed - theirs), np.abs(handed / [[1], [growth]] - theirs))
    near = int(((distance <= DISGUISED * np.abs(theirs - mine)) & differ).sum())
    return near if near >= max(2 * ENOUGH, 2 * ENOUGH_SHARE * all_of_them) else 0


def _figures(network: Network, ids: Sequence[str]) -> Array:
    """The elevations and the base demands (2, junctions) of these junctions; NaN if one is gone."""
    schedule = network.schedule
    demand_m3_s = np.bincount(schedule.junction, schedule.base) * schedule.unit_m3_s
    figures = dict(
        zip(network.junction_ids, zip(network.elevation_m, demand_m3_s, strict=True), strict=True)
    )
    return np.array([figures.get(name, (np.nan, np.nan)) for name in ids]).T


def _agree(handed: Array, issued: Array, growth: float) -> Mask:
    is_same_demand = [np.isclose(handed[1], factor * issued[1], NEAR, 0) for factor in (1, growth)]
    return np.array([np.abs(handed[0] - issued[0]) <= NEAR_M, np.any(is_same_demand, axis=0)])
