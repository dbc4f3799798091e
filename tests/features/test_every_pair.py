"""Every pair of features, on a tiny random scheme, against brute force and a plain EPANET loop."""

import json
from itertools import combinations, islice, product

import numpy as np
import pytest
from plain_epanet import opened
from pytest import approx
from towns import plain_run

import wdnlab
from wdnlab.cli import run
from wdnlab.evaluation import evaluate
from wdnlab.features import FEATURES
from wdnlab.model import InputError, Laying
from wdnlab.search.abilities import CHAINS, can
from wdnlab.search.chains import chain_bounds
from wdnlab.verification import verify

LEAST_M, FIRE_M, OUTAGE_M, STATIC_M, FIRE_L_S, TANK_PRICE, GROWTH = 10, 4, 5, 62, 1.5, 900, 1.4
SIZES_MM = 40, 63, 100
HOURS, DAYS = 3, 0.5
DEMAND_MULTIPLIER = INITIAL_STATUS = 4  # EPANET's codes

# How a problem.toml asks for each feature. Pressure classes come with the price list.
ASKED = {
    "tariffs": 'energy.tariff = "0-2=0.005,2-24=0.03"',
    "groups": 'groups = [{pipes = ["P2", "P3"], same_size = true}]',
    "upgrades": 'upgrade = ["duplicate"]',
    "fires": f"fire = {{flow_l_s = {FIRE_L_S}, min_pressure_m = {FIRE_M}}}",
    "outages": f"outages = {{min_pressure_m = {OUTAGE_M}}}",
    "static_pressure": f"limits.max_static_pressure_m = {STATIC_M}",
    "week": f"days = {DAYS}",
    "classes": "",
    "tanks": 'tanks.prices = "tanks.csv"',
    "growth": f"growth = {GROWTH}",
    "pump_hours": "schedule.max_starts = 1",
    "split_pipes": "split_pipes = true",
    "break_pressure_tanks": f"break_pressure_tank = {TANK_PRICE}",
    "buildable": "max_sizes = 2",
}
NEED_A_DAY = {"tariffs", "week", "tanks", "pump_hours"}
EVENTS = {"fires", "outages"}


def may_be_refused(names):
    """As the table in the manual says."""
    if names == {"week", "pump_hours"}:  # hours for less than a day cannot go on for days
        return True
    is_steady = not names & NEED_A_DAY
    is_old = "upgrades" in names
    return bool(names & {"split_pipes", "break_pressure_tanks"} and (is_old or not is_steady)) or (
        is_old and "groups" in names
    )


def network(rng, has_day, has_loop):
    """Three pipes down a hill. A day has a pump before them, and a tank beside the first node."""
    ground_m = np.sort(rng.uniform(40, 75, 3))[::-1]
    demand_l_s = rng.uniform(0.3, 1.2, 3)
    junctions = [f"J{n + 1} {ground_m[n]:.1f} {demand_l_s[n]:.2f} Day" for n in range(3)]
    ends = [("T" if has_day else "R", "J1"), ("J1", "J2"), (rng.choice(["J1", "J2"]), "J3")]
    if has_loop:
        ends[2:] = [("J2", "J3"), ("J1", "J3")]
    pipes = [f"P{n + 1} {a} {b} {rng.integers(200, 1200)} 50 110" for n, (a, b) in enumerate(ends)]
    sections = {"JUNCTIONS": junctions, "RESERVOIRS": ["R 100"], "TANKS": [], "PIPES": pipes}
    sections["PATTERNS"] = ["Day 1"]
    if has_day:
        sections["RESERVOIRS"] = ["R 70"]
        sections["TANKS"] = ["T 95 2 0.2 5 5 0"]
        sections["PUMPS"] = ["U R T HEAD C"]
        sections["CURVES"] = [f"C {1.6 * demand_l_s.sum():.2f} 28"]
        sections["PATTERNS"] = ["Day 0.6 1.3 1.1"]
        sections["TIMES"] = [f"Duration {HOURS}"]
    sections["OPTIONS"] = ["Units LPS"]
    return "".join(f"[{name}]\n" + "\n".join([*rows, ""]) for name, rows in sections.items())


def write_scheme(folder, rng, names):
    has_loop = "outages" in names or (not names & NEED_A_DAY and rng.random() < 0.4)
    if "break_pressure_tanks" in names or ("split_pipes" in names and names & EVENTS):
        has_loop = False
    (folder / "network.inp").write_text(network(rng, names & NEED_A_DAY, has_loop))
    classes = [(45, 1), (100, 1.9)] if "classes" in names else [("", 1)]
    rows = [
        f"{mm},{0.02 * mm**1.6 * factor * rng.uniform(0.9, 1.1):.2f},140,{rating}"
        for mm, (rating, factor) in product(SIZES_MM, classes)
    ]
    header = "bore_mm,cost_per_m,C," + ("class_m" if "classes" in names else "")
    (folder / "prices.csv").write_text("\n".join([header, *rows]))
    (folder / "tanks.csv").write_text("volume_m3,cost\n30,3000\n100,7000\n")
    toml = [
        'network = "network.inp"',
        'catalog = "prices.csv"',
        f"limits.min_pressure_m = {LEAST_M}",
    ]
    if names & NEED_A_DAY:
        toml.append('hour = "all"')
    if names & NEED_A_DAY and "tariffs" not in names:
        toml.append("energy.price_per_kwh = 0.01")
    (folder / "problem.toml").write_text("\n".join([*toml, *(ASKED[x] for x in sorted(names))]))


def every_design(model):
    """The choices of all the designs. Pipes that share a size take the same option."""
    table = model.decisions
    leaders = np.unique(table.rows.leader)
    choices = np.array(list(product(*map(np.flatnonzero, table.options.exists[leaders]))))
    return choices[:, leaders.searchsorted(table.rows.leader)]


def least_cost(model, names):
    """By trying every design in whole pipes; infinite if none is feasible."""
    table, choices, best = model.decisions, every_design(model), np.inf
    designs = evaluate(model, choices, mends=False)
    for at in np.argsort(np.where(designs.feasible, designs.total_cost, np.inf))[:3]:
        design = verify(model, choices[at])
        best = min(best, design.total_cost) if design.feasible else best
    if "break_pressure_tanks" not in names:
        return best
    lowest = table.of(table.options.price, choices).min(axis=-1) @ table.rows.length_m
    for at, pipes in product(np.argsort(lowest), [(1,), (2,), (1, 2)]):
        if lowest[at] + TANK_PRICE * len(pipes) < best:
            lengths = {x: ((table.rows.length_m[x],), (choices[at, x],)) for x in pipes}
            layings = {x: Laying(*lengths[x], has_tank=True) for x in pipes}
            design = verify(model, choices[at], layings=layings)
            best = min(best, design.total_cost) if design.feasible else best
    return best


def customers_pressures(saved, change):
    """At time 0, after a change that is made through EPANET's toolkit."""
    with opened(saved) as en:
        change(en)
        en.do("initH", 10)
        en.time("runH")
        pressure_m = en.pressures_m()
        return [pressure_m[en.get("nodeindex", name) - 1] for name in (b"J1", b"J2", b"J3")]


def check_in_epanet(saved, names):
    """The saved file keeps each limit that the features stand for."""
    day = plain_run(saved, 24 * DAYS if "week" in names and "pump_hours" not in names else None)
    assert day.pressure_m[:, day.is_customer].min() >= LEAST_M - 1e-3
    growth = GROWTH if "growth" in names else 1
    with opened(saved) as en:
        links = range(1, en.get("count", 2) + 1)
        pipes = [link for link in links if en.get("linktype", link) == 1]
        bores_mm = {round(en.get("linkvalue", link, 0)) for link in pipes}
        assert en.get("option", DEMAND_MULTIPLIER) == approx(growth)
    if day.above_empty_m.size:
        assert day.above_empty_m.min() > 0
    assert bores_mm <= {*SIZES_MM, 50 * ("upgrades" in names)}
    if "buildable" in names:
        assert len(bores_mm & {*SIZES_MM}) <= 2
    if "fires" in names:
        for hydrant in (b"J1", b"J2", b"J3"):

            def fire(en, name=hydrant):
                en.do("adddemand", en.get("nodeindex", name), FIRE_L_S / growth, b"", b"")

            assert min(customers_pressures(saved, fire)) >= FIRE_M - 1e-2
    if "outages" in names and b"P4" in saved:
        for pipe in (b"P2", b"P3", b"P4"):

            def close(en, name=pipe):
                en.do("setlinkvalue", en.get("linkindex", name), INITIAL_STATUS, 0.0)

            assert min(customers_pressures(saved, close)) >= OUTAGE_M - 1e-2
    if "static_pressure" in names:
        assert (
            max(customers_pressures(saved, lambda en: en.do("setoption", DEMAND_MULTIPLIER, 1e-6)))
            <= STATIC_M
        )


def test_every_feature_is_tried():
    assert ASKED.keys() == FEATURES.keys()


PAIRS = [
    pytest.param(seed, names, marks=[pytest.mark.slow] if seed % 4 else [])
    for seed, names in enumerate(combinations(FEATURES, 2))
]


@pytest.mark.parametrize(("seed", "names"), PAIRS, ids=str)
def test_a_pair_of_features(seed, names, tmp_path, capfd):
    names = set(names)
    write_scheme(tmp_path, np.random.default_rng(seed), names)
    try:
        problem = wdnlab.load_problem(tmp_path)
        proof = wdnlab.prove(problem, time_limit_s=0.3)
    except InputError:
        assert may_be_refused(names)
        return
    optimum = least_cost(problem.model, names)
    assert proof.lower_bound <= optimum + 1e-3
    if can(CHAINS, problem.model):  # `prove` does not need it for so small a network
        bound = max(islice(chain_bounds(problem.model, has_time_limit=False), 10), default=0)
        assert problem.model.comparable_cost(bound) <= optimum
    if proof.proved:
        found = proof.best.total_cost if proof.best else np.inf
        assert found <= optimum + 1e-3 and (found == approx(optimum) or "split_pipes" in names)
    if not proof.best:
        return
    saved = wdnlab.designed_inp(problem, proof.best)
    check_in_epanet(saved, names)
    again = wdnlab.verify(problem, proof)
    assert again.feasible and again.total_cost == approx(proof.best.total_cost)
    (tmp_path / "saved.inp").write_bytes(saved)
    design, bill = ["--diameters", f"{tmp_path}/saved.inp"], f"{tmp_path}/bill.csv"
    for more in ([*design, "--bill", bill], ["--diameters", bill]):
        capfd.readouterr()
        assert run(["evaluate", str(tmp_path), "--json", *more]) == 0
        read = json.loads(capfd.readouterr().out)
        assert read["feasible"] and read["total_cost"] == approx(again.total_cost, abs=0.006)
