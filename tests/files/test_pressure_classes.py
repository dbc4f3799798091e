"""No price list may lead to a pipe that bursts: not as it is read, and not by any of our hints."""

import json
import re
import shlex
import zipfile
from math import inf, isnan
from pathlib import Path

import pytest
from pytest import approx
from test_price_lists import NETWORK, read, saved, table  # noqa: F401 (fixtures)

from wdnlab.cli import run
from wdnlab.files.tables.catalogue import read_price_list
from wdnlab.model import InputError

LISTS = Path(__file__).parents[1] / "data" / "class-lists"
EXPECTED = json.loads((LISTS / "expected.json").read_text("utf-8"))
HINT = re.compile(r"--catalog-(\w+) ('.*?'|\".*?\"|\S+(?=[.,;](?: |$)))")
BAR, PSI = 10.202, 0.7034
IN_BAR = [(100, 6 * BAR, 20), (100, 10 * BAR, 30)]
IN_M = [(100, 40, 20), (100, 80, 30)]
IN_PSI = [(100, 100 * PSI, 20), (100, 200 * PSI, 30)]
WALLED = [(96.8, 10 * BAR, 30), (101.6, 6 * BAR, 20)]
BY_SDR = [(97.06, 10 * BAR, 30), (101.54, 6 * BAR, 20)]
PLAIN = [(100, inf, 20), (150, inf, 30)]

READ = {  # the list: the bore in mm, the class in m and the price per m of all that it offers
    # The unit of a class
    "ID (mm),PN (m.c.a.),Price/m¶100,40,20¶100,80,30": IN_M,
    "ID (mm),Class,Price/m¶100,PN 40,20¶100,PN 80,30¶PN is in metres of water": IN_M,
    "Presiones en m.c.a.¶DI (mm);Tipo;Precio/m¶100;PN40;20¶100;PN80;30": IN_M,
    "Pressure classes in m¶ID (mm),PN,Price/m¶100,40,20¶100,80,30": IN_M,
    "Nenndruck in mWS¶Innen-Ø (mm);PN;Preis/m¶100;40;20¶100;80;30": IN_M,
    "Item,ID (mm),Price/m¶Pipe 40 m head,100,20¶Pipe 80 m head,100,30": IN_M,
    "Item,ID (mm),Price/m¶Pipe 4 kg/cm²,100,20¶Pipe 8 kgf/cm2,100,30": IN_M,
    "Item,ID (mm),Price/m¶Pipe 600 kPa,100,20¶Pipe 1000kPa,100,30": IN_BAR,
    "Item;ID (mm);Price/m¶Rohr 0,6 MPa;100;20¶Rohr 1,0MPa;100;30": IN_BAR,
    "ID (mm),Working head (m),Price/m¶100,40,20¶100,80,30": IN_M,
    "ID (mm),Class,Price/m¶100,40 m,20¶100,80 m,30": IN_M,
    "ID (mm),PN (MPa),Price/m¶100,0.6,20¶100,1.0,30": IN_BAR,
    "ID (mm),Rating (psi),Price/m¶100,PN 100,20¶100,PN 200,30": IN_PSI,
    "Price per bar of 1 m¶ID (mm),PN,Price/m¶100,6,20¶100,10,30": IN_BAR,
    # Where a class is written
    "Item,ID (mm),Price/m¶PN6 (90 psi) tested to 9 bar,100,20¶PN-10 MRS 8 MPa,100,30": IN_BAR,
    "ID (mm),Price/m¶PVC,PN10¶100,30¶PVC,PN6¶100,20": IN_BAR,
    "ID (mm),Price/m¶6 bar¶100,20¶10 bar¶100,30": IN_BAR,
    "PN 6¶ID (mm),Price/m¶100,20¶PN 10¶ID (mm),Price/m¶100,30": IN_BAR,
    "ID (mm),Price/m¶100,20¶All pipes are PN 6": IN_BAR[:1],
    "ID (mm),Price/m¶100,20¶150,30¶Valves are PN16": PLAIN,
    "Diameter (mm),SDR,Price/m¶100,,20¶150,,30": PLAIN,
    "ID (mm),Price PN6 (€/m)¶100,20": IN_BAR[:1],
    "ID (mm),Drukklasse,Price/m¶100,6 bar,20¶100,10 bar,30": IN_BAR,
    "Item,Price/m¶Ductile DN 100 C40,20": [(100, 40 * BAR, 20)],
    "Pipe,Price/m¶110 x 4.2 6 bar,20¶110 x 6.6 10 bar,30": WALLED,
    # A column for each class
    "ID (mm),PN6 (€/m),PN10 (€/m)¶100,20,30¶150,-,": IN_BAR,
    "Preços por metro¶DI (mm);6 bar;10 bar¶100;20;30": IN_BAR,
    ",Price per m by PN,¶ID (mm),6,10¶100,20,30": IN_BAR,
    "ID (mm),100 psi,200 psi¶100,20,30": IN_PSI,
    "PN em mca¶DI (mm);PN 40;PN 80¶100;20;30": IN_M,
    "ID (mm),Price per m,¶,PN6,PN10¶100,20,30": IN_BAR,
    "ID (mm),PN6 (€/m),PN10 (€/m),Laying (€/m)¶100,15,25,5": IN_BAR,
    "Prices per m¶ID (mm),100¶PN6,20¶PN10,30": IN_BAR,
    "OD (mm),PN6,,PN10,¶,Wall (mm),Price/m,Wall (mm),Price/m¶110,4.2,20,6.6,30": WALLED,
    "DE (mm);PN6 e (mm);PN6 R$/m;PN10 e (mm);PN10 R$/m¶110;4,2;20;6,6;30": WALLED,
    "PN6 ID (mm),PN6 $/m,PN6 kg/m,PN10 ID (mm),PN10 $/m,PN10 kg/m¶101.6,20,1,96.8,30,2": WALLED,
    "PE100 prices per m¶OD (mm),SDR 26,SDR 17¶110,20,30": BY_SDR,
    # The wall, the class and the material give each other
    "PE 80¶OD (mm),SDR,Price/m¶110,11,30¶110,21,20": [(90, 12.5 * BAR, 30), (99.52, 6 * BAR, 20)],
    "Tubo,Preço/m¶PEAD PE100 110 x 4.2,20¶PEAD PE100 110 x 6.6,30": WALLED,
    "PE100 up to PN16¶OD (mm),Wall (mm),Price/m¶110,4.2,20¶110,6.6,30": WALLED,
    "Rohr PE 100 PN 10¶DN;Preis/m¶200;20": [(176.47, 10 * BAR, 20)],
    "Polietileno PE80¶Diámetro (mm),PN,Precio/m¶50,10,20": [(42.65, 10 * BAR, 20)],
    "PEAD SDR 17¶DE (mm),Preço/m¶20,1¶40,2": [(16, inf, 1), (35.29, inf, 2)],
    "Fonte ductile¶DN;Épaisseur (mm);Prix/m¶200;6,3;20": [(200, inf, 20)],
    "Size (mm),Class,Wall (mm),Price/m¶200,K9,6.3,20": [(200, inf, 20)],
    "ID (mm),C,Price/m¶100,110,20¶100,150,30": [(99.9, inf, 20), (100, inf, 30)],
    # Totals are no pipes
    "Nr;DN;Preis/m¶1;100;20¶2;150;30¶Summe;250;50": PLAIN,
    "DN,Note,Price/m¶100,Installed,20¶150,,30¶125,Average,25": PLAIN,
    "Nr,DN,Price/m¶1,100,20¶2,150,30¶Razem,2,50": PLAIN,
    "Nr,DN,Price/m¶1,100,20¶2,150,30¶Totaal,250,50": PLAIN,
    "DN,Price/m¶100,20¶150,30¶200,45¶450,95": [*PLAIN, (200, inf, 45)],
    # A column that says what length each price buys
    "ID (mm),Price,Per (m)¶100,120,6¶150,360,12": PLAIN,
    "ID (mm),Price ($),Price is for (m)¶100,2000,100¶150,30,1": PLAIN,
    "ID (mm),Length priced (m),Price¶100,6,120¶150,12,360": PLAIN,
    "ID (mm),Price,Price covers (m)¶100,120,6¶150,360,12": PLAIN,
    "DI (mm),Precio unitario (m),Importe¶100,20,2000¶150,30,600": PLAIN,
    "ID (mm),Metres per price,Price¶100,6,120¶150,12,360": PLAIN,
    "ID (mm),Price,Price per¶100,120,6 m¶150,3000,100 m": PLAIN,
    "ID (mm),Price,Price basis¶100,120,per 6 m length¶150,30,per metre": PLAIN,
    "ID (mm),Price,Sold per¶100,2000,100 m coil¶150,180,6 m": PLAIN,
    "DI (mm);Preço;Preço por (m)¶100;120;6¶150;360;12": PLAIN,
    "DN;Preis;Preiseinheit;Einheit¶100;2000;100;m¶150;30;1;m": PLAIN,
    # An installed total beside its parts
    "DN,Material $/m,Labour and plant $/m,Installed total $/m¶100,5,15,20¶150,9,21,30": PLAIN,
    "ID (mm),Material per m,Labour & plant per m,Installed¶100,5,15,20¶150,9,21,30": PLAIN,
    "Rates per m¶ID (mm),Material,Labour and plant,Total installed¶100,5,15,20¶150,9,21,30": PLAIN,
    "ID (mm),Materials,Gang and digger,Installed rate per m¶100,5,15,20¶150,9,21,30": PLAIN,
    "ID (mm),Material (£/m),Labour and plant (£/m)¶100,5,15¶150,9,21": PLAIN,
}  # fmt: skip

ASKED = {  # the list: for every hint that its refusal gives, what is then read
    "ID (mm),Class,Price/m¶100,6,20¶100,10,30": {"rating=bar": IN_BAR},
    "ID (mm),Class,Price/m¶100,100,20¶100,200,30": {
        "rating=psi": IN_PSI,
        "rating=m": [(100, 100, 20), (100, 200, 30)],
    },
    "Item,ID (mm),Price/m¶PVC PN 40,100,20¶PVC PN 80,100,30": {
        "rating=m": IN_M,
        "rating=psi": [(100, 40 * PSI, 20), (100, 80 * PSI, 30)],
    },
    "ID (mm),PN,Price/m¶100,0.6,20¶100,1.0,30": {"rating=mpa": IN_BAR},
    "ID (mm),Pressure (MPa),Price/m¶100,PN6,20¶100,PN10,30": {"rating=bar": IN_BAR},
    "Prices per m¶ID (mm),Clase 6,Clase 10¶100,20,30": {"rating=bar": IN_BAR},
    "Prices per m¶ID (mm),Class B,Class D¶100,20,30": {"keep=strongest": [(100, inf, 30)]},
    "OD (mm),Wall (mm),Price/m¶110,4.2,20¶110,6.6,30": {"keep=strongest": [(96.8, inf, 30)]},
    "OD (mm),SDR,Price/m¶110,17,15¶110,11,20": {"keep=strongest": [(90, inf, 20)]},
    "Item,ID (mm),Price/m¶HDPE 110 mm light,101.6,20¶HDPE 110 mm heavy,96.8,30": {
        "keep=strongest": [(96.8, inf, 30)]
    },
    "Item,ID (mm),Price/m¶PVC PN6,100,20¶Steel,150,30": {
        "class=6 bar": [(100, 6 * BAR, 20), (150, 6 * BAR, 30)]
    },
    "HDPE¶Size (mm),PN,Price/m¶50,10,20": {
        "grade=PE100": [(44.12, 10 * BAR, 20)],
        "grade=PE80": [(42.65, 10 * BAR, 20)],
        "bore=Size (mm)": [(50, 10 * BAR, 20)],
    },
    "PVC¶DN,Price/m¶200,20": {"sdr=17": [(176.47, inf, 20)], "bore=DN": [(200, inf, 20)]},
    "DN,Wall (mm),Price/m¶200,6,20": {
        "bore=DN": [(200, inf, 20)],
        "outside=DN": [(188, inf, 20)],
    },
    "ID (mm),Length (m),Price¶100,6,120¶150,12,360": {
        "unit=Length (m)": PLAIN,
        "per=m": [(100, inf, 120), (150, inf, 360)],
    },
    "ID (mm),Pack,Price¶100,6 m,120¶150,100 m,3000": {
        "unit=Pack": PLAIN,
        "per=m": [(100, inf, 120), (150, inf, 3000)],
    },
    "Item,ID (mm),Price/m¶PE Cl. 6,101.6,20¶PE Cl. 10,96.8,30": {"rating=bar": WALLED},
    "Item,Price¶Pipe 100 mm x 6 m,120¶Coil 150 mm x 100 m,3000": {
        "per=pipe": PLAIN,
        "per=m": [(100, inf, 120), (150, inf, 3000)],
    },
    "OD (mm),Wall A (mm),Wall B (mm),Price/m¶110,4.2,6.6,30": {
        "wall=Wall A (mm)": [(101.6, inf, 30)],
        "wall=Wall B (mm)": [(96.8, inf, 30)],
    },
    "ID (mm),PN6,PN10¶100,20,30¶ID (mm),PN16,PN20¶100,40,50": {"lines=1-2": IN_BAR},
}

REFUSED = {  # no option could settle these, so none is offered
    "ID (mm),PN,Price/m¶100,6,20¶150,,30": "line 3 has no pressure class",
    "PVC¶OD (mm),PN,Price/m¶110,6,20¶110,10,30": "line 3.*Give each row its wall",
    "ID (mm),Price,Per (m)¶100,120,6¶150,360,": "line 3.*what length the price is for",
    "Item,ID (mm),Price/m¶PVC PN 10 MPa,100,20": "line 2.*PN 10 MPa",
}


def check(sizes, expected):
    rows = zip(1000 * sizes.diameter_m, sizes.rating_m, sizes.cost_per_m, strict=True)
    assert sorted(rows) == [approx(row, rel=2e-4) for row in expected]


@pytest.mark.parametrize("name", EXPECTED)
def test_the_right_pipe_is_chosen_from_each_kind_of_list(name, tmp_path, capsys):
    case = EXPECTED[name]
    (network := tmp_path / "one.inp").write_text(
        f"[RESERVOIRS]\nR {case['static_m']}\n[JUNCTIONS]\nJ 0 {case['demand_l_s']}\n"
        "[PIPES]\nP R J 1000 500 140\n[OPTIONS]\nUnits LPS\n"
    )
    options = [word for pair in case.get("options", {}).items() for word in pair]
    options += ["--catalog-units", "rating=bar"] * (name == "class_number_in_description.csv")
    options += ["--catalog", str(LISTS / name), "--min-pressure", "10", "--json"]
    run(["optimize", str(network), *options])
    result = json.loads(capsys.readouterr().out)
    for key, right in case["right"].items():
        found = result[key]["P"] if isinstance(result[key], dict) else result[key]
        if isinstance(right, list):
            assert right[0] <= found <= right[1]
        else:
            assert found == (right and approx(right, rel=0.005))


@pytest.mark.parametrize("text", READ)
def test_a_class_is_read(saved, text):  # noqa: F811
    check(read(saved(text)), READ[text])


@pytest.mark.parametrize("text", ASKED)
def test_every_hint_leads_to_what_it_says(saved, text):  # noqa: F811
    with pytest.raises(InputError) as refusal:
        read(saved(text))
    hints = {shlex.split(value)[0]: option for option, value in HINT.findall(str(refusal.value))}
    assert list(hints) == list(ASKED[text])
    for value, option in hints.items():
        check(read(saved(text), **{f"catalog_{option}": value}), ASKED[text][value])


@pytest.mark.parametrize("text", REFUSED)
def test_what_no_option_settles_is_refused_without_a_hint(saved, text):  # noqa: F811
    with pytest.raises(InputError, match=REFUSED[text]) as refusal:
        read(saved(text))
    assert not HINT.search(str(refusal.value))


@pytest.mark.parametrize("title", ["PVC clase 10", "Ductile iron K9", "PVC PN6 to PN16", "SDR 17"])
def test_a_class_that_cannot_be_checked_earns_a_warning(saved, title):  # noqa: F811
    sizes = read_price_list(saved(f"{title}¶ID (mm),Price/m¶100,20"), NETWORK, notices := [])
    assert sizes.rating_m == [inf] and "classes are not checked" in notices[1]


def test_a_stated_unit_overrules_the_heading(saved):  # noqa: F811
    path = saved("ID (mm),Pressure (bar),Price/m¶100,40,20¶100,80,30")
    check(read(path, catalog_units="rating=m"), IN_M)


def test_each_row_has_a_product_in_the_words_of_the_list(saved):  # noqa: F811
    rows = "B-2,Tubo PE100 160 mm PN 16,PEAD,30¶007,Tubo PE100 110 mm 10 bar,PEAD,20"
    assert read(saved(f"Código,Descrição,Material,Preço (R$/m)¶{rows}")).products == (
        ("007", "Tubo PE100 110 mm 10 bar", "PEAD", 0.11, "10 bar", "R$"),
        ("B-2", "Tubo PE100 160 mm PN 16", "PEAD", 0.16, "PN 16", "R$"),
    )
    products = read(saved("uPVC pipes¶OD (mm),ID (mm),PN,Rate (KES/m)¶110,100,10,20")).products
    assert products == (("", "", "uPVC", 0.11, "PN 10", "KES"),)
    (bare,) = read(saved("diameter_mm,roughness,cost_per_m¶100,120,20")).products
    assert isnan(bare.outside_m) and set(bare._replace(outside_m="")) == {""}


def test_the_command_shows_a_row_for_each_class(capsys):
    path = str(LISTS / "price_column_for_each_class.csv")
    assert run(["catalog", path]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"100.00 +PN10 \(102 m\) +30.00", shown)
    assert "First rows: 100 mm bore, PN6 (61 m), 20 per m; 100 mm bore, PN10 (102 m), 30" in shown
    assert run(["catalog", path, "--json"]) == 0
    row = json.loads(capsys.readouterr().out)["rows"][2]
    assert (row["line"], row["pressure_class"], round(row["pressure_class_m"])) == (3, "PN16", 163)


def test_a_workbook_with_a_cell_far_from_its_table_is_refused(tmp_path):
    far = (
        b'<table:table-row table:number-rows-repeated="20000"><table:table-cell/></table:table-row>'
    )
    far += b'<table:table-row><table:table-cell table:number-columns-repeated="600"/>'
    far += b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    with (
        zipfile.ZipFile(LISTS / "saved_as_ods.ods") as small,
        zipfile.ZipFile(tmp_path / "far.ods", "w") as large,
    ):
        for name in small.namelist():
            end = b"</table:table>"
            large.writestr(name, small.read(name).replace(end, far + end))
    with pytest.raises(InputError, match="far too large"):
        read(tmp_path / "far.ods")
