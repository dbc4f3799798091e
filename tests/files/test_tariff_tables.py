"""A tariff is the same day of prices in each layout, and the note shows that day."""

import pytest
from pytest import approx

from wdnlab import InputError
from wdnlab.files.tables.stated import Stated
from wdnlab.files.tables.tariff import by_quarter

HOURS = [0.1] * 17 + [0.3] * 4 + [0.1] * 3


def read(folder, text, notices):
    (folder / "tariff.csv").write_text(text, "utf-8")
    return by_quarter(folder / "tariff.csv", Stated("--tariff-"), notices)


@pytest.mark.parametrize(
    "text",
    [
        "Band,From,To,Price (cents/kWh)\nPeak,5 pm,9 pm,30\nOff-peak,9 pm,5 pm,10",
        "Start;End;EUR/MWh\n00:00;16:59;100\n17:00;20:59;300\n21:00;23:59;100",
        "Hours,Price per kWh\n17-21,0.3\n21-17,0.1",
        "Hour ending,Price per kWh\n17,0.1\n21,0.3\n24,0.1",
        "Hour,Price\n" + "".join(f"{hour},{price}\n" for hour, price in enumerate(HOURS)),
        "Hour,Price\n" + "".join(f"{hour},{price}\n" for hour, price in enumerate(HOURS, 1)),
    ],
)
def test_each_layout_gives_the_same_day(tmp_path, text):
    notices = []
    assert read(tmp_path, text, notices) == approx([price for price in HOURS for _ in range(4)])
    assert "0.1 from 0:00 to 17:00, 0.3 from 17:00 to 21:00" in notices[-1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("From,To,Price\n0,24,0.1\n17,21,0.3", "two prices at 17:00"),
        ("From,To,Price\n21,11,0.1\n17,21,0.3", "no price at 11:00"),
        ("Hours,Price\n8,0.1\n16,0.3", "how long each price lasts"),
        ("Hours,Price\n5-9 pm,0.3\n9 pm-5 pm,0.1", "not a time of day"),
    ],
)
def test_a_day_that_is_not_clear_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text, [])
