"""What pumps and pumping cost (Eqs. 5, 6, 18, 32 and 33)."""

from math import expm1, log1p

WATER_WEIGHT_KN_M3 = 9.81


def pwf(discount_rate: float, escalation_rate: float, years: int) -> float:
    """Return the present worth factor, PWF (Eq. 6).

    PWF is the present worth of a yearly cost that starts at 1 and grows at the `escalation_rate`
    e2, for n `years`. With the `discount_rate` e1,
    PWF = (1 - ((1 + e2) / (1 + e1))^n) / (e1 - e2), or n / (1 + e1) if the two rates are equal.
    The code uses `expm1` and `log1p` to stay accurate when the rates are almost equal.

    >>> round(pwf(0.12, 0.06, 20), 3)
    11.125
    >>> pwf(0.25, 0.25, 20)
    16.0
    """
    gap = discount_rate - escalation_rate
    if gap == 0:
        return years / (1 + discount_rate)
    return -expm1(years * log1p(-gap / (1 + discount_rate))) / gap


def energy_cost_per_m(
    flow_m3_s: float, efficiency: float, price_per_kwh: float, hours_per_year: float, pwf: float
) -> float:
    """Return E_h, the present cost of pumping a flow one metre higher, over all the years (Eq. 5).

    The paper's equation also multiplies by the years. This does not, as `pwf` includes them.

    >>> round(energy_cost_per_m(0.4204, 0.75, 0.10, 7300, 11.125), 2)
    44657.39
    """
    power_kw = WATER_WEIGHT_KN_M3 * flow_m3_s / efficiency
    return power_kw * hours_per_year * price_per_kwh * pwf


def pump_head(flow_m3_s: float, a: float, b: float, c: float) -> float:
    """Return a pump's head in m at a flow, from its curve H = aQ^2 + bQ + c (Eq. 18).

    >>> round(pump_head(0.2778, -125.1, 10.9, 55.1), 2)
    48.47
    """
    return a * flow_m3_s**2 + b * flow_m3_s + c


def pump_efficiency(
    flow_m3_s: float, a: float = -695.4, b: float = 418.3, c: float = 2.857
) -> float:
    """Return a pump's efficiency as a fraction, (aQ^2 + bQ + c) / 100 (Eq. 32).

    The default a, b and c are those of the paper's Network 2.

    >>> round(pump_efficiency(0.2778), 4)
    0.6539
    """
    return (a * flow_m3_s**2 + b * flow_m3_s + c) / 100


def pump_cost(rated_flow_m3_s: float, rated_head_m: float, constant: float = 700_743) -> float:
    """Return C_PM, the cost of installing a pump, from its point of best efficiency (Eq. 33).

    >>> round(pump_cost(0.30076, pump_head(0.30076, -125.1, 10.9, 55.1)), -2)
    1410500.0
    """
    return float(constant * rated_flow_m3_s**0.7 * rated_head_m**0.4)
