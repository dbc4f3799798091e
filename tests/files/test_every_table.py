"""The one rule for headings holds for every kind of table, and so do the options that it offers."""

import random
from contextlib import suppress

import pytest
from every_table import KINDS, offers_in
from openpyxl import Workbook

from wdnlab import InputError

REAL_WORDS = ["Cumulative", "previous", "change in", "squared", "old", "Δ", "rejected"]
COLUMNS = [
    pytest.param(name, at, id=f"{name}: {heading}")
    for name, kind in KINDS.items()
    for at, heading in enumerate(kind.text.splitlines()[0].split(","))
]
WITH_UNITS = [
    column
    for column in COLUMNS
    if "(" in column.id and column.values[1] and column.values[0] not in ("prices", "lining")
]


def rows_of(name):
    return [line.split(",") for line in KINDS[name].text.splitlines()]


def read(name, rows, folder, **said):
    (folder / "table.csv").write_text("\n".join(map(",".join, rows)), "utf-8")
    return KINDS[name].read(folder / "table.csv", **said)


def after_each_offer(error, name, rows, folder):
    """An offer for a meaning that the column does not have may be refused."""
    for offer in offers_in(str(error)):
        with suppress(InputError):
            yield read(name, rows, folder, **offer)


def with_unknown_words(heading, seed):
    """The heading with an invented word and with a real one, before it, in it or after it."""
    chance = random.Random(seed)
    invented = "".join(chance.choice("bdgkvz") + chance.choice("aiou") for _ in range(3))
    for word in invented, *chance.sample(REAL_WORDS, 2):
        words = heading.split()
        words.insert(chance.randint(0, len(words)), word)
        yield " ".join(words)


@pytest.mark.parametrize(("name", "at"), COLUMNS)
def test_an_unknown_word_never_changes_the_result_and_an_offer_settles_it(tmp_path, name, at):
    rows = rows_of(name)
    right = read(name, rows, tmp_path)
    for heading in with_unknown_words(rows[0][at], f"{name}{at}"):
        rows[0][at] = heading
        try:
            assert read(name, rows, tmp_path) == right, rows[0]
        except InputError as error:
            assert rows[0][at] in str(error)
            assert right in after_each_offer(error, name, rows, tmp_path), str(error)


@pytest.mark.parametrize(("name", "at"), COLUMNS)
def test_a_column_with_an_unknown_word_never_takes_the_place_of_a_plain_one(tmp_path, name, at):
    header, *rows = rows_of(name)
    right = read(name, [header, *rows], tmp_path)
    for heading in with_unknown_words(header[at], f"{at}{name}"):
        others = [[str(101 + number), *row] for number, row in enumerate(rows)]
        try:
            assert read(name, [[heading, *header], *others], tmp_path) == right, heading
        except InputError as error:
            assert heading in str(error)


@pytest.mark.parametrize(("name", "at"), WITH_UNITS)
def test_a_word_above_a_heading_is_a_part_of_it(tmp_path, name, at):
    rows = rows_of(name)
    above = ["Cumulative" if index == at else "" for index in range(len(rows[0]))]
    for changed in [above, *rows], [rows[0], above, *rows[1:]]:
        with pytest.raises(InputError, match="Cumulative"):
            read(name, changed, tmp_path)


@pytest.mark.parametrize(("name", "at"), WITH_UNITS)
def test_a_unit_may_have_a_column_of_its_own(tmp_path, name, at):
    header, *rows = rows_of(name)
    right = read(name, [header, *rows], tmp_path)
    header[at], unit = header[at].removesuffix(")").split(" (")
    header.insert(at + 1, "Unit")
    for row in rows:
        row.insert(at + 1, unit if row[at] else "")
    assert read(name, [header, *rows], tmp_path) == right


@pytest.mark.parametrize(("name", "at"), COLUMNS)
def test_an_error_cell_is_refused(tmp_path, name, at):
    rows = rows_of(name)
    rows[-1][at] = "#REF!"
    with pytest.raises(InputError, match="#REF!"):
        read(name, rows, tmp_path)


@pytest.mark.parametrize("name", KINDS)
def test_a_workbook_with_a_title_and_another_order_of_columns(tmp_path, name):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Table")
    for row in [["Checked in the office"], [], *rows_of(name)]:
        sheet.append([float(x) if x[:1].isdigit() else x or None for x in row[::-1]])
    book.save(tmp_path / "table.xlsx")
    assert KINDS[name].read(tmp_path / "table.xlsx") == read(name, rows_of(name), tmp_path)


@pytest.mark.parametrize("name", KINDS)
def test_each_result_depends_on_its_table(tmp_path, name):
    """Otherwise the tests above could not fail."""
    rows = rows_of(name)
    right = read(name, rows, tmp_path)
    changed = {"tariff": [rows[0], ["0", "24", "9"]], "group": [rows[0], ["2", "main"]]}
    changed["design"] = [*rows[:-1], ["2", "20"]]
    changed["lining"] = [*rows[:-1], ["200", "29", "128"]]
    assert read(name, changed.get(name, rows[:-1]), tmp_path) != right
