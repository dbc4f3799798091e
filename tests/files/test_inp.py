"""EPANET files are read as EPANET reads them, and what people really save is mended."""

import re
from dataclasses import replace

import pytest
from inp_kinds import (
    ACCENTED,
    DAY,
    EXPECTED,
    FLOWS,
    ONLY_EPANET,
    P7,
    PLAIN,
    SAVED,
    SOLVED,
    US_FLOWS,
    VALVED,
    in_units,
)
from inp_samples import (
    CASES,
    CLEAN,
    CLEAN_PRESSURE_M,
    as_built,
    epanet_pressures,
    pressures,
    problem_of,
    varied,
)

from wdnlab import evaluate, load_problem
from wdnlab.files.inp import lines
from wdnlab.hydraulics.toolkit import version
from wdnlab.model import InputError


def near(expected, tolerance=1e-3):
    return pytest.approx(expected, abs=tolerance)


def as_in_22(text):
    """For a judge that is EPANET 2.3, the same network without the words that changed meaning."""
    if version() < 20300:
        return text
    text = text.replace("[DEMANDS]\nMultiply", "Demand Multiplier")
    if version() == 20305:  # it reads a pump's kW as 1.34 times as much
        text = text.replace("POWER 15", f"POWER {15 * 0.7457}")
    return text.replace("Specific Gravity 1.2\n", "").replace("prv 42", "prv 35")


def notices(text, hour=None):
    return " ".join(problem_of(text, hour).network.notices)


@pytest.mark.parametrize("name", SOLVED)
def test_case_gives_its_pressures_on_each_engine_that_takes_it(name):
    needs_epanet = load_problem(CASES / name).network.needs_epanet
    for engine in ["epanet"] if needs_epanet else ["epanet", "builtin"]:
        problem = load_problem(CASES / name, engine=engine)
        found = zip(problem.network.junction_ids, as_built(problem).pressure_m[0], strict=True)
        assert dict(found) == near(EXPECTED[name]["pressure_m"])


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - SOLVED))
def test_case_is_refused_with_its_line(name):
    with pytest.raises(
        InputError, match=rf"{name}: line \d+: .*{EXPECTED[name]['refusal_mentions']}"
    ):
        load_problem(CASES / name)


def test_every_case_has_an_answer():
    assert {path.name for path in CASES.glob("*.inp")} == set(EXPECTED)


@pytest.mark.parametrize("formula, roughness", [("H-W", 120), ("D-W", 0.5), ("C-M", 0.011)])
@pytest.mark.parametrize("flow", sorted((FLOWS | US_FLOWS).keys() - {"CMS"}))
def test_any_units_and_formula_match_epanet(flow, formula, roughness):
    text = in_units(flow, formula, roughness)
    expected = near(epanet_pressures(text), 1e-4)
    assert pressures(text, engine="epanet") == expected
    assert formula == "C-M" or pressures(text, engine="builtin") == expected
    assert problem_of(text).network.demand_m3_s.sum() == pytest.approx(0.031, rel=1e-4)


@pytest.mark.parametrize("engine", ["builtin", "epanet"])
@pytest.mark.parametrize("kind", PLAIN)
def test_plain_network_matches_epanet(kind, engine):
    assert pressures(PLAIN[kind], engine=engine) == near(epanet_pressures(as_in_22(PLAIN[kind])))


@pytest.mark.parametrize("engine", ["builtin", "epanet"])
def test_the_default_pattern_does_not_scale_the_extra_demand_of_a_case(engine):
    problem = problem_of(varied("[PATTERNS]\n1 0.5"), engine=engine)
    doubled = problem.cases[0]._replace(demand_m3_s=2 * problem.network.demand_m3_s)
    assert as_built(replace(problem, cases=(doubled,))).pressure_m[0] == near(CLEAN_PRESSURE_M)


@pytest.mark.parametrize("lack", ONLY_EPANET)
def test_what_our_solver_lacks_goes_to_epanet(lack):
    for text in ONLY_EPANET[lack]:
        converged = text.replace("H-W", "H-W\nAccuracy 1e-5")
        assert pressures(text) == near(epanet_pressures(as_in_22(converged)))
        with pytest.raises(InputError, match=lack):
            pressures(text, engine="builtin")


@pytest.mark.parametrize("kind", SAVED)
def test_file_as_people_save_it(kind):
    assert pressures(SAVED[kind]) == near(CLEAN_PRESSURE_M)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-be"])
def test_accents_survive_in_ids_and_paths(tmp_path, encoding):
    path = tmp_path / "São João" / "rede nº 2.INP"
    path.parent.mkdir()
    path.write_bytes(ACCENTED.encode(encoding))
    assert load_problem(path).network.junction_ids[3] == "Estação"


def test_cubic_metres_a_second_are_converted_wherever_a_flow_stands():
    def text(flow):
        devices = "[EMITTERS]\nJ4 {}\n[VALVES]\nV J2 J5 100 FCV {}\n[DEMANDS]\nJ3 {}\n[END]"
        flows = (value * FLOWS[flow] for value in (0.3, 2, 11))
        return in_units(flow, "H-W", 120).replace("[END]", devices.format(*flows))

    assert pressures(text("CMS")) == near(epanet_pressures(text("LPS")))


@pytest.mark.parametrize("unit, setting", [("BAR", 3.4306), ("FEET", 114.829), ("PSI", 49.756)])
def test_pressure_units_of_epanet_23_set_a_valve_to_35_m(unit, setting):
    more = f"Backflow Allowed YES\nPressure {unit}\n[VALVES]\nV J3 J6 100 PRV {setting} 0"
    assert pressures(varied(more, *VALVED, (P7, "")))[5] == near(35)


def test_a_pattern_on_one_long_line_keeps_its_end():
    text = varied("[PATTERNS]\n1 " + "0.5 " * 95 + "1\n[TIMES]\nPattern Timestep 0:15")
    assert problem_of(text, "peak").network.inp.hour == 23.75
    assert pressures(text, "peak") == near(CLEAN_PRESSURE_M)


@pytest.mark.parametrize(
    "text, said",
    [
        ("Exercise 3\n" + CLEAN, r"ignored text above the first section \(line 1\)"),
        (varied("Demand Model PDA"), "demand-driven"),
        (varied("Segments 100\nColour Red"), r"'Colour Red' in \[OPTIONS\]"),
        (varied("[COORDINATES]\nJ9 1 2"), r"\[COORDINATES\] of nodes that are not"),
        (varied("", ("Units LPS", "")), "GPM"),
        (varied("", ("24 7", "24,5 7")), "commas"),
        (CLEAN + "[DEMANDS]\nJ1 5", r"below \[END\]"),
        (ACCENTED.encode("cp1252"), "Western European"),
        (varied(DAY), r"33% of its peak \(hour 2\).*--hour all"),
        (varied(DAY, ("Duration 12", "")), r"Duration of 0.*--duration 24.*--hour peak"),
    ],
)
def test_what_was_ignored_or_assumed_is_said(text, said):
    assert re.search(said, notices(text))


def test_a_clean_file_earns_no_notice():
    assert notices(CLEAN) == notices(varied("[PATTERNS]\n1 1.5 1.5")) == ""


@pytest.mark.parametrize("hour", [0, 1, 2.5, 3, 5, 7, 9])
def test_an_hour_is_as_epanet_finds_it_on_the_way(hour):
    text = varied(
        DAY + "Pattern Start 1:30\nHydraulic Timestep 0:30\nStart ClockTime 10 PM\n[CONTROLS]\n"
        "LINK P7 OPEN AT TIME 5\nLINK P7 CLOSED AT TIME 2\nLINK P4 CLOSED AT CLOCKTIME 4 AM",
        ("J2 24 7", "J2 24 7 K"),
        ("R1 65", "R1 65 H\n[PATTERNS]\nH 1 1.05"),
    )
    assert pressures(text, hour) == near(epanet_pressures(text, hour))


@pytest.mark.parametrize("hour, at", [("peak", 2), ("PEAK", 2), ("1.5", 1.5), ("1:30", 1.5)])
def test_the_hour_as_users_write_it(tmp_path, hour, at):
    (tmp_path / "town.inp").write_text(varied(DAY))
    assert load_problem(tmp_path / "town.inp", hour=hour).network.inp.hour == at


@pytest.mark.parametrize("hour", ["noon", -1, "nan", "1:99", 1e9])
def test_an_impossible_hour_is_refused(hour):
    with pytest.raises(InputError, match="hour.* must be"):
        load_problem(CASES / "clean.inp", hour=hour)


REFUSED = {  # the message, and the file
    "line 21: pipe 'P7': node 'J55' is not defined. Did you mean J5": ("J4 J5", "J4 J55"),
    "line 6: junction 'J2': pattern 'K' is not defined": ("24 7", "24 7 K"),
    "line 6: junction 'J1': this ID is already in use": ("J2 24", "J1 24"),
    "line 10: junction 'J6'.* not connected": ("J5 22 5", "J5 22 5\nJ6 20 1"),
    "line 5: .*through closed links": ("200 130 0 Open", "200 130 0 Closed"),
    "line 15: '1,400' could be 1400 or 1.400": ("400", "1,400"),
    "line 15: .*comma": ("400", "1,400.5"),
    "line 6: .*comma": ("J2 24 7", "J2,24,7"),
    "line 15: .*'4OO' is not a number": ("400", "4OO"),
    "line 15: .*'nan' is not a number": ("400", "nan"),
    "line 15: .*'400m' is not a number": ("400", "400m"),
    "line 15: .*'-200'": ("400 200", "400 -200"),
    "line 15: .*roughness": ("200 130", "200 0"),
    "line 15: .*A row in this section has the form": ("400 200 130 0 Open", "400"),
    "line 21: .*same node": ("J4 J5", "J4 J4"),
    "line 25: .*Use one of: LPS": ("LPS", "L/s"),
    "line 25: .*Did you mean UNITS": ("Units", "Unidades"),
    "line 26: .*Did you mean HEADLOSS": ("Headloss", "Hedloss"),
    r"line 14: .*Write \[PIPES\]": ("[PIPES]", "[PIPS]"),
    "no source of water": ("[RESERVOIRS]", "[JUNCTIONS]"),
    "line 30: .*leakage": ("[END]", "[LEAKAGE]\nP1 1.5 0"),
    "line 30: 'PRIORITY' .*is alone on its line": ("[END]", "[RULES]\nPRIORITY"),
    "line 30: valve 'V'.*A row in this section has the form": (
        "[END]",
        "[VALVES]\nV J2 J3 100 GPV",
    ),
    "line 30: .*PCV": ("[END]", "[VALVES]\nV J2 J3 100 PCV 50"),
    "line 30: .*link 'P9' is not defined": ("[END]", "[STATUS]\nP9 Closed"),
    "line 30: .*node 'J9' is not defined": ("[END]", "[DEMANDS]\nJ9 4"),
    "line 30: .*curve 'C' is not defined": ("[END]", "[PUMPS]\nB R1 J1 HEAD C"),
    "line 30: .*head must fall": ("[END]", "[PUMPS]\nB R1 J1 HEAD C\n[CURVES]\nC 1 5\nC 2 6"),
    "line 33: .*must rise": ("[END]", "[PUMPS]\nB R1 J1 HEAD C\n[CURVES]\nC 9 5\nC 2 4"),
    "line 30: .*minimum <= initial": ("[END]", "[TANKS]\nT 9 7 0 5 9\n[PIPES]\nP8 T J1 9 99 99"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_fault_is_named_with_its_line(message):
    with pytest.raises(InputError, match=message):
        problem_of(varied("", REFUSED[message]))


@pytest.mark.parametrize("raw", [b"", b"<EPANET2>\x00\x01\x02", b"diameter,cost\n100,5\n"])
def test_a_file_of_another_kind_is_refused(raw):
    with pytest.raises(InputError, match="not an EPANET network"):
        problem_of(raw)


def test_a_network_beyond_the_size_limit_is_refused():
    pipes = "".join(f"X{pipe} J1 J2 1 1 1\n" for pipe in range(lines.MAX_ELEMENTS - 6))
    with pytest.raises(InputError, match="over 100,000 links"):
        problem_of(varied("[PIPES]\n" + pipes))


def test_a_solve_does_not_depend_on_the_one_before():
    problem = problem_of(varied("", (" 0 Open", " 3 Open")), engine="epanet")
    own = problem.network.diameter_m
    first, _, again = evaluate(problem, [own, own / 9, own]).pressure_m
    assert first.tolist() == again.tolist()


def test_solving_leaves_no_files_and_prints_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert pressures(varied("Demand Multiplier 50"), engine="epanet").max() < 0
    with pytest.raises(InputError):
        problem_of(varied("", ("400", "x")))
    assert not list(tmp_path.iterdir()) and capfd.readouterr() == ("", "")
