"""The search for a table's header, which price lists, other tables and rosters share."""

import pytest

from wdnlab import InputError, load_problem
from wdnlab.coursework.roster import read_roster
from wdnlab.files.designs import read_design
from wdnlab.files.tables.catalogue import read_price_list
from wdnlab.files.tables.elements import LIMITS, read_hydrants, read_nodes
from wdnlab.files.tables.stated import Stated

PROBLEM = load_problem("two-loop")
NETWORK = PROBLEM.network
DESIGN = "".join(f"{pipe},254\n" for pipe in range(1, 9))
TABLES = {  # each one's text, and how to read the figure 254 from it
    "prices": (
        "Diameter,Price\nmm,$/m\n100,254\n",
        lambda path: read_price_list(path, NETWORK, []).cost_per_m[0],
    ),
    "nodes": (
        "Node,Min pressure\n,m\n2,254\n",
        lambda path: read_nodes(path, NETWORK, LIMITS, Stated(), [])["min_pressure"][0],
    ),
    "design": (
        f"Pipe,Diameter\n,mm\n{DESIGN}",
        lambda path: 1000 * diameters_in(path)[0],
    ),
    "roster": (
        "Name,Student ID\nAnn Lee,254\n",
        lambda path: int(read_roster(path).students[0].id),
    ),
}


def diameters_in(path):
    design = read_design(PROBLEM.model, path)
    return design.model.decisions.values(design.choices)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return save


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("titles", [0, 1, 40])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_header_is_found_below_titles(saved, kind, titles, separator):
    text, read = TABLES[kind]
    path = saved("Spring term\n" * titles + text.replace(",", separator))
    assert read(path) == pytest.approx(254)


def test_a_table_that_begins_with_an_id_needs_no_header(saved):
    assert list(read_hydrants(saved("2,\n3,\n"), NETWORK, [])) == [0, 1]
    assert diameters_in(saved(DESIGN.replace("\n", ",\n"))) == pytest.approx(0.254)


def test_units_that_stand_under_the_wrong_heading_are_refused(saved):
    with pytest.raises(InputError, match="line 2 has units that do not fit the header"):
        diameters_in(saved("Pipe Diameter\n  in\n" + DESIGN.replace(",", " ")))


def test_a_design_that_numbers_its_rows_as_items_is_no_bill(saved):
    rows = "".join(f"{pipe + 20},{pipe},254\n" for pipe in range(1, 9))
    text = f"Item,Pipe,Diameter (mm)\n{rows}Total,,2032\n"
    assert diameters_in(saved(text)) == pytest.approx([0.254] * 8)
