"""What is written: the designed network, the bill and the report."""

import csv
import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from inp_kinds import DAY, ONLY_EPANET, P7, PLAIN, SAVED, SOLVED, in_units
from inp_samples import CASES, CLEAN, PRICES, as_built, epanet_pressures, problem_of, varied

from wdnlab import designed_inp, evaluate, load_problem
from wdnlab.cli import run
from wdnlab.files.outputs.writing import csv_text, write_atomic
from wdnlab.model import InputError, Pumping
from wdnlab.problem import Catalogue
from wdnlab.report.designs.bill import bill_of_materials
from wdnlab.report.designs.criteria import ReportDetails
from wdnlab.report.pages.design_report import html_report

EVERY_KIND = (
    {name: (CASES / name).read_bytes() for name in SOLVED}
    | PLAIN
    | SAVED
    | {f"{lack} {n}": text for lack in ONLY_EPANET for n, text in enumerate(ONLY_EPANET[lack])}
    | {flow: in_units(flow, "D-W", 0.5) for flow in ("CMS", "MGD", "CMD")}
)
HOSTILE = ("[red]x", "=1+1", "<b>", "<script>a&b", "@[/]")
TABLE_16_MM = [609.6, 254, 152.4, 457.2, 152.4, 152.4, 355.6, 254, 254, 254, 152.4]


def widened(problem):
    design = evaluate(problem, problem.network.diameter_m[problem.sized] + 0.0123)
    assert design.feasible
    return design


def as_epanet_solves(problem, design):
    found = epanet_pressures(designed_inp(problem, design))
    return design.pressure_m[0] == pytest.approx(found, abs=0.01)


@pytest.mark.parametrize("kind", EVERY_KIND)
def test_a_saved_design_opens_in_epanet_whatever_the_input(kind):
    problem = problem_of(EVERY_KIND[kind])
    assert as_epanet_solves(problem, widened(problem))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_saving_changes_only_what_the_design_chooses(encoding):
    text = varied(
        "[COORDINATES]\nJ1\t1.50\t2 ;praça\n[TAGS]\nLINK P2 old",
        ("P2 J1 J2 350 150 130 0 Open", " P2\tJ1\tJ2\t350.0\t150\t130.0\t;ligação, 150 mm"),
    ).replace("\n", "\r\n")
    problem = problem_of(text.encode(encoding))
    design = evaluate(problem, np.array([200, 152.4, 150, 100, 100, 100, 75]) / 1000)
    assert designed_inp(problem, design) == text.replace("\t150\t", "\t152.4\t").encode(encoding)


def test_a_design_is_saved_in_the_file_s_own_units_with_the_roughness_of_its_size():
    sizes = Catalogue(np.array([0.254]), np.ones(1), roughness=np.array([0.0003048]))
    problem = replace(problem_of(in_units("GPM", "D-W", 0.5)), catalogue=sizes)
    saved = designed_inp(problem, evaluate(problem, np.full(7, 0.254))).decode()
    assert [row.split()[4:6] for row in saved.splitlines() if row[:1] == "P"] == [["10", "1"]] * 7


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        varied("[PATTERNS]\nH 1.1 0.9", ("R1 65", "R1 65 H")),
        (CASES / "tank_overflow_column.inp").read_text(),
        in_units("GPM", "H-W", 120),
    ],
    ids=["reservoir", "with a pattern", "tank", "in feet"],
)
def test_the_pumping_head_is_saved_into_the_source(text):
    problem = replace(problem_of(text), pumping=Pumping(0, 1.0, 0, 50))
    design = evaluate(problem, problem.network.diameter_m, 12.5)
    assert design.pressure_m[0] == pytest.approx(np.add(epanet_pressures(text), 12.5), abs=0.01)
    assert as_epanet_solves(problem, design)


@pytest.mark.parametrize("diameter_m", [0, 0.15])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        varied("", (P7, "P7 J4 J5 310 75 130")),
        varied("", (P7, "P7 J4 J5 310 75 130 Closed")),
        varied("", (P7, "P7 J4 J5 310 75 130 0 CV")),
        varied("[STATUS]\nP7 Closed"),
        varied("[CONTROLS]\nLINK P7 OPEN AT TIME 0"),
    ],
    ids=["open", "short row", "closed", "check valve", "status", "control"],
)
def test_an_optional_pipe_is_saved_open_if_built_and_closed_if_not(text, diameter_m):
    problem = replace(problem_of(text), sized=np.array([6]), optional=np.array([True]))
    design = evaluate(problem, [diameter_m])
    assert (design.flow_m3_s[0, 6] > 0) == (diameter_m > 0)
    assert as_epanet_solves(problem, design)


def test_a_saved_head_is_not_counted_twice(tmp_path):
    problem = load_problem("grande-setor")
    design = evaluate(problem, np.array([619.6, 299.8, 252, 299.8, 518, 252, 204.2, 204.2]) / 1000)
    for path in problem.inputs:
        (tmp_path / path.name).write_bytes(path.read_bytes())
    (tmp_path / "network.inp").write_bytes(designed_inp(problem, design))
    again = load_problem(tmp_path)
    assert evaluate(again, again.own_diameter_m).head_m == pytest.approx(design.head_m, abs=1e-6)
    assert designed_inp(again, design).count(b"pumping head") == 1


def test_a_design_for_another_hour_is_saved_to_start_there():
    problem = problem_of(varied(DAY + "[CONTROLS]\nLINK P7 CLOSED AT TIME 1"), "peak")
    assert as_epanet_solves(problem, widened(problem))


def test_a_design_that_epanet_does_not_confirm_is_not_saved():
    problem = problem_of(CLEAN)
    design = as_built(problem)
    with pytest.raises(InputError, match="not saved"):
        designed_inp(problem, design._replace(pressure_m=design.pressure_m + 0.02))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def test_the_bill_of_the_paper_s_design():
    problem = load_problem("network2", pump=4)
    rows = rows_of(
        csv_text(*bill_of_materials(problem, evaluate(problem, np.divide(TABLE_16_MM, 1000))))
    )
    assert ",".join(rows[0].values()) == "size,,,,4,152.4,10000.0,42.0,420000.0"
    assert ",".join(rows[7].values()) == "pipe,1,1,2,1,609.6,2500.0,252.6,631500.0"
    for item in "size", "total", "pipe":
        assert sum(float(row["cost"]) for row in rows if row["item"] == item) == 2_509_000


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_shows_costs_map_margins_and_convergence():
    problem = load_problem("network2", pump=4)
    design = evaluate(problem, np.divide(TABLE_16_MM, 1000))
    page = Page(html_report(problem, design, ReportDetails([(35, 5e6), (900, 4.1e6)])))
    assert {"2,509,000.00", "4,095,257.84", "✓ all met", "Pipe 1: 609.6 mm"} <= set(page.texts)
    assert (page.tags.count("path"), page.tags.count("circle")) == (11 + 2, 8)  # and a reservoir
    assert [link[:18] for link in page.links] == ["data:image/svg+xml"] * 3


def test_hostile_ids_stay_text_everywhere(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    swaps = [(f"{kind}{n}", name) for kind in "JP" for n, name in enumerate(HOSTILE, 1)]
    (tmp_path / "[b]&.inp").write_text(varied("", *swaps))
    (tmp_path / "prices.csv").write_text(PRICES)
    files = "--catalog prices.csv --out x.inp --bill x.csv --report x.html"
    assert run(f"evaluate [b]&.inp --min-pressure 99 {files}".split()) == 0
    printed, page = capsys.readouterr().out, Page((tmp_path / "x.html").read_text(encoding="utf-8"))
    assert all(printed.count(name) == 2 and name in page.texts for name in HOSTILE)
    assert "[b]&" in printed and "[b]&" in page.texts and not {"b", "script"} & set(page.tags)
    rows = rows_of((tmp_path / "x.csv").read_text(encoding="utf-8"))
    assert [row["id"] for row in rows[-7:-2]] == ["[red]x", "'=1+1", *HOSTILE[2:4], "'@[/]"]
    assert epanet_pressures((tmp_path / "x.inp").read_bytes())[0] == pytest.approx(
        42.8828, abs=1e-3
    )


def test_an_output_never_replaces_an_input(tmp_path, capsys):
    network, prices = tmp_path / "town.inp", tmp_path / "prices.csv"
    network.write_text(CLEAN)
    prices.write_text(PRICES)
    (tmp_path / "twin.inp").hardlink_to(network)
    for option, name in ("--out", "town.inp"), ("--out", "twin.inp"), ("--bill", "prices.csv"):
        line = ["evaluate", network, "--catalog", prices, option, tmp_path / name]
        assert run(list(map(str, line))) == 2 and "input files" in capsys.readouterr().err
    assert (network.read_text(), prices.read_text()) == (CLEAN, PRICES)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "x.inp"
    write_atomic(path, "old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_atomic(path, "new")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
