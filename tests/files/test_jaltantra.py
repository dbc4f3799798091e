"""A JalTantra workbook states a whole problem, and the note names each part that is not applied."""

import pytest
from pytest import approx
from workbooks import save_workbook

from wdnlab import InputError, load_problem, prove
from wdnlab.cli import run

GENERAL = {
    "Minimum Node Pressure": 7,
    "Default Pipe Roughness 'C'": 130,
    "Maximum Headloss per KM": 100,
    "Number of Supply Hours": 6,
    "Source Node ID": 1,
    "Source Elevation": 100,
    "Source Head": 112,
}
NODES = [
    ["NODE DATA"],
    ["Node ID", "Node Name", "Elevation", "Demand", "Min. Pressure"],
    [2, "Fork", 96],
    [3, "School", 90, 0.5, 12],
]
PIPE_HEADER = ["Pipe ID", "Start Node", "End Node", "Length", "Diameter", "Roughness 'C'"]
PRICES = {40: 60, 50: 90, 63: 130, 75: 190}


def workbook(folder, general=(), old=(), more=()):
    rows = [[label, None, None, value] for label, value in (GENERAL | dict(general)).items()]
    rows += [*NODES, ["PIPE DATA"], [*PIPE_HEADER, "Parallel Allowed"]]
    rows += [[1, 1, 2, 600, *old], [2, 2, 3, 400]]
    rows += [["COMMERCIAL PIPE DATA"], ["Diameter", "Roughness", "Cost"]]
    rows += [[size, None, cost] for size, cost in PRICES.items()]
    return save_workbook(folder / "scheme.xlsx", General=[*rows, *more])


def loss_m(length_m, *pipes):
    """By Hazen-Williams, for 2 L/s in pipes side by side. Each is its bore in mm and its C."""
    conveyance = sum(c * (mm / 1000) ** (4.871 / 1.852) for mm, c in pipes)
    return 10.667 * length_m * (0.002 / conveyance) ** 1.852


def cheapest_by_hand(first_options):
    """Each option of the first pipe is its cost and its pipes."""
    return min(
        cost + 400 * price
        for cost, pipes in first_options
        for mm, price in PRICES.items()
        if (fork_m := 112 - loss_m(600, *pipes)) >= 96 + 7
        and fork_m - loss_m(400, (mm, 130)) >= 90 + 12
    )


@pytest.mark.parametrize(
    ("old", "first_options"),
    [
        ((), [(600 * price, [(mm, 130)]) for mm, price in PRICES.items()]),
        ((75, 110), [(0, [(75, 110)])]),
        ((50, 100, True), [(600 * price, [(50, 100), (mm, 130)]) for mm, price in PRICES.items()]),
    ],
    ids=["new", "existing", "parallel allowed"],
)
def test_the_proved_cost_is_that_of_a_hand_calculation(tmp_path, old, first_options):
    proof = prove(load_problem(workbook(tmp_path, old=old)))
    assert proof.proved
    assert proof.best.total_cost == approx(cheapest_by_hand(first_options))


def test_the_note_names_what_is_applied_overruled_and_not_applied(tmp_path):
    general = {"Minimum Headloss per KM": 0.5, "Maximum Pipe Pressure": 60}
    more = [["VALVES DATA"], ["Pipe ID", "Valve Setting"], [2, 5]]
    said = " ".join(load_problem(workbook(tmp_path, general, more=more), min_pressure=9).notices)
    assert "2 pipes, 1,000 m in all, and 2 junctions with a total demand of 2 L/s" in said
    assert "Overruled by your options: a minimum pressure of 7 m." in said
    not_applied = said.partition("Not applied:")[2]
    assert all(part in not_applied for part in [*general, "VALVES DATA"])


@pytest.mark.parametrize(
    ("general", "words"),
    [
        ({"Number of Supply Hours": 30}, "row 4: a day cannot"),
        ({"Source Head": None}, "no head"),
        ({"Number of Supply Hours": None, "Hours a day": 8}, "'Hours a day' is not understood"),
    ],
)
def test_bad_general_data_is_refused(tmp_path, general, words):
    with pytest.raises(InputError, match=words):
        load_problem(workbook(tmp_path, general))


def test_a_new_folder_states_the_same_problem(tmp_path):
    path = workbook(tmp_path, old=(50, 100, True))
    assert run(["new", str(path), str(tmp_path / "own")]) == 0
    costs = [prove(load_problem(source)).best.total_cost for source in (path, tmp_path / "own")]
    assert costs[0] == approx(costs[1])
