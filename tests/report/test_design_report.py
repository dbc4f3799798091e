"""The report is read as a checker reads it, and compared with plain EPANET and a calculator."""

import re
from hashlib import sha256
from html.parser import HTMLParser
from math import log10, pi

import numpy as np
import pytest
from inp_kinds import in_units
from inp_samples import CLEAN, PRICES, problem_of
from plain_epanet import opened
from pytest import approx

from wdnlab import as_built, designed_inp, load_problem, timeline, verify
from wdnlab.cli import run
from wdnlab.features import FEATURES
from wdnlab.loading.spec import FLAGS, PROBLEM
from wdnlab.model import MOST, POSITIVE, Limit, Quantity
from wdnlab.problem import Feature, Flag
from wdnlab.report.drawing.hydraulic_plots import level_plot
from wdnlab.report.drawing.map import network_map
from wdnlab.report.drawing.svg_map import map_sheets
from wdnlab.report.pages.design_report import html_report

TWO_LOOP_M = np.array([457.2, 254, 406.4, 101.6, 406.4, 254, 254, 25.4]) / 1000
TARIFF = "7-23=0.2,23-7=0.08"


class Report(HTMLParser):
    """The sections' headings, the whole text, and each table's rows by its title."""

    def __init__(self, html):
        super().__init__()
        self.sections, self.rows, self.text, self.last = [], {}, "", ""
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, _):
        self.last = ""
        if tag == "tr":
            self.rows.setdefault(self.title, []).append([])

    def handle_data(self, data):
        self.last += data
        self.text += data

    def handle_endtag(self, tag):
        if tag == "h2":
            self.sections.append(self.last)
        elif tag == "h3":
            self.title = self.last
        elif tag in ("td", "th"):
            self.rows[self.title][-1].append(self.last)

    def table(self, title):
        headers, *rows = next(rows for name, rows in self.rows.items() if name.startswith(title))
        names = [header.split(" (")[0] for header in headers]
        return [dict(zip(names, row, strict=True)) for row in rows]


def figure(text):
    return float(re.search(r"-?[\d.]+", text.replace(",", ""))[0])


def reported(problem, diameter_m=None):
    design = verify(problem, problem.own_diameter_m if diameter_m is None else diameter_m)
    problem, design = as_built(problem, design)
    return Report(html_report(problem, design)), problem, design


def assert_adds_up(report, loss_of, metres=1.0):
    nodes = {row["Node"]: row for row in report.table("Nodes")}
    unbalanced = {name: figure(row["Demand"]) for name, row in nodes.items()}
    for link in report.table("Links"):
        flow, loss = figure(link["Flow"]), figure(link["Head loss"])
        unbalanced[link["From"]] += flow
        unbalanced[link["To"]] -= flow
        heads = [figure(nodes[link[end]]["Head"]) for end in ("From", "To")]
        assert loss == approx(heads[0] - heads[1], abs=0.002)
        if link["Length"] != "-" and "closed" not in link["Kind"]:
            assert loss == approx(np.sign(flow) * loss_of(link), rel=0.003, abs=0.002)
    assert max(map(abs, unbalanced.values())) < 0.03
    for row in nodes.values():
        depth = figure(row["Head"]) - figure(row["Elevation"])
        assert figure(row["Pressure"]) * metres == approx(depth, rel=1e-4, abs=0.003)


def hazen_williams(link):
    length, c, flow = (abs(figure(link[name])) for name in ("Length", "C", "Flow"))
    bore = figure(link["Diameter"]) / 1000
    return 10.667 * length * (flow / 1000) ** 1.852 / (c**1.852 * bore**4.871)


def test_the_tables_are_the_named_step_of_plain_epanet():
    report, problem, design = reported(load_problem("hilltown", days=0))
    hours, minutes = map(
        int, re.search(r"demand \(normal flow, at (\d+):(\d+)", report.text).groups()
    )
    with opened(designed_inp(problem, design)) as en:
        while round(en.time("runH") / 60) < 60 * hours + minutes:
            en.time("nextH")
        for table, kind, column, code in (
            ("Nodes", "node", "Head", 10),
            ("Nodes", "node", "Demand", 9),
            ("Nodes", "node", "Pressure", 11),
            ("Links", "link", "Flow", 8),
        ):
            for row in report.table(table):
                at = en.get(f"{kind}index", row[kind.title()].encode())
                assert figure(row[column]) == approx(en.get(f"{kind}value", at, code), abs=0.003)
    assert hours > 0
    assert_adds_up(report, hazen_williams)


def test_a_fire_is_the_named_state_and_each_limit_has_its_critical_case():
    criteria = {"fire_flow": 40, "hydrants": ["7"], "max_velocity": 1.5, "max_pressure": 70}
    report, *_ = reported(load_problem("two-loop", **criteria, fire_pressure=29), TWO_LOOP_M)
    assert "Heads and flows: fire at 7" in report.sections
    assert_adds_up(report, hazen_williams)
    demands = {row["Node"]: figure(row["Demand"]) for row in report.table("Nodes, in this")}
    assert demands["7"] == approx(200 / 3.6 + 40, abs=0.01)
    rows = {(row["Limit"], row["When"]): row for row in report.table("The critical case")}
    fastest = rows["Maximum velocity", "normal flow"]
    speed = 1120 / 3600 / (pi / 4 * 0.4572**2)
    assert (fastest["Where"], fastest["Required"]) == ("pipe 1", "≤ 1.50 m/s")
    assert fastest["Margin"] == f"✗ {1.5 - speed:.3f} m/s"
    assert rows["Minimum pressure", "normal flow"]["Where"] == "node 6"
    assert rows["Minimum pressure", "fire at 7"]["Required"] == "≥ 29.00 m"
    assert rows["Maximum pressure", "normal flow"]["Where"] == "node 2"


def test_darcy_weisbach_in_us_units_adds_up_with_the_stated_factors():
    report, *_ = reported(problem_of(in_units("GPM", "D-W", 0.5)))
    foot, inch, gpm, psi = (
        figure(re.search(rf"1 {unit} = (\S+)", report.text)[1].split("e")[0])
        for unit in ("ft", "in", "gpm", "psi")
    )
    viscosity = float(re.search(r"Re = v D / (\S+)\.", report.text)[1])

    def darcy_weisbach(link):
        bore = figure(link["Diameter"]) * inch
        speed = abs(figure(link["Flow"])) * gpm * 1e-5 / (pi / 4 * bore**2)
        inner = figure(link["ε"]) / 1000 / (3.7 * bore) + 5.74 / (speed * bore / viscosity) ** 0.9
        friction = 0.25 / log10(inner) ** 2 * figure(link["Length"]) * foot / bore
        return (friction + figure(link["K"])) * speed**2 / (2 * 9.815) / foot

    assert_adds_up(report, darcy_weisbach, psi)


def test_a_new_limit_and_its_option_appear_with_no_code(monkeypatch):
    def sizes(_, design):
        steps = np.diff(np.sort(design.diameter_m)) > 0
        return 1.0 + steps.sum(axis=-1, keepdims=True)

    limit = Limit("most kinds", Quantity("sizes", "design", "number", in_design=sizes), MOST, 6)
    monkeypatch.setitem(FEATURES, "kinds", Feature(lambda _, model: model.with_limit(limit)))
    problem = load_problem("two-loop")
    design = verify(problem, TWO_LOOP_M)
    monkeypatch.setitem(FLAGS, "kinds", Flag("kinds", "kinds", POSITIVE, "N", "So many."))
    monkeypatch.setitem(PROBLEM, "kinds", POSITIVE)
    problem.spec["kinds"] = 6
    report = Report(html_report(problem, design))
    assert ["--kinds", "6", "So many."] in report.rows["Stated criteria and options"]
    row = ["Maximum kinds", "the design", "-", "5", "≤ 6", "✓ 1"]
    assert row in report.rows["The critical case of each limit"]


def test_the_report_repeats_each_stated_figure():
    options = {"min_pressure": 30, "max_velocity": 2.5, "fire_flow": 15, "max_headloss": 40}
    problem = load_problem("two-loop", **options)
    report = Report(html_report(problem, verify(problem, TWO_LOOP_M)))
    stated = {row[0]: row[1] for row in report.rows["Stated criteria and options"]}
    figures = [stated["--" + name.replace("_", "-")] for name in options]
    assert figures == ["30.00 m", "2.50 m/s", "15.00 L/s", "40.00 m/km"]


def test_the_verdict_comes_first_and_the_energy_cost_can_be_worked_out(tmp_path, monkeypatch):
    line = f"evaluate hilltown --growth 1.1 --years 10 --tariff {TARIFF} --report r.html"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["bin/wdnlab", *line.split()])
    assert run(line.split()) == 0
    report = Report((tmp_path / "r.html").read_text("utf-8"))
    assert report.sections[:2] == ["Verdict", "Design basis"]
    for words in f"wdnlab {line}", "growth factor is 1.1", "Surge", "Water quality", "C is 130":
        assert words in report.text
    checksums = {sha256(x.read_bytes()).hexdigest()[:16] for x in load_problem("hilltown").inputs}
    assert {row["SHA-256 begins with"] for row in report.table("Input files")} == checksums
    assert {"Intake", "Hilltop"} <= {row["Junction"] for row in report.table("Junctions that")}
    prices = [(row["Time of day"], row["Pump Pump"]) for row in report.table("Tariff")]
    assert prices == [("0:00 to 7:00", "0.08"), ("7:00 to 23:00", "0.2"), ("23:00 to 0:00", "0.08")]
    steps = report.table("Each step")
    day = sum(figure(x["Energy"]) * (0.2 if 7 <= figure(x["Time"]) < 23 else 0.08) for x in steps)
    assert sum(figure(step["Cost"]) for step in steps) == approx(day, abs=0.1)
    worth = sum(1.06**year / 1.12 ** (year + 1) for year in range(10))
    assert f"= {worth:.5f}" in report.text
    energy = figure(report.text.split("Energy cost", 1)[-1][:20])
    assert energy == approx(day * 365 * worth, rel=1e-3)


def test_every_tank_level_is_above_the_bottom():
    report, problem, design = reported(load_problem("hilltown", days=0))
    with opened(designed_inp(problem, design)) as en:
        tank, levels = en.get("nodeindex", b"Tank"), []
        while not levels or en.time("nextH"):
            en.time("runH")
            levels.append(en.get("nodevalue", tank, 10) - en.get("nodevalue", tank, 0))
    assert level_plot(problem.model, timeline(problem, design)).series[0].y == approx(
        levels, abs=1e-3
    )
    listed = [figure(step["Level in Tank"]) for step in report.table("Each step")]
    assert listed == approx(levels, abs=0.006)
    (summary,) = report.table("Tank levels above the bottom")
    critical = {row["Limit"]: figure(row["Value"]) for row in report.table("The critical case")[1:]}
    assert figure(summary["Lowest"]) == approx(min(levels), abs=0.006)
    assert critical["Minimum level"] == approx(min(levels[1:]), abs=0.006)
    assert critical["Final level"] == approx(levels[-1], abs=0.006)


def test_the_works_come_first_and_stand_out(tmp_path):
    choices = ",".join(["keep", "duplicate 200", "replace 300", *["keep"] * 10])
    line = ["evaluate", "hilltown", "--upgrade", "replace,duplicate", "--diameters", choices]
    assert run([*line, "--report", str(tmp_path / "r.html")]) == 0
    html = (tmp_path / "r.html").read_text("utf-8")
    report = Report(html)
    assert report.sections[:3] == ["Verdict", "Design basis", "What is to be done"]
    works = [row["Work"] for row in report.table("Works")]
    assert works == ["lay 200 mm beside 2", "replace 250 by 300 mm"]
    assert re.findall(r'<path d="[^"]*" class="(\w+)" stroke-width', html) == [
        "duplicate",
        "replace",
    ]
    assert_adds_up(report, hazen_williams)


def test_the_terminal_lists_the_works_of_an_extension_first(tmp_path, capsys):
    (tmp_path / "town.inp").write_text(CLEAN)
    (tmp_path / "prices.csv").write_text(PRICES)
    toml = 'network = "town.inp"\ncatalog = "prices.csv"\npipes.sized = ["P7"]'
    (tmp_path / "problem.toml").write_text(toml)
    assert run(["evaluate", str(tmp_path), "--diameters", "100"]) == 0
    works, _ = capsys.readouterr().out.split("Pipes", 1)
    assert works.startswith("Works") and re.search(r"P7 +lay 100 mm +310", works)
    assert "P1" not in works


@pytest.mark.parametrize("goal", [[], ["--goal-head", "20"]])
def test_pareto_reports_the_design_that_it_saves(goal, tmp_path):
    files = "--report", str(tmp_path / "r.html"), "--out", str(tmp_path / "r.inp")
    assert run(["pareto", "grande-setor", *goal, *files]) == 0
    report = Report((tmp_path / "r.html").read_text("utf-8"))
    with opened((tmp_path / "r.inp").read_bytes()) as en:
        en.time("runH")
        pressures = [figure(row["Pressure"]) for row in report.table("Nodes")[:-1]]
        assert pressures == approx(en.pressures_m(), abs=0.01)
    point = re.search(r"This report is for point (\d+)", report.text)[1]
    row = next(row for row in report.table("The front") if row["Point"] == point)
    assert ("◆" if goal else "★") in row[""] and f"Total cost{row['Total cost']}" in report.text


def test_the_sheets_of_a_large_network_label_every_pipe_once():
    side = range(12)
    junctions = [f"J{x}_{y} 0 0.1" for x in side for y in side]
    places = [f"J{x}_{y} {x} {y}" for x in side for y in side]
    pipes = [f"A{x}_{y} J{x}_{y} J{x + 1}_{y} 100 150 130" for x in side[:-1] for y in side]
    pipes += [f"B{x}_{y} J{x}_{y} J{x}_{y + 1} 100 150 130" for x in side for y in side[:-1]]
    pipes += ["Main R J0_0 100 150 130"]
    lines = ["[JUNCTIONS]", *junctions, "[RESERVOIRS]", "R 50", "[PIPES]", *pipes]
    lines += ["[COORDINATES]", *places, "R -1 0", "[OPTIONS]", "Units LPS"]
    problem = problem_of("\n".join(lines))
    _, *sheets = map_sheets(network_map(problem.model, verify(problem, problem.own_diameter_m)))
    labels = [text for sheet in sheets for look, text in sheet.labels if "pipe" in look["class"]]
    assert sorted(labels) == sorted(f"{pipe.split()[0]}: 150" for pipe in pipes)
