"""problem.toml, and the overrides."""

import re
import tomllib
from dataclasses import asdict
from math import inf

import numpy as np
import pytest
from format_1 import (
    FORMAT_1,
    FORMAT_1_CRITERIA,
    FORMAT_1_OTHERS,
    FORMAT_1_PRICES,
    FORMAT_1_SURVEY,
    FORMAT_1_UPGRADES,
)
from inp_samples import CASES, CLEAN, PRICES, as_built, epanet_pressures, varied

from benchmarks.public import PROBLEMS
from wdnlab import evaluate, load_problem
from wdnlab.cli import run
from wdnlab.loading import spec
from wdnlab.loading.load import bundled_problems
from wdnlab.model import InputError
from wdnlab.problem import Tables

# Files in format 1 are in users' hands: this one must always open, and mean the same.


@pytest.fixture
def stated(tmp_path):
    """Saves a problem.toml beside the files that it may name, and loads it."""
    (tmp_path / "prices.csv").write_text(PRICES)
    (tmp_path / "pumps.csv").write_text("pump,a,b,c\n1,0,0,32\n2,0,0,50")
    (tmp_path / "nodes.csv").write_text(
        "node,low (m),high (m),usual (L/s),hose (m3/h),burning (m)\nJ5,15,80,2,36,7"
    )

    def load(text, network=CLEAN, **overrides):
        (tmp_path / "network.inp").write_text(network, encoding="utf-8")
        (tmp_path / "problem.toml").write_bytes(text.encode() if isinstance(text, str) else text)
        return load_problem(tmp_path, **overrides)

    return load


OPEN = "nodes", "columns"  # their keys are checked against the network, or against the table


def keys(table, above=""):
    """Every dotted key of a problem.toml, or of its rules, other than those under OPEN."""
    for key, value in table.items():
        value = value.keys if isinstance(value, Tables) else value
        inner = value if isinstance(value, list) else [value]
        yield above + key
        for part in inner:
            yield from (
                keys(part, f"{above}{key}.") if type(part) is dict and key not in OPEN else ()
            )


def test_the_samples_of_format_1_use_every_key():
    samples = FORMAT_1, FORMAT_1_CRITERIA, FORMAT_1_OTHERS, FORMAT_1_PRICES, FORMAT_1_SURVEY
    used = {key for text in (*samples, FORMAT_1_UPGRADES) for key in keys(tomllib.loads(text))}
    assert used == set(keys(spec.PROBLEM))


def test_format_1_says_how_to_read_the_price_list(stated):
    assert stated(FORMAT_1_PRICES).sizes.cost_per_m.tolist() == [3, 7]


def test_format_1_opens_whole(stated):
    problem = stated(FORMAT_1, varied("[PATTERNS]\n1 1 2"))
    assert (problem.name, problem.description) == ("Everything", "Every key of format 1")
    assert (problem.weight, problem.reference_cost, problem.network.inp.hour) == (0.7, 50_000, 1)
    assert problem.sizes.cost_per_m.tolist() == [6, 9, 14, 25, 40]
    assert (problem.pipe_ids, problem.optional.tolist()) == (("P2", "P3", "P7"), [0, 0, 1])
    night, fire = problem.cases
    assert (night.name, fire.name) == ("night", "fire")
    assert 1000 * night.demand_m3_s == pytest.approx([4, 3.5, 4.5, 3, 2.5])
    assert 1000 * fire.demand_m3_s == pytest.approx([8, 14, 18, 12, 12])
    assert [limit.tolist() for limit in vars(problem.limits).values()] == [
        [[26, 25, 25, 25, 25], [20, 20, 20, 20, 7]],
        [[60, 70, 70, 70, 70], [90, 90, 90, 90, 80]],
        [[0], [0.1]],
        [[1], [3]],
        [[np.inf], [np.inf]],
    ]
    pumping = problem.pumping
    assert (pumping.min_head_m, pumping.max_head_m, pumping.list_outlet) == (5, 40, True)
    assert pumping.energy_cost_per_m == pytest.approx(44_657, rel=1e-4)  # the paper's Table 5
    assert (pumping.heads_m.tolist(), pumping.pumps[0].cost) == ([32], pytest.approx(400))
    swarm = tomllib.loads(FORMAT_1.replace("step_mm = 50", "step_m = 0.05"))["swarm"]
    assert asdict(problem.settings) == swarm
    others = stated(FORMAT_1_OTHERS)
    assert (others.pipe_ids[0], others.pumping.energy_cost_per_m) == ("P2", 12.5)


def test_the_criteria_of_format_1_open_whole(stated):
    problem = stated(FORMAT_1_CRITERIA, varied("[TAGS]\nLINK P2 main"))
    assert [case.name for case in problem.cases] == ["case 1", "fire", "outage", "no demand"]
    assert problem.limits.min_pressure_m[:, 0].tolist() == [0, 10, 5, -np.inf]
    assert (problem.limits.max_headloss_m_km[0], problem.limits.max_pressure_m[3, 0]) == (9, 90)
    assert problem.offers.cost_per_m[1].ravel().tolist() == [np.inf, 18, 28, 50, 80]
    assert problem.model.decisions.allowed[1].tolist() == [False] * 3 + [True] * 3
    assert problem.offers.leader[:3].tolist() == [0, 0, 2]


def test_the_manual_names_every_key_and_its_example_opens(stated):
    manual = (PROBLEMS.parents[1] / "docs" / "problems.md").read_text(encoding="utf-8")
    for page in "standards.md", "upgrades.md":
        manual += (PROBLEMS.parents[1] / "docs" / page).read_text(encoding="utf-8")
    named = set(re.findall(r"`\[*(\w+)\]*`", manual))
    assert {key.split(".")[-1] for key in keys(spec.PROBLEM)} <= named
    example = manual.split("```toml")[1].split("```")[0].replace("catalog.csv", "prices.csv")
    assert stated(example).cases[1].demand_m3_s[4] == pytest.approx(0.018)


@pytest.mark.parametrize("engine", ["builtin", "epanet"])
def test_cases_optional_pipes_and_head_match_epanet(stated, engine):
    problem = stated(FORMAT_1, engine=engine)
    design = evaluate(problem, [0.1, 0.2, 0], 32)
    swaps = ("350 150", "350 100"), ("420 150", "420 200"), ("J5 22 5", "J5 22 12")
    fire = varied("[STATUS]\nP7 Closed", ("R1 65", "R1 97"), *swaps)
    assert design.pressure_m[1] == pytest.approx(epanet_pressures(fire), abs=1e-3)
    assert design.pipe_cost == 350 * 14 + 420 * 40


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_problem_toml_as_notepad_saves_it(stated, encoding):
    text = "name = \"Praça\"\r\nnetwork = '.\\network.inp'\r\nlimits.min_pressure_m = 5\r\n"
    problem = stated(text.encode(encoding))
    assert problem.name == "Praça"
    assert len(problem.notices) == (encoding == "cp1252")


FAULTS = {
    "[limits]\nmin_presure_m = 5": "limits.min_presure_m .*Did you mean min_pressure_m",
    "[limit]": "Did you mean limits",
    "catalogue = 'prices.csv'": "Did you mean catalog",
    "min_pressure_m = 5": r"It belongs under \[limits\]",
    "[limits]\nweight = 1": "It belongs at the top",
    "[[cases]]\nfactor = 2": r"cases\[1\].factor .*Did you mean demand_factor",
    "[cases]\nname = 'a'": r"begin with \[\[cases\]\]",
    "[[cases]]\nname = 'a'\n[[cases]]\nname = 'a'": "two cases are named 'a'",
    "format = 2\nfuture = 1": "format 2.*Upgrade",
    "weight = 0,5": "line 2.*with a point",
    "weight = 1.5": "weight must be a number from 0 to 1",
    "weight = nan": "weight must be a number",
    "weight = true": "weight must be a number",
    "[limits]\nmin_pressure_m = 15 m": "line 3.*number alone",
    "name = Town": "quotation marks",
    "name = “Town”": "straight quotation marks",
    'catalog = "C:\\Users\\prices.csv"': "with / in place",
    "catalog = 'price.csv'": "does not exist. Did you mean .*prices.csv",
    "[limits]\nmin_pressure_m = 50\nmax_pressure_m = 9": "above the maximum",
    "[limits.nodes]\nJ44 = { min_pressure_m = 1 }": "Did you mean J4",
    "[limits.nodes]\nJ4 = 5": "J4 must be a table",
    "[pipes]\nsized = ['P11']": "'P11' is not a pipe.*Did you mean P1",
    "[pipes]\nsized = []": "no pipe to size",
    "[pipes]\nsized = ['P1']\nexisting = ['P2']": "both sized and existing",
    "[pipes]\noptional = ['P7']\nexisting = ['P7']": "existing and optional",
    "[pumping]\nmax_head_m = 9\nyears = 20": "needs energy_cost_per_m, or efficiency",
    "[pumping]\nenergy_cost_per_m = 1": "needs max_head_m",
    "[pumping]\nsource = 'J1'": "unknown source 'J1'.*one of R1",
    "[swarm]\nparticles = 2.5": "whole number",
}


@pytest.mark.parametrize("text", FAULTS)
def test_a_fault_in_problem_toml_is_explained(stated, text):
    with pytest.raises(InputError, match=FAULTS[text]):
        stated(f'network = "network.inp"\n{text}')


def test_overrides_replace_what_is_stated_and_drop_the_reference_cost():
    problem = load_problem("grande-setor", min_pressure=12, max_velocity=2, weight=0.9, head=20)
    assert (
        np.all(problem.limits.min_pressure_m == 12) and problem.limits.max_water_velocity_m_s == 2
    )
    assert np.all(problem.limits.max_pressure_m == inf) and problem.weight == 0.9
    assert problem.pumping.min_head_m == problem.pumping.max_head_m == 20
    assert problem.reference_cost is None and load_problem("grande-setor").reference_cost


def test_an_override_that_does_not_reach_every_case_says_so(stated):
    assert "--min-pressure does not apply" in stated(FORMAT_1, min_pressure=3).notices[-1]


def test_a_bare_network_says_that_it_has_no_minimum_pressure(capsys):
    for options, is_said in ([], True), (["--min-pressure", "0"], False):
        assert run(["evaluate", str(CASES / "clean.inp"), "--json", *options]) == 0
        assert ("No minimum pressure" in capsys.readouterr().err) == is_said


@pytest.mark.parametrize(
    "source, message",
    [
        ("hanio", "Did you mean hanoi"),
        (CASES / "claen.inp", "Did you mean .*clean.inp"),
        (CASES, "has no problem.toml"),
        (CASES.parents[2] / "networks" / "hanoi" / "catalog.csv", "with --catalog"),
        ("x" * 5000, "cannot be read|no problem called"),
    ],
    ids=["name", "file", "folder", "table", "too long"],
)
def test_a_problem_that_is_not_there(source, message):
    with pytest.raises(InputError, match=message):
        load_problem(source)


@pytest.mark.parametrize("name", bundled_problems())
def test_a_bundled_problem_opens_without_a_notice_and_in_epanet(name):
    problem = load_problem(name, head=0 if load_problem(name).pumping else None)
    assert (
        all("exempt" in notice or "people" in notice for notice in problem.notices)
        and np.isfinite(problem.network.xy).all()
    )
    expected = epanet_pressures(problem.network.inp.raw)
    assert as_built(problem).pressure_m[0] == pytest.approx(expected, abs=0.005)


def test_each_public_benchmark_is_a_valid_statement():
    specs = {
        path.stem: spec.checked_table(tomllib.loads(path.read_text()), spec.PROBLEM, "", PROBLEMS)
        for path in PROBLEMS.glob("*.toml")
    }
    assert specs["exeter"]["groups"][0]["name"] == "major-road"
    assert len(specs["new-york"]["pipes"]["optional"]) == 21
    assert len(specs["two-reservoirs"]["cases"]) == 3


def test_when_no_design_can_work_the_nodes_that_fail_are_named(stated, tmp_path, capsys):
    stated('network = "network.inp"\ncatalog = "prices.csv"\nlimits.min_pressure_m = 37.5')
    assert run(["optimize", str(tmp_path), "--method", "paper", "--attempts", "1"]) == 1
    widest = re.sub(r"\d+ 130", "200 130", CLEAN)
    short_m = 37.5 - epanet_pressures(widest)[3]
    assert re.search(rf"node J4: .* {short_m:.2f} under", capsys.readouterr().err)
