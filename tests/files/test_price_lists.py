"""Price lists as suppliers type them: read rightly, or asked about, and never misread."""

import json
import re
import shlex
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from price_list_variants import ASKED, PLAIN, READ, REFUSED
from test_tables import METRIC, table  # noqa: F401 (a fixture)

from wdnlab import load_problem
from wdnlab.cli import run
from wdnlab.files.tables.catalogue import read_price_list
from wdnlab.files.tables.prices.stated import stated_in
from wdnlab.files.tables.prices.words import LANGUAGES, UNITS
from wdnlab.model import InputError

LISTS = Path(__file__).parents[1] / "data" / "price-lists"
EXPECTED = json.loads((LISTS / "expected.json").read_text("utf-8"))
NETWORK = load_problem(METRIC).network


@pytest.fixture
def saved(table):  # noqa: F811
    return lambda text, *more: table(
        text.replace("¶", "\n") if isinstance(text, str) else text, *more
    )


def check(sizes, expected):
    assert 1000 * sizes.diameter_m == pytest.approx(list(expected), abs=0.006)
    assert sizes.cost_per_m == pytest.approx(list(expected.values()), rel=1e-4)
    assert sizes.roughness is None


def read(path, **options):
    return read_price_list(path, NETWORK, [], stated_in(options))


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_of_list(name):
    if "sizes" in EXPECTED[name]:
        check(read(LISTS / name), dict(EXPECTED[name]["sizes"]))
    else:
        with pytest.raises(InputError, match=EXPECTED[name]["refusal_mentions"]):
            read(LISTS / name)


@pytest.mark.parametrize("text", READ)
def test_a_variant_is_read(saved, text):
    check(read(saved(text)), READ[text])


@pytest.mark.parametrize("text", ASKED)
def test_a_refusal_offers_an_option_that_works(saved, text):
    offered, expected = ASKED[text]
    with pytest.raises(InputError) as refusal:
        read(saved(text))
    option, value = re.search(
        r"--catalog-(\w+) ('.*?'|\".*?\"|\S+(?=[.,;](?: |$)))", str(refusal.value)
    ).groups()
    assert offered in value
    if expected:
        check(read(saved(text), **{f"catalog_{option}": shlex.split(value)[0]}), expected)


@pytest.mark.parametrize("text", REFUSED)
def test_a_fault_is_refused(saved, text):
    with pytest.raises(InputError, match=REFUSED[text]):
        read(saved(text))


@pytest.mark.parametrize(
    "text, said",
    [
        ("Bore (mm),Price/m¶100,20¶150,19", "line 3: this size costs less"),
        ("Bore (mm),Price/m¶100,20¶150,3000", "line 3: this size costs many times more"),
        ("Bore (mm),Price/m,Hazen-Williams¶100,20,10", "line 2: few pipes have a C of 10"),
        ("Size (mm),Price/m¶110,20¶160,30", "outside diameters of plastic pipes"),
        ("100,20¶150,30", "has no header"),
    ],
)
def test_what_makes_little_sense_earns_a_warning(saved, text, said):
    assert re.search(said, " ".join(load_problem(METRIC, catalog=saved(text)).notices))


def test_every_run_says_how_the_list_was_read(saved):
    rows = [["OD (mm)", "Wall (mm)", "k€/km"], [110, 5, 20], [160, 5, 30], [200, 6, "POA"]]
    problem = load_problem(METRIC, catalog=saved([["Cover"]], rows), min_pressure=1)
    assert problem.notices == (
        "table.xlsx, sheet 'Sheet2': 2 sizes, 100 to 150 mm at 20 to 30 per m."
        " First rows: 100 mm bore, unrated, 20 per m; 150 mm bore, unrated, 30 per m."
        " Bore: 'OD (mm)' in mm, less two walls ('Wall (mm)'). Price: 'k€/km' x 1000 per km."
        " Left out: row 4 (no price).",
    )


def test_new_keeps_the_options_until_another_list_is_named(saved, tmp_path):
    rows = [["Soort", "Maat", "Prijs"], ["PE", 4, 120], ["Staal", 4, 7], ["PE", 6, 180]]
    line = ["new", METRIC, tmp_path / "town", "--catalog", saved([["DN", "$/m"], [80, 1]], rows)]
    line += ["--catalog-sheet", "sheet2", "--catalog-columns", "bore=maat, price=column 3"]
    line += ["--catalog-units", "size=in,per=6 m", "--catalog-only", "Soort=PE"]
    assert run(list(map(str, line))) == 0
    check(load_problem(tmp_path / "town").catalogue, {101.6: 20, 152.4: 30})
    check(load_problem(tmp_path / "town", catalog_only="Soort=Staal").catalogue, {101.6: 7 / 6})
    other = saved("DN,$/m¶100,20¶150,30")
    check(load_problem(tmp_path / "town", catalog=other).catalogue, PLAIN)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"catalog_sheet": "Pipes"}, "no sheet 'Pipes'. Drop --catalog-sheet"),
        ({"catalog_columns": "prise=DN"}, "Did you mean price"),
        ({"catalog_columns": "price=Cost"}, "no column 'Cost'.*'Price/m'"),
        ({"catalog_columns": "DN"}, "write 'DN' as ROLE=HEADING"),
        ({"catalog_units": "per=0 m"}, "per must be a length"),
        ({"catalog_only": "Type=PE"}, "no row has 'PE'.*'GRP'"),
        ({"catalog_only": "lines=a"}, "lines=1-20"),
        ({"catalog_only": {"Type": "GRP"}}, "must be text"),
        (
            {"catalog": None, "catalog_only": "Type=GRP"},
            "--catalog-only needs the file that it describes",
        ),
    ],
)
def test_a_bad_option_is_explained(saved, options, message):
    with pytest.raises(InputError, match=message):
        load_problem(METRIC, **{"catalog": saved("Type,DN,Price/m¶GRP,100,20")} | options)


def test_the_command_shows_the_reading_beside_the_rows(saved, capsys):
    path = str(saved("Note,Bore (mm),Price per 6 m¶[/b],100,120¶,150,POA"))
    assert run(["catalog", path]) == 0
    assert re.search(r"\[/b\] \| 100 \| 120 +100.00 +20.00", capsys.readouterr().out)
    assert run(["catalog", path, "--json", "--catalog-units", "times=2"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    found = [(row["line"], row["bore_mm"], row["cost_per_m"], row["left_out"]) for row in rows]
    assert found == [(2, 100, 40, None), (3, None, None, "no price")]


@pytest.mark.parametrize(
    "heading, cells, heads_m",
    [
        ("PN", ("10", "16"), [102.0, 163.2]),
        ("Rating", ("PN10", "PN 12.5"), [102.0, 127.5]),
        ("Class", ("C25", "C40"), [255.1, 408.1]),
        ("Class (m)", ("60", "90"), [60, 90]),
        ("Pressure class", ("150 psi", "200 psi"), [105.5, 140.7]),
        ("Description", ("GRP PN10", "GRP PN16"), [102.0, 163.2]),
    ],
)
def test_every_class_of_a_size_is_offered_with_its_rating(saved, heading, cells, heads_m):
    path = saved(f"DN,{heading},Price/m¶150,{cells[0]},30¶100,{cells[0]},20¶100,{cells[1]},25")
    sizes = read_price_list(path, NETWORK, [])
    assert sizes.diameter_m.tolist() == [0.1, 0.1, 0.15]
    assert sizes.cost_per_m.tolist() == [20, 25, 30]
    assert sizes.rating_m == pytest.approx([*heads_m, heads_m[0]], abs=0.1)


def test_a_rating_is_never_guessed(saved):
    assert read(saved("DN,Price/m¶100,20")).rating_m == [np.inf]
    path = saved("DN,Class,Price/m¶100,150,20")
    assert read_price_list(path, NETWORK, notices := []).rating_m == [np.inf]
    assert re.search("classes are not checked.*bar, m or psi.*rating=", " ".join(notices))
    assert read(path, catalog_units="rating=m").rating_m == [150]


def test_empty_formatted_rows_take_no_memory(saved, tmp_path):
    rows = "".join(f'<row r="{n}"><c r="A{n}" s="0"/><c r="B{n}"/></row>' for n in range(4, 50_000))
    rows += '<row r="50000"><c r="A50000"><v>150</v></c><c r="B50000"><v>30</v></c></row>'
    with (
        zipfile.ZipFile(saved([["DN", "$/m"], [100, 20]], [])) as small,
        zipfile.ZipFile(tmp_path / "long.xlsx", "w", zipfile.ZIP_DEFLATED) as long,
    ):
        for name in small.namelist():
            ending = rows.encode() * ("sheet2" in name) + b"</sheetData>"
            long.writestr(name, small.read(name).replace(b"</sheetData>", ending))
    tracemalloc.start()
    sizes = read(tmp_path / "long.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(sizes, PLAIN)
    assert peak < 10e6


def test_no_word_has_two_meanings():
    meant = {}
    for words in [*UNITS, *LANGUAGES.values()]:
        for meaning, spellings in words.items():
            for word in spellings.split():
                assert meant.setdefault(word, meaning) == meaning, word


def test_a_bill_keeps_both_the_item_and_its_description(tmp_path):
    rows = "".join(f"K-{mm},Ductile iron {mm},{mm},{mm / 2}\n" for mm in (300, 450, 600))
    (tmp_path / "prices.csv").write_text(f"Item,Description,Bore (mm),Price per m\n{rows}")
    options = ["--catalog", str(tmp_path / "prices.csv"), "--budget", "200"]
    assert run(["optimize", "two-loop", *options, "--bill", str(tmp_path / "bill.csv")]) == 0
    assert re.search("K-300.*Ductile iron 300", (tmp_path / "bill.csv").read_text("utf-8"))
