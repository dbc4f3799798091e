"""The command line's contract: keys, streams, exit statuses and messages."""

import json
from importlib.metadata import version
from itertools import islice

import pytest
from pytest import approx

from wdnlab.cli import run
from wdnlab.search import pipeline

KEYS = (
    "feasible violations pipe_cost energy_cost total_cost pump_cost head_m pump "
    "diameter_mm flow_l_s velocity_m_s pressure_m"
)
TABLE_16 = "609.6,254,152.4,457.2,152.4,152.4,355.6,254,254,254,152.4"


@pytest.fixture
def wdnlab(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, which it must leave empty."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        status, (out, err) = run(line.split()), capsys.readouterr()
        assert not list(tmp_path.iterdir())
        return status, json.loads(out) if "--json" in line and out else out, err

    return call


def test_list(wdnlab):
    _, result, _ = wdnlab("list --json")
    pipes = {row["name"]: row["pipes"] for row in result["problems"]}
    assert pipes == {
        "network2": 11,
        "grande-setor": 8,
        "two-loop": 8,
        "hanoi": 34,
        "hilltown": 13,
        "pipeline": 2,
        "one-loop": 4,
        "village": 9,
    }


def test_the_version(wdnlab):
    assert wdnlab("--version")[:2] == (0, f"wdnlab {version('wdnlab')}\n")


def test_evaluate_gives_tables_15_and_16(wdnlab):
    status, design, _ = wdnlab(f"evaluate network2 --pump 4 --diameters {TABLE_16} --json")
    assert status == 0
    assert set(KEYS.split()) <= design.keys()
    assert (design["feasible"], design["pump"], design["pipe_cost"]) == (True, 4, 2_509_000)
    assert design["total_cost"] + design["pump_cost"] == approx(5_505_785.79, abs=6)
    assert design["pressure_m"]["1"] == 48.48
    assert design["flow_l_s"]["1"] == approx(1000 / 3.6)
    assert design["diameter_mm"]["4"] == 457.2


def test_an_infeasible_design_is_evaluated_with_its_margins(wdnlab):
    status, out, _ = wdnlab(f"evaluate network2 --pump 4 --diameters {TABLE_16} --min-pressure 31")
    assert status == 0
    assert "✗ -0.43" in out
    assert "1 violated" in out


def test_what_does_not_apply_is_null(wdnlab):
    _, design, _ = wdnlab("prove two-loop --json")
    assert [design[key] for key in ("energy_cost", "pump_cost", "head_m", "pump")] == [None] * 4
    assert (design["proved"], design["lower_bound"], design["total_cost"]) == (True, 419e3, 419e3)


def test_optimize_repeats_itself_and_evaluate_agrees(wdnlab):
    line = "optimize network2 --method paper --attempts 5 --seed 9 --json"
    (status, design, _), (_, again, _) = wdnlab(line), wdnlab(line)
    assert (status, design["seed"], design["evaluations"]) == (0, 9, 5 * 35 * 46)
    assert design == again
    diameters = ",".join(map(str, design["diameter_mm"].values()))
    _, check, _ = wdnlab(
        f"evaluate network2 --pump {design['pump']} --diameters {diameters} --json"
    )
    assert (check["feasible"], check["total_cost"]) == (True, design["total_cost"])


def test_the_default_method_is_hybrid_and_says_which_options_it_ignores(wdnlab):
    status, design, err = wdnlab("optimize two-loop --attempts 3 --time-limit 0.2 --json")
    assert (status, design["method"]) == (0, "hybrid")
    assert "only --method paper uses --attempts" in err


@pytest.mark.parametrize("command", ["optimize", "optimize --method paper --attempts 2", "prove"])
def test_no_feasible_design_is_status_1_and_names_the_node(wdnlab, command):
    status, design, err = wdnlab(f"{command} network2 --pump 3 --json")
    assert (status, design["feasible"], design["total_cost"]) == (1, False, None)
    assert "node 2: 29.11 m is 0.89 under" in err


def test_it_says_when_gravity_alone_serves(wdnlab):
    _, _, err = wdnlab("optimize grande-setor --method paper --attempts 1 --min-pressure 10")
    assert "gravity alone" in err


def test_ctrl_c_gives_the_best_so_far(wdnlab, monkeypatch):
    real = pipeline.search

    def interrupted(*arguments):
        yield from islice(real(*arguments), 30)
        raise KeyboardInterrupt

    monkeypatch.setattr(pipeline, "search", interrupted)
    status, design, err = wdnlab("optimize two-loop --json")
    assert (status, design["feasible"], "Interrupted" in err) == (0, True, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("optimize netwrok2", "Did you mean network2?"),
        ("optimise network2", "optimize"),
        ("optimize network2 --weight 1.5", "--weight must be a number from 0 to 1"),
        ("optimize network2 --weight nan", "--weight"),
        ("optimize network2 --pump 11", "no pump 11"),
        ("optimize network2 --pump 4 --head 50", "--head"),
        ("optimize hanoi --pump 2", "pump"),
        ("optimize network2 --attempts 0", "--attempts"),
        ("optimize network2 --seed -1", "--seed"),
        ("optimize network2 --time-limit 0", "--time-limit"),
        ("optimize network2 --method magic", "hybrid"),
        ("optimize network2 --min-pressure 50 --max-pressure 40", "pressure"),
        ("optimize network2 --out nowhere/x.inp", "no folder"),
        ("evaluate network2 --diameters 100,200", "11 pipes"),
        ("evaluate two-loop --diameters 1,2,3,4,5,6,7,wide", "pipe 8"),
        ("study hanoi --vary inetria=1", "Did you mean inertia?"),
        ("study hanoi --vary particles=0", "--particles"),
        ("study hanoi --vary method=magic", "no method 'magic'"),
        ("study hanoi --plot box.pdf", "PNG or SVG"),
    ],
)
def test_bad_input_is_one_line_and_status_2(wdnlab, line, words):
    status, out, err = wdnlab(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
