"""Every unit that a user can type, against a value that is written here from its definition."""

import re

import pytest
from pytest import approx

from wdnlab import load_problem
from wdnlab.files.checks import DIAMETER_MM, quantity
from wdnlab.files.tables import units
from wdnlab.files.tables.catalogue import read_offers
from wdnlab.files.tables.elements import DEMANDS, LIMITS, read_nodes
from wdnlab.files.tables.prices.stated import UNITS, stated_in
from wdnlab.files.tables.stated import Stated
from wdnlab.model import NUMBER
from wdnlab.model.units import HEADS_M

NETWORK = load_problem("two-loop").network
MILLIMETRES = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "ft": 304.8, "mft": 0.3048}
METRES = {"m": 1, "km": 1000, "ft": 0.3048, "yd": 0.9144, "mile": 1609.344}
METRES_OF_WATER = {  # EPANET takes a foot of water for 0.4333 psi, and a psi for 6.895 kPa
    "m": 1,
    "mca": 1,
    "ft": 0.3048,
    "psi": 0.7034387,
    "kPa": 0.1020216,
    "bar": 10.20216,
    "MPa": 102.0216,
}
LITRES_A_SECOND = {
    "L/s": 1,
    "L/min": 0.01666667,
    "m3/s": 1000,
    "m3/h": 0.2777778,
    "m3/d": 0.01157407,
    "MLD": 11.57407,
    "gpm": 0.06309020,
    "cfs": 28.31685,
    "mgd": 43.81264,
    "L/day": 1.157407e-5,
    "l_h": 2.777778e-4,
    "KLD": 0.01157407,
    "gpd": 4.381264e-5,
    "Imp gpm": 0.07576817,
    "x1000 gpm": 63.09020,
    "kgal/week": 6.258948e-3,
    "lakh litres per month": 0.03805175,
    "acre-feet/year": 0.03911345,
    "m³ h-1": 0.2777778,
}
CUBIC_METRES = {"m3": 1, "litres": 0.001, "ML": 1000, "US gal": 0.003785412, "kgal": 3.785412}
CUBIC_METRES |= {"MG": 3785.412, "cu ft": 0.02831685, "af": 1233.482, "UK gallons": 0.00454609}
MONEY = {"cents": 0.01, "hundreds": 100, "k€": 1000, "Rs lakh": 1e5, "M€": 1e6, "crore": 1e7}
MONEY |= {"bn": 1e9}
PER_KWH = {"€/kWh": 1, "EUR/MWh": 0.001, "p/kWh": 0.01, "¢ per Wh": 10, "$/GJ": 0.0036}
PER_KWH |= {"c€/kWh": 0.01, "mills/kWh": 0.001}
METRES_A_SECOND = {"m/s": 1, "ft/s": 0.3048}
METRES_A_KM = {"m/km": 1, "ft/1000ft": 1, "m/100m": 10, "ft/100ft": 10, "psi/100ft": 23.07870}
FILE_FLOWS = {"CFS": 28.31685, "GPM": 0.06309020, "MGD": 43.81264, "IMGD": 52.61678}
FILE_FLOWS |= {"AFD": 14.27641, "LPS": 1, "LPM": 0.01666667, "MLD": 11.57407}
FILE_FLOWS |= {"CMH": 0.2777778, "CMD": 0.01157407, "CMS": 1000}


def each(units):
    return pytest.mark.parametrize(("unit", "size"), units.items())


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("dimension", "tested"),
    [
        (units.LENGTH, {unit: mm / 1000 for unit, mm in MILLIMETRES.items()} | METRES),
        (units.PRESSURE, METRES_OF_WATER | {"atm": 10}),
        (units.FLOW, {unit: l_s / 1000 for unit, l_s in LITRES_A_SECOND.items()}),
        (units.VOLUME, CUBIC_METRES),
        (units.MONEY, MONEY),
        (units.ENERGY_PRICE, PER_KWH),
    ],
)
def test_every_unit_of_the_grammar(dimension, tested):
    assert {unit: units.unit_of(unit, dimension) for unit in tested} == approx(tested)
    words = {word for unit in tested for word in units.words_of(unit, dimension)}
    assert {*dimension.top, *dimension.bottom} - {""} <= words


@pytest.mark.parametrize(
    "text", ["L", "per day", "L/s/ha", "L/s m3/h", "imperial L/s", "thousand million L/s", "L/"]
)
def test_what_is_not_exactly_one_unit_has_no_size(text):
    assert units.unit_of(text, units.FLOW) is None


@pytest.mark.parametrize(
    ("word", "power"), [("thousand", 3), ("lakh", 5), ("million", 6), ("crore", 7), ("billion", 9)]
)
def test_a_multiple_is_exactly_a_power_of_ten(word, power):
    assert units.unit_of(f"{word} m3/s", units.FLOW) == approx(10**power, rel=1e-12)


def test_no_unit_of_a_price_list_is_left_out():
    for key in "size", "wall", "roughness":
        assert set(UNITS[key][0].split("|")) <= set(MILLIMETRES)
    assert set(re.findall(r"[a-z]+", UNITS["per"][0].rpartition("(")[2])) == set(METRES)
    assert set(HEADS_M) == {"at", *map(str.lower, METRES_OF_WATER)}


@each(MILLIMETRES)
def test_a_diameter_in_an_option(unit, size):
    assert quantity(f"2{unit}", DIAMETER_MM, NUMBER, "") == approx(2 * size)


@pytest.mark.parametrize(
    ("option", "table", "key", "units"),
    [
        ("min_pressure", "limits", "min_pressure_m", METRES_OF_WATER),
        ("max_velocity", "limits", "max_velocity_m_s", METRES_A_SECOND),
        ("max_headloss", "limits", "max_headloss_m_km", METRES_A_KM),
        ("fire_flow", "fire", "flow_l_s", LITRES_A_SECOND),
    ],
)
def test_the_units_of_an_option(option, table, key, units):
    for unit, size in units.items():
        problem = load_problem("two-loop", **{option: f"2 {unit}"})
        assert problem.spec[table][key] == approx(2 * size), unit


@each(METRES_OF_WATER)
def test_a_pressure_in_a_table(saved, unit, size):
    read = read_nodes(saved(f"node,min pressure ({unit})\n2,3"), NETWORK, LIMITS, Stated(), [])
    assert read["min_pressure"][0] == approx(3 * size)


@each(LITRES_A_SECOND)
def test_a_flow_in_a_table(saved, unit, size):
    read = read_nodes(saved(f"node,demand ({unit})\n2,3"), NETWORK, DEMANDS, Stated(), [])
    assert 1000 * read["demand"][0] == approx(3 * size)


@each(MILLIMETRES)
def test_a_bore_in_a_price_list(saved, unit, size):
    reading = read_offers(saved(f"Bore ({unit}),Price per m\n10,3"), None, stated_in({}))
    assert 1000 * reading.offers[0].bore_m == approx(10 * size)


@each(METRES)
def test_the_length_that_a_price_is_for(saved, unit, size):
    named = saved(f"Bore (mm),Price per {unit}\n100,3"), None, stated_in({})
    assert read_offers(*named).offers[0].cost_per_m == approx(3 / size)
    stated = saved("Bore (mm),Price\n100,3"), None, stated_in({"catalog_units": f"per=6 {unit}"})
    assert read_offers(*stated).offers[0].cost_per_m == approx(0.5 / size)


@each(METRES_OF_WATER | {"atm": 10})
def test_a_pressure_class_in_a_price_list(saved, unit, size):
    rating = round(200 / size)
    path = saved(f"Bore (mm),Rating ({unit}),Price per m\n100,{rating},3")
    assert read_offers(path, None, stated_in({})).offers[0].rating_m == approx(rating * size)


@each(FILE_FLOWS)
def test_the_flow_units_of_an_epanet_file(saved, unit, size):
    text = "[JUNCTIONS]\nJ 0 0.01\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 10 100 130\n"
    network = load_problem(saved(f"{text}[OPTIONS]\nUnits {unit}\n", "one.inp")).network
    assert 1000 * network.demand_m3_s[0] == approx(0.01 * size, rel=1e-4)  # EPANET rounds them
