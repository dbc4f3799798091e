"""Every conversion factor. Each table gives the size of a unit in SI, by the unit's symbol."""

FOOT_M = 0.3048
INCH_M = 0.0254
INCH_MM = 25.4
GALLON_M3 = 0.003785411784  # the US gallon
IMPERIAL_GALLON_M3 = 0.00454609
HOUR_S = 3600
DAY_S = 86_400

# Pressures are rounded as in EPANET, so that it shows the very limit that was asked for.
PSI_PER_FOOT = 0.4333
KPA_PER_PSI = 6.895
BAR_PER_PSI = 0.068948  # only for an EPANET file that is written in bar
PSI_M = FOOT_M / PSI_PER_FOOT
KPA_M = PSI_M / KPA_PER_PSI

LENGTHS_M = {
    "mm": 0.001,
    "cm": 0.01,
    "m": 1.0,
    "km": 1000.0,
    "mft": 0.0003048,  # a thousandth of a foot, for roughness
    "in": INCH_M,
    "ft": FOOT_M,
    "yd": 0.9144,
    "mile": 1609.344,
}
HEADS_M = {  # a pressure, as metres of water
    "m": 1.0,
    "mca": 1.0,  # metres of water column, in Spanish and Portuguese
    "ft": FOOT_M,
    "psi": PSI_M,
    "kpa": KPA_M,
    "bar": 100 * KPA_M,
    "mpa": 1000 * KPA_M,
    "at": 10.0,  # the technical atmosphere, 1 kgf/cm2
}
FLOWS_M3_S = {  # by EPANET's names
    "cfs": FOOT_M**3,
    "gpm": GALLON_M3 / 60,
    "mgd": 1e6 * GALLON_M3 / DAY_S,
    "imgd": 1e6 * IMPERIAL_GALLON_M3 / DAY_S,
    "afd": 43560 * FOOT_M**3 / DAY_S,
    "lps": 0.001,
    "lpm": 0.001 / 60,
    "mld": 1000 / DAY_S,
    "cmh": 1 / HOUR_S,
    "cmd": 1 / DAY_S,
    "cms": 1.0,
}
VOLUMES_M3 = {
    "m3": 1.0,
    "l": 0.001,
    "ml": 1000.0,  # a megalitre
    "gal": GALLON_M3,
    "kgal": 1e3 * GALLON_M3,
    "mgal": 1e6 * GALLON_M3,
    "ft3": FOOT_M**3,
    "af": 43560 * FOOT_M**3,  # an acre-foot
}
TIMES_S = {
    "s": 1.0,
    "min": 60.0,
    "h": HOUR_S,
    "day": DAY_S,
    "week": 7 * DAY_S,
    "month": 365 * DAY_S / 12,
    "year": 365 * DAY_S,
}
ENERGIES_KWH = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0, "gj": 1000 / 3.6}
MULTIPLES = {
    "thousandth": 0.001,
    "cent": 0.01,
    "hundred": 1e2,
    "thousand": 1e3,
    "lakh": 1e5,
    "million": 1e6,
    "crore": 1e7,
    "billion": 1e9,
}
