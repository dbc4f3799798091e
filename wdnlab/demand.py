"""From people to the flow that a network must supply."""

from wdnlab.model.units import DAY_S


def peak_demand(people: float, litres_per_head: float, peak_factor: float) -> float:
    """Return the flow in m3/s at the peak hour, if each person uses `litres_per_head` in a day.

    >>> round(peak_demand(1440, litres_per_head=60, peak_factor=3), 6)
    0.003
    """
    return people * litres_per_head / 1000 * peak_factor / DAY_S
