"""How far a success rate can be trusted."""

from math import sqrt
from statistics import NormalDist


def success_interval(successes: int, trials: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a success rate, which stays sound at none and at all.

    >>> [round(end, 3) for end in success_interval(8, 10)]
    [0.49, 0.943]
    >>> [round(end, 3) for end in success_interval(0, 200)]
    [0.0, 0.019]
    """
    z = NormalDist().inv_cdf(0.975)
    centre = (successes + z**2 / 2) / (trials + z**2)
    half = z * sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    return (centre - half if successes else 0.0), (centre + half if successes < trials else 1.0)
