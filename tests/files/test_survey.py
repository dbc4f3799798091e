"""A survey sheet, as people really type it, is the same network as a clean one."""

import re

import pytest
from every_table import offers_in
from openpyxl import Workbook
from pytest import approx
from workbooks import save_workbook

from wdnlab import InputError, load_problem
from wdnlab.cli import run
from wdnlab.files.tables.sheets import read_sheets

HEADER = "from,to,length_m,elevation_m,demand_l_s\n"
CLEAN = HEADER + ",spring,,900,\nspring,school,420,871.5,0.3\nschool,farm,150,860,0.25\n"
NODES = [
    ["Node", "Elevation (m)", "Demand (L/s)"],
    ["spring", 900],
    ["school", 871.5, 0.3],
    ["farm", 860, 0.25],
]
PIPES = [
    ["Start node", "End node", "Length (m)"],
    ["spring", "school", 420],
    ["school", "farm", 150],
]


def loaded(tmp_path, text, **options):
    (tmp_path / "survey.csv").write_text(text, "utf-8")
    return load_problem(tmp_path / "survey.csv", **options)


def check_is_clean(problem):
    network = problem.network
    assert network.node_ids == ("school", "farm", "spring")
    assert (network.start.tolist(), network.end.tolist()) == ([2, 0], [0, 1])
    assert [*network.length_m, *network.ground_m] == approx([420, 150, 871.5, 860, 900], rel=1e-5)
    assert network.demand_m3_s == approx([0.0003, 0.00025], rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeffSurvey of May\r\n" + CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace("\nspring,", "\n Spring ,") + "Total,,570,,0.55\n",
        "To,From,Ground level (ft),Distance (km),Flow (L/day)\nspring,-,2952.756,,\n"
        "school,spring,2859.252,0.42,25920\nfarm,school,2821.522,0.15,21600",
        "Desde,Hasta,Longitud (m),Cota (m),Caudal (L/s)\n" + CLEAN.removeprefix(HEADER),
    ],
)
def test_other_headings_units_and_habits(tmp_path, text):
    check_is_clean(loaded(tmp_path, text))


def test_separate_tables_of_nodes_and_pipes(tmp_path):
    book = Workbook()
    for name, rows in ("Nodes", NODES), ("Pipes", PIPES):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        (tmp_path / f"{name}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    book.save(tmp_path / "survey.xlsx")
    check_is_clean(load_problem(tmp_path / "survey.xlsx"))
    check_is_clean(load_problem(tmp_path / "Pipes.csv", nodes=tmp_path / "Nodes.csv"))


def test_people_become_a_demand_and_the_sum_is_shown(tmp_path):
    text = CLEAN.replace("demand_l_s", "people").replace("0.3", "144").replace("0.25", "120")
    problem = loaded(tmp_path, text, litres_per_head=60, peak_factor=3)
    check_is_clean(problem)
    assert (
        "264 people × 60 L a day × a peak factor of 3 ÷ 86,400 s = 0.55 L/s" in problem.notices[1]
    )
    with pytest.raises(InputError, match="--litres-per-head"):
        loaded(tmp_path, text)


def test_the_people_of_a_node_that_has_a_demand_are_not_counted(tmp_path):
    text = CLEAN.replace("l_s", "l_s,people").replace("0.3", "0.3,500").replace("0.25", ",120")
    problem = loaded(tmp_path, text, litres_per_head=60, peak_factor=3)
    check_is_clean(problem)
    notices = " ".join(problem.notices)
    assert "school has a demand, so its people are not counted" in notices
    assert "is 120 people" in notices


def test_a_source_is_at_its_water_level_and_not_on_its_ground(tmp_path):
    text = CLEAN.replace("l_s", "l_s,water level (m)").replace("900,", "888,,900")
    check_is_clean(loaded(tmp_path, text))


def test_a_loop_ids_an_existing_pipe_and_coordinates_reach_a_new_folder(tmp_path):
    rows = "old,,spring,,900,,,0,9\nmain,spring,a b,9,1,2,80,5,6\n,a b,c,9,1,2\n,spring,c,9,,\n"
    loaded(tmp_path, f"pipe,{HEADER.strip()},diameter_mm,x,y\n{rows}")
    assert run(["new", str(tmp_path / "survey.csv"), str(tmp_path / "made")]) == 0
    problem = load_problem(tmp_path / "made")
    network = problem.network
    assert (network.link_ids, problem.pipe_ids) == (("main", "1", "2"), ("1", "2"))
    assert (network.junction_ids, network.xy[0].tolist()) == (("a_b", "c"), [5, 6])
    assert (network.diameter_m[0], network.demand_m3_s.sum()) == approx((0.08, 0.004))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("schol,tap,90,850,0.1", "line 5.*'schol' is a node that nothing reaches.*school"),
        ("spring,farm,500,861,", "line 5.*'farm' another elevation than row 4"),
        ("a,b,9,1,1\nb,a,9,1,1", "line 5: no pipes join node 'b'"),
        ("farm,tap,90,,0.1", "line 5: node 'tap' has no elevation"),
        ("farm,tap,,850,0.1", "line 5.*must be above 0"),
        (",tap,90,850,0.1", "line 5.*has no from node"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, CLEAN + row)


def test_a_daily_demand_must_name_its_unit(tmp_path):
    with pytest.raises(InputError, match="Daily demand"):
        loaded(tmp_path, CLEAN.replace("demand_l_s", "Daily demand"))


def test_a_row_that_is_there_twice_and_a_negative_demand_get_a_notice(tmp_path):
    notices = " ".join(loaded(tmp_path, CLEAN + "school,farm,150,,\nfarm,well,9,850,-1").notices)
    assert "second pipe beside that of row 4" in notices and "well is negative" in notices


@pytest.mark.parametrize(
    "rows",
    [
        [["Nodes"], *NODES, [], ["Pipes"], *PIPES],
        [*PIPES, *NODES],
        [[*pipe, None, *node] for pipe, node in zip([*PIPES, [None] * 3], NODES, strict=True)],
    ],
    ids=["nodes first", "pipes first", "side by side"],
)
def test_both_tables_on_one_sheet(tmp_path, rows):
    check_is_clean(load_problem(save_workbook(tmp_path / "survey.xlsx", Survey=rows)))


@pytest.mark.parametrize(
    ("heading", "other", "figures"),
    [
        ("length_m", "Cumulative distance (m)", {"150": "570"}),
        ("elevation_m", "Elevation difference (m)", {"871.5": "28.5", "860": "11.5"}),
        ("demand_l_s", "Pipe flow (L/s)", {"0.3": "0.55"}),
    ],
)
def test_a_running_total_is_asked_about_and_one_offer_reads_it(tmp_path, heading, other, figures):
    text = CLEAN.replace(heading, other)
    for plain, running in figures.items():
        text = text.replace(plain, running)
    with pytest.raises(InputError, match=re.escape(other)) as refusal:
        loaded(tmp_path, text)
    offers = [offer["columns"] for offer in offers_in(str(refusal.value))]
    (offer,) = (each for each in offers if each.startswith(("chainage", "drop", "pipe_flow")))
    check_is_clean(loaded(tmp_path, text, survey_columns=offer))


def test_the_note_says_what_was_read_and_what_was_not(tmp_path):
    text = CLEAN.replace("\n", ",Soil\n", 1) + "Total,,570,,0.55\n"
    assert loaded(tmp_path, text).notices[0] == (
        "survey.csv: 2 pipes, 570 m in all, and 2 junctions with a total demand of 0.55 L/s. "
        "Source: 'spring' at 900 m. From: 'from'. To: 'to'. Length: 'length_m' in m. "
        "Elevation: 'elevation_m' in m. Demand: 'demand_l_s' in L/s. Not used: 'Soil'. "
        "Left out: line 5 (a total)."
    )


def test_a_name_is_typed_as_the_survey_spells_it(tmp_path):
    text = CLEAN.replace("farm", "Tap 1")
    (tmp_path / "limits.csv").write_text("node,min_pressure_m\nTap 1,33\n")
    problem = loaded(tmp_path, text, node_limits=tmp_path / "limits.csv", min_pressure=7)
    assert problem.limits.min_pressure_m.ravel().tolist() == [7, 33]
    fire = loaded(tmp_path, text, hydrants="Tap 1", fire_flow=2)
    assert any("Tap_1" in case.name for case in fire.model.scenarios.rows)


def test_a_file_of_another_program_is_pointed_to_the_survey_sheet(tmp_path):
    (tmp_path / "scheme.bra").write_text("VILLAGE SCHEME\n 4 5 1\n 1 1 2 640 0\n 2 2 3 415 0\n")
    with pytest.raises(InputError, match="survey sheet"):
        load_problem(tmp_path / "scheme.bra")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_table_past_its_limit_is_refused(tmp_path, suffix):
    (tmp_path / "survey.csv").write_text(CLEAN)
    save_workbook(tmp_path / "survey.xlsx", Survey=[x.split(",") for x in CLEAN.splitlines()])
    assert len(next(read_sheets(tmp_path / f"survey.{suffix}", max_rows=3)).rows) == 4
    with pytest.raises(InputError, match="over 2 rows"):
        read_sheets(tmp_path / f"survey.{suffix}", max_rows=2)


def test_a_unit_in_the_format_of_the_cells_or_the_name_of_the_sheet(tmp_path):
    book = Workbook()
    book.active.title = "Lengths in km"
    book.active.append(["From", "To", "Length", "Elevation (m)", "Demand"])
    book.active.append([None, "spring", None, 900])
    for row in ["spring", "school", 0.42, 871.5, 1.08], ["school", "farm", 0.15, 860, 0.9]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 5).number_format = '0.0 "m3/h"'
    book.save(tmp_path / "survey.xlsx")
    check_is_clean(load_problem(tmp_path / "survey.xlsx"))


def test_millilitres_are_not_megalitres(tmp_path):
    text = CLEAN.replace("l_s", "ml/s").replace("0.3", "300").replace("0.25", "250")
    check_is_clean(loaded(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("school,farm", "East (lengths in ft)\nschool,farm"), "another unit"),
        (CLEAN.replace("length_m", "Length (chains)"), "If 'chains' is a unit"),
        ("from,to,length,elevation,unit\n,a,,90,ft\na,b,50,70,ft", "unit of column 'length'"),
        ("from,to,length_m,elevation_m,water level (m)\n,a,,90,5\na,b,50,70,", "ground is higher"),
    ],
)
def test_a_figure_that_may_mean_something_else_is_asked_about(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, text)


def test_a_sheet_of_the_network_with_unknown_headings_is_not_passed_over(tmp_path):
    main = [line.split(",") for line in CLEAN.splitlines()[:-1]]
    east = [["Peg", "Next peg", "Taped (m)", *main[0][3:]], ["school", "farm", 150, 860, 0.25]]
    path = save_workbook(tmp_path / "survey.xlsx", Main=main, East=east)
    with pytest.raises(InputError, match="sheet 'East'") as refusal:
        load_problem(path)
    (offer,) = offers_in(str(refusal.value))
    check_is_clean(load_problem(path, survey_columns=offer["columns"]))


def test_only_the_nodes_that_say_yes_are_hydrants(tmp_path):
    (tmp_path / "hydrants.csv").write_text("Node,Hydrant?\nschool,no\nfarm,yes\n")
    problem = loaded(tmp_path, CLEAN, hydrants=tmp_path / "hydrants.csv", fire_flow=2)
    names = " ".join(scenario.name for scenario in problem.model.scenarios.rows)
    assert "farm" in names and "school" not in names
