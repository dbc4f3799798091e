"""Tanks' volumes and pumps' hours, judged by plain EPANET."""

import json
from itertools import product
from math import pi

import numpy as np
import pytest
from format_1 import FORMAT_1_UPGRADES
from plain_epanet import opened
from pytest import approx
from quick_set import slow_except

from wdnlab import InputError, designed_inp, evaluate, load_problem, optimize, pwf, to_wntr, verify
from wdnlab.cli import run
from wdnlab.features.pump_hours import pump_spells
from wdnlab.files.designs import read_design
from wdnlab.files.saved_pipes import named_option
from wdnlab.report.designs.violations import list_violations

TOWN = """[JUNCTIONS]
A 0 0
B 5 12 Day
[RESERVOIRS]
R 0
[TANKS]
T 30 2 0.5 4.5 {width} 0
[PIPES]
P1 A B 500 200 130
P2 B T 200 200 130
[PUMPS]
U R A HEAD Lift
[CURVES]
Lift {flow} 38
[PATTERNS]
Day 0.3 0.3 1.7 1.7 1.4 0.6
[TIMES]
Duration {hours}:00
Pattern Timestep 4:00
Start ClockTime {clock}
{more}
[OPTIONS]
Units LPS
[END]
"""
WHOLE_DAY = 'network = "town.inp"\nhour = "all"\n'
VOLUMES = {100: 9000, 200: 14000, 300: 18000, 500: 25000}


def town(folder, width=6, flow=11, hours=24, clock="0:00", more=""):
    text = TOWN.format(width=width, flow=flow, hours=hours, clock=clock, more=more)
    (folder / "town.inp").write_text(text)
    rows = "".join(f"{volume},{cost}\n" for volume, cost in VOLUMES.items())
    (folder / "tanks.csv").write_text(f"volume_m3,cost\n{rows}")
    return folder / "town.inp"


def values_of(problem, words):
    """The design of a problem with one decision, from the name of its option."""
    return problem.model.decisions.values(np.array([named_option(problem.model, 0, words, "")]))


def simulated(text, hours=None):
    """At each step: the time in hours, B's pressure, the last tank's level, and the pump's kW."""
    with opened(text) as en:
        if hours:
            en.do("settimeparam", 0, hours * 3600)
        rows, step = [], 1
        tank, pump = en.get("count", 0), en.get("count", 2)
        while step:
            hour = en.time("runH") / 3600
            level_m = en.get("nodevalue", tank, 10) - en.get("nodevalue", tank, 0)
            rows.append((hour, en.pressures_m()[1], level_m, en.get("linkvalue", pump, 13)))
            step = en.time("nextH")
    return np.array(rows).T


def bill(text, prices):
    """The cost of a simulation, by the minute. `prices` has one for each of its hours."""
    hour, _, _, kw = simulated(text)
    minutes = (np.arange(round(60 * hour[-1])) + 0.5) / 60
    return (
        kw[np.searchsorted(hour, minutes) - 1] * np.array(prices)[minutes.astype(int)]
    ).sum() / 60


@pytest.mark.parametrize("reserve_m3", [0, 60])
def test_the_tank_is_the_cheapest_that_trying_each_volume_finds(tmp_path, reserve_m3):
    def lasts(volume_m3):
        width = (volume_m3 / pi) ** 0.5
        _, pressure_m, level_m, _ = simulated(town(tmp_path, width).read_text(), 168)
        return pressure_m.min() >= 20 and (level_m.min() - 0.5) * volume_m3 / 4 > reserve_m3 + 1

    expected = min(volume for volume in VOLUMES if lasts(volume))
    town(tmp_path)
    keys = f"{WHOLE_DAY}limits.min_pressure_m = 20\ntanks.reserve_m3 = {reserve_m3}"
    (tmp_path / "problem.toml").write_text(keys)
    problem = load_problem(tmp_path, tank_prices=tmp_path / "tanks.csv")
    best = optimize(problem).best
    assert expected > 100 and best.total_cost == best.tank_cost == VOLUMES[expected]
    with opened(designed_inp(problem, best)) as en:
        assert pi / 4 * en.get("nodevalue", 4, 17) ** 2 * 4 == approx(expected)


def test_a_sized_tank_must_not_become_empty_later_in_the_week(tmp_path):
    problem = load_problem(town(tmp_path, width=14), tank_prices=tmp_path / "tanks.csv")
    faults = list_violations(problem.model, verify(problem, values_of(problem, "replace 100")))
    assert ("least level", "the 7-day check") in [(each.name, each.case) for each in faults]


@pytest.mark.parametrize(("more_m3", "cases"), [(-1, []), (1, ["the 7-day check"])])
def test_the_fire_reserve_must_last_the_week(tmp_path, more_m3, cases):
    """The pump is a little too weak, so the tank is at its lowest on the last day."""
    path = town(tmp_path, width=(500 / pi) ** 0.5, flow=10)
    hour, _, level_m, _ = simulated(path.read_text(), 168)
    stored_m3 = (level_m - 0.5) * 500 / 4
    reserve_m3 = stored_m3.min() + more_m3
    assert 0 < reserve_m3 < stored_m3[hour <= 24].min()
    town(tmp_path, flow=10)
    (tmp_path / "problem.toml").write_text(f"{WHOLE_DAY}tanks.reserve_m3 = {reserve_m3}")
    problem = load_problem(tmp_path, tank_prices=tmp_path / "tanks.csv", days=7)
    faults = list_violations(problem.model, verify(problem, values_of(problem, "replace 500")))
    assert [each.case for each in faults if each.name == "reserve"] == cases


def test_a_tank_that_serves_is_kept_at_no_cost(tmp_path, capsys):
    command = [str(town(tmp_path, width=14)), f"--tank-prices={tmp_path / 'tanks.csv'}", "--json"]
    assert run(["optimize", *command]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["tanks"]["T"]["action"], result["total_cost"]) == ("keep", 0)
    assert result["tanks"]["T"]["volume_m3"] == approx(pi * 49 * 4)


SITE = """network = "town.inp"
hour = "all"
limits.min_pressure_m = 24
tanks = { prices = "tanks.csv", cost_per_m = 100 }
[[tank_sites]]
nodes = ["A", "B"]
min_height_m = 20
max_height_m = 32
height_step_m = 4
depth_m = 4
cost = 50
"""


def with_sites(folder, keys=""):
    text = (
        town(folder)
        .read_text()
        .replace("T 30 2 0.5 4.5 6 0\n", "")
        .replace("P2 B T 200 200 130\n", "")
    )
    (folder / "town.inp").write_text(text)
    (folder / "problem.toml").write_text(SITE + keys)
    return load_problem(folder)


def test_a_new_tank_is_the_best_of_every_site_volume_and_height(tmp_path):
    problem = with_sites(tmp_path)
    assert problem.decision_ids == ("A-tank", "B-tank", "A-tank top", "B-tank top")
    widths, tops = [(volume / pi) ** 0.5 for volume in VOLUMES], [24, 28, 32, 36]
    every = [
        [width * at, width * (1 - at), top, top] for at, width, top in product([0, 1], widths, tops)
    ]
    designs = evaluate(problem, every)
    best = optimize(problem).best
    assert best.total_cost == approx(designs.total_cost[designs.feasible].min())
    saved = designed_inp(problem, best)
    _, pressure_m, level_m, _ = simulated(saved, 168)
    assert saved.count(b"-riser") == 1 and pressure_m.min() >= 24 and level_m.min() > 0.009
    with opened(saved) as en:
        volume_m3 = round(pi * en.get("nodevalue", 4, 17) ** 2)
        height_m = en.get("nodevalue", 4, 0) - 5 * (b"B-riser" in saved)
    assert best.tank_cost == approx(VOLUMES[volume_m3] + 50 + 100 * height_m)


def test_a_fire_that_lasts_drains_the_tank_from_its_reserve(tmp_path):
    town(tmp_path)
    keys = WHOLE_DAY + 'tanks = { prices = "tanks.csv", reserve_m3 = 72 }\n[[cases]]\nhours = 2\n'
    keys += 'closed = ["U"]\ntanks = "lowest"\ndemand_factor = 0\nnodes.B.extra_demand_l_s = '
    for flow_l_s, is_feasible in (9.9, True), (10.1, False):  # 72 m3 is 10 L/s for two hours
        (tmp_path / "problem.toml").write_text(keys + str(flow_l_s))
        problem = load_problem(tmp_path)
        design = verify(problem, values_of(problem, "replace 500"))
        assert design.feasible == is_feasible
    assert {each.case for each in list_violations(problem.model, design)} == {"case 1"}


def test_the_papers_reservoir_has_a_price(tmp_path):
    town(tmp_path)
    plain = load_problem("grande-setor")
    priced = load_problem("grande-setor", tank_prices=tmp_path / "tanks.csv")
    one, other = (evaluate(each, [plain.sizes.diameter_m[-1]] * 8, 20) for each in (plain, priced))
    assert other.total_cost - one.total_cost == approx(9000) == other.tank_cost


PRICES = [0.05, 0.3, 0.3, 0.1, 0.3, 0.05, 0.2, 0.3]


@pytest.mark.parametrize("starts", slow_except([1, 2], quick=[1]))
def test_the_schedule_is_the_cheapest_of_all(tmp_path, capsys, starts):
    path = town(tmp_path, 8, flow=9, hours=8, clock="3:00")
    costs = []
    for is_on in product([0, 1], repeat=8):
        if sum(on > is_on[hour - 1] for hour, on in enumerate(is_on)) <= starts:
            rows = "".join(f"LINK U {on} AT TIME {hour}\n" for hour, on in enumerate(is_on))
            text = path.read_text().replace("[END]", f"[CONTROLS]\n{rows}[END]")
            _, pressure_m, level_m, _ = simulated(text)
            if pressure_m.min() >= 20 and level_m.min() > 0.501 and level_m[-1] >= 2:
                costs.append(bill(text, PRICES))
    tariff = ",".join(map(str, [9, 9, 9, *PRICES, *[9] * 13]))
    command = [str(path), "--tariff", tariff, f"--max-starts={starts}", "--min-pressure=20"]
    assert run(["schedule", *command, "--json", f"--out={tmp_path / 'new.inp'}"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["energy_cost"] == approx(min(costs), abs=0.006) != approx(max(costs), abs=0.1)
    assert bill((tmp_path / "new.inp").read_text(), PRICES) == approx(min(costs))
    assert result["own_energy_cost"] == approx(bill(path.read_text(), PRICES), abs=0.006)
    assert result["starts"]["U"] <= starts and len(result["schedule"]["U"]) == 8
    assert run(["evaluate", *command, f"--diameters={tmp_path / 'new.inp'}", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["schedule"] == result["schedule"]


OWN = """[CONTROLS]
LINK U CLOSED IF NODE T ABOVE 4
LINK P1 OPEN AT TIME 3
[RULES]
RULE 1
IF TANK T LEVEL BELOW 1
THEN PUMP U STATUS IS OPEN
AND PIPE P2 STATUS IS OPEN
RULE 2
IF TANK T LEVEL ABOVE 3
THEN PUMP U STATUS IS CLOSED
PRIORITY 2
[STATUS]
U Closed
[ENERGY]
Global Price 2
Global Pattern Day"""


def test_the_pumps_own_controls_go_and_the_others_stay(tmp_path):
    problem = load_problem(town(tmp_path, 14, flow=25, more=OWN), max_starts=2, days=0)
    is_on = np.isin(np.arange(24), [0, 1, 2, 3, 9, 10, 11, 12, 13, 14, 15, 16])
    design = verify(problem, is_on * 1.0)
    saved = designed_inp(problem, design)
    hour, _, _, kw = simulated(saved)
    assert ((kw > 0) == is_on[hour.astype(int) % 24]).all()
    with opened(saved) as en:
        assert (en.get("count", 5), en.get("count", 6)) == (5, 1)
    day = bill(saved, np.repeat([0.6, 0.6, 3.4, 3.4, 2.8, 1.2], 4))
    assert design.energy_cost == approx(day * 365 * pwf(0.12, 0.06, 20), rel=1e-4)
    assert len(to_wntr(problem, design).control_name_list) == 6
    too_many = verify(problem, np.arange(24) % 8 < 4)
    assert "pump U: it starts 3 times a day, but the maximum is 2" in map(
        str, list_violations(problem.model, too_many)
    )


def test_a_pumps_hours_are_times_of_day_when_the_file_starts_at_6(tmp_path):
    problem = load_problem(town(tmp_path, 14, flow=25, clock="6 AM"), max_starts=2, days=0)
    assert problem.decision_ids[::9] == ("U 06:00", "U 15:00", "U 00:00")
    is_on = np.isin(np.arange(24), [1, 2, 3, 16, 17, 18, 19])  # in hours from the start
    design = verify(problem, is_on * 1.0)
    saved = designed_inp(problem, design)
    hour, _, _, kw = simulated(saved)
    assert ((kw > 0) == is_on[hour.astype(int) % 24]).all()
    assert evaluate(problem, is_on * 1.0).extremes.pump_kwh == approx(bill(saved, [1] * 24), 1e-3)
    assert [each.words for each in pump_spells(problem.model, design)] == ["7:00-10:00, 22:00-2:00"]
    (tmp_path / "saved.inp").write_bytes(saved)
    read = read_design(problem.model, tmp_path / "saved.inp")
    assert read.choices.tolist() == design.choices.tolist()


@pytest.mark.slow
def test_optimize_chooses_the_hours_with_the_pipes(tmp_path):
    (tmp_path / "pipes.csv").write_text("diameter_mm,cost_per_m\n100,30\n150,55\n200,90\n")
    keys = {"catalog": tmp_path / "pipes.csv", "min_pressure": 20, "tariff": "8-20=0.4,20-8=0.05"}
    path = town(
        tmp_path,
        16,
        flow=30,
        more="[CONTROLS]\nLINK U CLOSED IF NODE T ABOVE 3\nLINK U OPEN IF NODE T BELOW 2.5",
    )
    by_level = optimize(load_problem(path, days=0, **keys), budget=400).best
    problem = load_problem(path, days=0, max_starts=1, **keys)
    best = optimize(problem, budget=5000).best
    day = bill(designed_inp(problem, best), [0.05] * 8 + [0.4] * 12 + [0.05] * 4)
    assert best.energy_cost == approx(day * 365 * pwf(0.12, 0.06, 20), rel=1e-3)
    assert best.total_cost < 0.9 * by_level.total_cost
    assert optimize(problem, "paper", budget=300).evaluations == 300


@pytest.mark.parametrize(
    "tariff",
    [
        "7-23=0.2,23-7=0.08",
        "07:00-23:00 = 0.2; 23:00-07:00 = 0.08",
        "7=0.2,23=0.08",
        "7-23=0,2;23-7=0,08",
        "rows.csv",
    ]
    + [" ".join(["0.08"] * 7 + ["0.2"] * 16 + ["0.08"]), [0.08] * 7 + [0.2] * 16 + [0.08]],
)
def test_a_tariff_may_be_typed_in_several_ways(tmp_path, monkeypatch, tariff):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rows.csv").write_text("Hour;Price per kWh\n0;0,08\n7;0,2\n23;0,08\n")
    problem = load_problem(town(tmp_path, clock="6 AM"), tariff=tariff)
    assert problem.tariff.at(3600 * np.array([0, 1, 16, 17]))[:, 0].tolist() == [
        0.08,
        0.2,
        0.2,
        0.08,
    ]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tariff": "7-23=0.2"}, "no price at 0:00"),
        ({"tariff": "7-23=0.2,22-7=0.1"}, "two prices at 22:00"),
        ({"tariff": "0.1,0.2"}, "has 2 prices"),
        ({"tariff": "0,1 " * 24}, "has 48 prices"),
        ({"tariff": "night=0.1"}, "cannot be read"),
        ({"tariff": "file"}, "no price under"),
        ({"tariff": "1", "price_per_kwh": 1}, "Give one"),
        ({"max_starts": 1, "hour": "peak"}, "--hour all"),
        ({"tank_prices": "tanks.csv", "hour": "peak"}, "--hour all"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, monkeypatch, keys, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        load_problem(town(tmp_path), **keys)


def test_a_flat_price_in_the_file_counts_only_if_it_is_asked_for(tmp_path):
    path = town(tmp_path, more="[ENERGY]\nGlobal Price 0.3")
    assert not load_problem(path).pays_for_energy
    asked, typed = (
        load_problem(path, **keys) for keys in ({"tariff": "file"}, {"price_per_kwh": 0.3})
    )
    one, other = (evaluate(each, each.own_diameter_m).energy_cost for each in (asked, typed))
    assert one == approx(other) != 0


def test_the_keys_for_a_town_that_exists_open_whole(tmp_path):
    town(tmp_path).rename(tmp_path / "network.inp")
    (tmp_path / "lining.csv").write_text("diameter_mm,cost_per_m,roughness\n200,9,145\n")
    (tmp_path / "problem.toml").write_text(FORMAT_1_UPGRADES)
    problem = load_problem(tmp_path)
    table = problem.model.decisions
    assert problem.decision_ids[:6] == ("P1", "P2", "T", "B-tank", "B-tank top", "U 00:00")
    assert table.allowed.sum(axis=1)[:6].tolist() == [2, 2, 4, 5, 3, 2]
    assert table.options.value[4, table.allowed[4]].tolist() == [24, 29, 34]
    assert table.prices()[3, -1] == 25_200
    network = problem.network
    assert (network.schedule.step_s, network.start_level_m.tolist()) == (1800, approx([2, 3]))
    assert (network.length_m[2], network.diameter_m[2]) == approx((25, 0.15))
    assert network.demand_m3_s.sum() == approx(0.012 * 0.3 * 1.2)


def test_a_stored_problem_or_study_does_not_gain_the_files_tariff(tmp_path, capsys):
    path = town(tmp_path, 14, more="[ENERGY]\nGlobal Price 2\nGlobal Pattern Day")
    (tmp_path / "problem.toml").write_text(WHOLE_DAY)
    assert load_problem(path).pays_for_energy and not load_problem(tmp_path).pays_for_energy
    (tmp_path / "pipes.csv").write_text("diameter_mm,cost_per_m\n150,55\n200,90\n")
    study = [
        "study",
        str(path),
        f"--catalog={tmp_path / 'pipes.csv'}",
        "--budget=30",
        "--workers=1",
    ]
    study += [f"--csv={tmp_path / 'study.csv'}"]
    assert run([*study, "--seeds=1", "--price-per-kwh=0", "--days=0"]) == 0
    assert run([*study, "--seeds=2"]) == 0
    assert "started with no price for energy" in capsys.readouterr().err


def test_a_schedule_says_what_it_leaves_out_and_what_it_takes_in(tmp_path, capsys):
    path = town(tmp_path, 14, hours=12, more="[STATUS]\nU Closed")
    problem = load_problem(path, max_starts=1)
    notices = " ".join(problem.notices)
    assert not problem.week and "closes pump U" in notices
    assert "hours for less than a day" in problem.model.relaxed[-1].reason
    assert run(["schedule", str(path), "--min-pressure=60", "--time-limit=0.2"]) == 1
    said = capsys.readouterr().err
    assert "With every pump on" in said and "diameters" not in said
