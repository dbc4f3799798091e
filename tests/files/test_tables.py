"""Price lists, node tables and pump tables, as spreadsheets save them."""

from math import inf

import pytest
from inp_samples import CASES
from openpyxl import Workbook

from wdnlab import load_problem
from wdnlab.model import InputError

METRIC, US, DARCY = (CASES / f"{name}.inp" for name in ("clean", "no_units_line", "dw_si"))
DIAMETER_M, COST_PER_M = [0.1016, 0.1524, 1.2192], [47.5, 63.8, 1234.5]


@pytest.fixture
def table(tmp_path):
    """Saves text, bytes, or rows of a workbook, and gives the path."""

    def save(content, *more_sheets):
        if isinstance(content, list):
            book = Workbook()
            for rows in content, *more_sheets:
                sheet = book.create_sheet()
                for row in rows:
                    sheet.append(row)
            book.save(tmp_path / "table.xlsx")
            return tmp_path / "table.xlsx"
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


BRAZILIAN = "Diâmetro (mm);Preço (R$/m)\n101,6;R$ 47,50\n152,4;R$ 63,80\n1.219,2;R$ 1.234,50\n"
PRICE_LISTS = {
    "plain": "diameter_mm,cost_per_m\n101.6,47.5\n152.4,63.8\n1219.2,1234.5",
    "any order": "Price/m,Material,Diameter (mm)\n1234.5,DI,1219.2\n47.5,PVC,101.6\n63.8,PVC,152.4",
    "title and gaps": "Pipe prices by diameter,,\n,,\n,D [mm],Cost [$/m]\n,101.6,47.5\n\n"
    ",152.4,63.8\n,1219.2,1234.5\n,,\nPrices include laying,,",
    "dollars": 'Size (in),Unit cost ($/m)\n4,$47.50\n6,$63.80\n48,"$1,234.50"',
    "inches and feet": "diameter_in\tcost_per_ft\n4\t14.478\n6\t19.44624\n48\t376.2756",
    "units in cells": 'Diameter,Price\n4",47.5/m\n6",63.8/m\n48",1234.5/m',
    "units on a second row": "Diameter;Cost\nm;EUR/m\n0,1016;47,5\n0,1524;63,8\n1,2192;1 234,5",
    "Brazilian": BRAZILIAN,
    "Brazilian, from Excel": BRAZILIAN.replace("\n", "\r\n").encode("cp1252"),
    "Unicode text": BRAZILIAN.replace(";", "\t").encode("utf-16"),
    "separator hint": "\ufeffsep=;\n" + BRAZILIAN,
    "Spanish": 'Diámetro (pulg),Costo por metro\n4,"47,50 €"\n6,"63,80 €"\n48,"1.234,50 €"',
    "bore beside nominal": "DN,OD (mm),Internal diameter (mm),Cost/m\n100,110,101.6,47.5\n"
    "150,160,152.4,63.8\n1200,1255,1219.2,1234.5",
    "Markdown": "| d (mm) | cost/m |\n|---|---|\n| 101.6 | 47.5 |\n|152.4|63.8|\n|1219.2|1234.5|",
    "spaces": "diameter_mm  cost_per_m\n101.6  47.5\n152.4  63.8\n1219.2 1234.5",
    "a repeated row": "diameter_mm,cost_per_m\n101.6,47.5\n152.4,63.8\n152.4,63.8\n1219.2,1234.5",
    "workbook": [["Prices"], [], [None, "Ø (in)", "Custo (R$/m)"], [None, 4, 47.5]]
    + [[None, "6", "63,80"], [None, 48, 1234.5]],
}


@pytest.mark.parametrize("kind", PRICE_LISTS)
def test_price_list(table, kind):
    sizes = load_problem(METRIC, catalog=table(PRICE_LISTS[kind])).catalogue
    assert sizes.diameter_m == pytest.approx(DIAMETER_M)
    assert sizes.cost_per_m == pytest.approx(COST_PER_M)
    assert sizes.roughness is None


@pytest.mark.parametrize(
    "network, heading, cell, roughness",
    [
        (METRIC, "Hazen-Williams C", 145, 145),
        (METRIC, "C", 90, 90),
        (METRIC, "C value", 90, 90),
        (METRIC, "Rugosidade", 140, 140),
    ]
    + [(DARCY, "Roughness (mm)", 0.0025, 2.5e-6)],
)
def test_roughness_comes_with_the_size(table, network, heading, cell, roughness):
    path = table(f"diameter_mm,cost_per_m,{heading}\n100,5,{cell}")
    assert load_problem(network, catalog=path).catalogue.roughness == pytest.approx([roughness])


def test_a_unit_left_out_is_assumed_aloud_and_only_where_it_is_safe(table):
    path = table("Diameter,Cost\n100,5\n200,9")
    problem = load_problem(METRIC, catalog=path, min_pressure=10)
    assert problem.catalogue.diameter_m.tolist() == [0.1, 0.2]
    assert "read as (mm)" in problem.notices[2] and "read as (per m)" in problem.notices[1]
    with pytest.raises(InputError, match="unit of column 'Cost' is not clear"):
        load_problem(US, catalog=path)


HEADER = "diameter_mm,cost_per_m\n"
BAD_PRICE_LISTS = {
    "line 3.*'1.200' could have a thousands mark": "diameter_mm;cost_per_m\n100;850\n200;1.200",
    "line 2.*'1,200' could have a thousands mark": HEADER + '100,"1,200"',
    "line 2 has more cells": HEADER + "100,47,50",
    "unit of column 'Diameter' is not clear": "Diameter,cost_per_m\n4,5\n6,9",
    "unit of column 'Price per bar' is not clear": "diameter_mm,Price per bar\n100,60",
    "line 2.*not in the column's unit": HEADER + "4 in,5",
    "line 2.*between 2 mm and 20 m": HEADER + "0.1,5",
    "line 3, column 'diameter_mm': the empty cell": HEADER + "100,5\n,7\n200,9",
    "line 2: no row from here on has both a size and a price": HEADER + "100,on request",
    "line 2.*negative": HEADER + "100,-5",
    "lines 2 and 3 both list 100 mm": HEADER + "100,5\n100,6",
    "mixes": HEADER + "100,$5\n200,€9",
    "outer diameters": "Outside diameter (mm),cost_per_m\n110,5",
    "both 'Cost/m 2024' and 'Cost/m 2025'": "diameter_mm,Cost/m 2024,Cost/m 2025\n100,5,6",
    "not a Hazen-Williams C": "diameter_mm,cost_per_m,roughness\n100,5,0.0025",
    "line 2: a cell has an opening quotation mark": HEADER + '"100,5\n200,9',
    "needs a header row.*begins with 'Dear all'": "Dear all\nNo prices yet",
    "nothing follows the header": HEADER,
    "is empty": "",
    "never calculated": [["diameter_mm", "cost_per_m"], [100, "=2*A2"]],
    "Save the table alone as CSV": b"\xd0\xcf\x11\xe0 an old workbook",
}


@pytest.mark.parametrize("message", BAD_PRICE_LISTS)
def test_a_doubtful_price_list_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        load_problem(METRIC, catalog=table(BAD_PRICE_LISTS[message]))


def test_a_workbook_must_hold_the_table_once(table):
    prices = [["diameter_mm", "cost_per_m"], [100, 5]]
    assert load_problem(METRIC, catalog=table([["Notes"]], prices)).sizes.cost_per_m == [5]
    with pytest.raises(InputError, match="on 2 sheets"):
        load_problem(METRIC, catalog=table(prices, prices))


@pytest.mark.parametrize(
    "content",
    [
        "node,min_pressure_m,max_pressure_m\nJ4,12.5,\nJ2,,60",
        "Pressão máxima (mca);Nó;Pressão mínima (mca)\n60;J2;-\n;J4;12,5\n;R1;0",
        "Nudo\tPresión mínima (kPa)\tPresión máxima (bar)\nJ4\t122.523\t\nJ2\t\t5.8811",
        [["Junction ID", "Min pressure (psi)", "Max pressure (ft)"], ["J4", 17.77]]
        + [["J2", None, 196.85]],
    ],
)
def test_node_limits_overrule_the_general_ones(table, content):
    limits = load_problem(METRIC, node_limits=table(content), min_pressure=20).limits
    assert limits.min_pressure_m[0] == pytest.approx([20, 20, 20, 12.5, 20], abs=0.001)
    assert limits.max_pressure_m[0] == pytest.approx([inf, 60, inf, inf, inf], abs=0.001)


@pytest.mark.parametrize("content", ["node,pmin_m\n4.0,7", [["node", "pmin_m"], [4, 7]]])
def test_an_id_that_a_spreadsheet_took_for_a_number(table, content):
    problem = load_problem(CASES / "pipe_id_equals_node_id.inp", node_limits=table(content))
    assert problem.limits.min_pressure_m[0].tolist() == [0, 0, 0, 7, 0]


@pytest.mark.parametrize(
    "rows, message",
    [
        ("J44,5,9", "line 2.*'J44' is not a junction of clean.inp. Did you mean J4"),
        ("J4,5,9\nJ4,6,9", "line 2.*differs from a later row"),
        ("J4,9,5", "minimum pressure at node J4, 9 m, is above the maximum"),
    ],
)
def test_bad_node_limits_are_refused(table, rows, message):
    with pytest.raises(InputError, match=message):
        load_problem(METRIC, node_limits=table("node,min_pressure_m,max_pressure_m\n" + rows))


def pumps_in(path):
    statement = path.with_name("problem.toml")
    statement.write_text(
        f"network = '{METRIC}'\n[pumping]\nenergy_cost_per_m = 1\npumps = '{path.name}'"
    )
    return load_problem(statement).pumping.pumps


@pytest.mark.parametrize(
    "content",
    [
        "pump,head_m,cost\n2,30.5,1500\n1,20,900",
        "Bomba nº;Altura manométrica (m);Preço (R$)\n1;20;900,00\n2;30,5;1.500,00",
        "Pump No.,Head (ft),Price\n1,65.6168,900\n2,100.0656,1500",
        "a,b,c,price\n-1000,0,20.961,900\n0,-100,33.6,1500",  # at the network's 0.031 m3/s
    ],
)
def test_pump_table(table, content):
    pumps = pumps_in(table(content))
    assert [(pump.number, pump.cost) for pump in pumps] == [(1, 900), (2, 1500)]
    assert [pump.head_m for pump in pumps] == pytest.approx([20, 30.5], abs=1e-4)


@pytest.mark.parametrize(
    "content, message",
    [
        ("pump,head_m\n1,20\n1,30", "line 3.*used twice"),
        ("pump,head_m\n1,-20", "negative"),
        ("pump,head_m,a,b\n1,20,0,0", "Add a column c"),
        ("a,b,c\n-1e6,0,20", "flow in m3/s"),
    ],
)
def test_a_bad_pump_table_is_refused(table, content, message):
    with pytest.raises(InputError, match=message):
        pumps_in(table(content))
