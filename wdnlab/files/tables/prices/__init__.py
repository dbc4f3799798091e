"""A price list of any layout as one long table, with an entry for each size in each class.

`layouts` finds the tables, and `roles` says what each column is. Then `pipes`, `classes`,
`roughness` and `costs` read each entry by one set of rules.
"""

import re
from collections.abc import Callable
from math import isclose, isnan, nan
from typing import NamedTuple

from wdnlab.files.checks import listed
from wdnlab.files.tables.columns import decimal_mark
from wdnlab.files.tables.header import NO_ROWS
from wdnlab.files.tables.prices.roles import SIZES, role_of, size_column
from wdnlab.files.tables.prices.words import (
    ENGLISH,
    MEANINGS,
    basis_in,
    labels_in,
    meanings,
    number_in,
    price_in,
    size_in,
    translate,
    unknown,
)
from wdnlab.files.tables.sheets import Row
from wdnlab.files.tables.spelling import Numeral, marks_shown, plain
from wdnlab.files.tables.stated import Stated, name_of, places
from wdnlab.files.tables.table import Table, check_width
from wdnlab.model import LARGEST, InputError, shown

TEXT = "text"
NO_PRICE = "no price"
FIGURES = re.compile(r"\d|^=|^#[A-Z]")  # a number, a formula or its error; but not "on request"
MARKS = {"point": ".", "comma": ","}


class Entry(NamedTuple):
    """One size in one class. A row with a price for each of three classes gives three entries."""

    table: Table  # `found` has only the columns of this class, and `rows` only those of pipes
    row: Row
    stated: Stated
    is_metric: bool  # only then may a unit go unsaid
    marks: dict[int, str | None]  # each column's decimal mark, once it is needed
    notes: list[Row]  # every row of the sheet that has only words
    around: list[str]  # its subheadings, the titles, the sheet's name and the footnotes, in order
    left_out: str = ""  # why it offers no pipe, if it does not

    @property
    def where(self) -> str:
        return self.table.where(self.row)

    def places(self, *roles: str) -> list[int]:
        return [index for role in roles for index in self.table.found.get(role, [])]

    def heading(self, index: int) -> str:
        return self.table.headings[index]

    def text(self, index: int) -> str:
        return "".join(self.row.texts()[index : index + 1])

    def remarks(self) -> list[str]:
        """The row's words, other than its code and the units of its figures."""
        used = self.places("price", "unit", "length", "roughness", "wall", "code")
        texts = (text for at, text in enumerate(self.row.texts()) if at not in used)
        return [text for text in texts if any(map(str.isalpha, text))]

    def context(self) -> list[str]:
        """The texts that may describe this pipe: its row's words, its headings, and the notes."""
        headings = map(self.heading, [*self.places("price", "wall"), size_column(self.table)[1]])
        return ["; ".join(self.remarks()), "; ".join(headings), *self.around]

    def fault(self, index: int, message: str) -> InputError:
        return self.table.fault(self.row, index, message)

    def ask(self, question: str) -> InputError:
        return InputError(f"{self.where}: {question}")

    def offer_column(self, role: str, *indices: int) -> str:
        names = "+".join(name_of(self.table.headings, index) for index in indices)
        rivals = ("bore", "outside") if role in ("bore", "outside") else ()
        return self.stated.without(*rivals).offer("columns", **{role: names or "none"})

    def offer_units(self, **units: str) -> str:
        return self.stated.offer("units", **units)


def long_table(table: Table, stated: Stated, is_metric: bool) -> list[Entry]:
    """An entry for each row below the header, and for each class that the row has a price for."""
    if not table.rows:
        raise InputError(f"{table.where(table.sheet.rows[-1])}: {NO_ROWS}")
    entries = [Entry(table, row, stated, is_metric, {}, [], []) for row in table.rows]
    reasons = {entry.row.line: _why_left_out(entry) for entry in entries}
    pipes = [row for row in table.rows if not reasons[row.line]]
    if pipes and _adds_up(table, *pipes[::-1]):
        reasons[pipes.pop().line] = "a total"
    notes = [e.row for e in entries if reasons[e.row.line] == TEXT and not _repeats_header(e)]
    footnotes = [row.text() for row in notes if pipes and row.line > pipes[-1].line]
    general = [*(row.text() for row in table.titles[::-1]), table.sheet.title, *footnotes]
    shared = entries[0]._replace(notes=[*table.titles, *notes])
    classes = [table._replace(found=found, rows=pipes) for found in _columns_by_class(table)]
    long = []
    section: list[str] = []
    for before, row in zip(table.rows[:1] + table.rows, table.rows, strict=False):
        if row in notes:
            section = [row.text(), *(section if reasons[before.line] == TEXT else [])]
        for own in classes[:1] if reasons[row.line] else classes:
            entry = shared._replace(table=own, row=row, around=section + general)
            is_priced = any(FIGURES.search(entry.text(at)) for at in entry.places("price"))
            why = reasons[row.line] or ("" if is_priced else NO_PRICE)
            long.append(entry._replace(left_out=why))
    for heading, wanted in stated.only.items():
        if heading not in ("lines", "keep"):
            long = _with_values_only(long, heading, wanted)
    return long


def _columns_by_class(table: Table) -> list[dict[str, list[int]]]:
    """For each class that heads a price: its own columns, and those that all classes share."""
    labels = [frozenset(labels_in(heading)) for heading in table.headings]
    groups = []
    for label in dict.fromkeys(labels[at] for at in table.found["price"] if labels[at]):
        own = {at for at, other in enumerate(labels) if other <= label or other > label}
        found = {role: [at for at in ats if at in own] for role, ats in table.found.items()}
        groups.append({role: ats for role, ats in found.items() if ats})
    return [group for group in groups if group.keys() & set(SIZES)] or [table.found]


def _why_left_out(entry: Entry) -> str:
    table, (role, index) = entry.table, size_column(entry.table)
    filled = list(filter(None, entry.row.texts())) or [""]
    cell, prices = entry.text(index), list(map(entry.text, entry.places("price")))
    size = size_in(cell, role == "prose")
    is_figure = (price_in(filled[0]) or size) and len(filled[0].split()) < 4
    is_comment = filled[0].startswith("# ") or re.match(r"#\d", cell)
    if is_comment or not is_figure and (len(filled) == 1 or table.sheet.separator == " "):
        return TEXT
    is_priced = any(map(price_in, prices))
    words = [translate(text) for text in filled if not size_in(text, True)]
    is_sum = any(re.fullmatch(r"(?:\S+ ){0,2}sum(?: \S+){0,2}", text) for text in words)
    if is_sum or (not size and meanings(filled[0]) & {"total", "amount", "tax"}):
        return "a total" if is_priced else TEXT
    if not size and not (is_priced and _should_have_size(entry)):
        return "no size" if any((p := price_in(c)) and not p.unit for c in prices) else TEXT
    if table.sheet.across == "column":
        check_width(table, entry.row)
    if not any(map(FIGURES.search, prices)):
        return NO_PRICE if len(filled) > 1 or price_in(cell) else TEXT
    if _is_fitting(entry):
        return "not a pipe"
    if size and number_in(cell):
        return ""
    if not size or any(map(number_in, prices)):
        raise entry.fault(index, "is no size, but its row has a price. Correct or remove the row.")
    table.notice("ignored the size 0. Pipes that may be left unbuilt are optional under [pipes].")
    return "size 0"


def _adds_up(table: Table, last: Row, *above: Row) -> bool:
    """Whether a row is a total in any language: it sums the prices, and sums or counts sizes."""
    columns = size_column(table)[1], table.found["price"][-1]
    sizes, prices = ([number_in(row.cell(at)) for row in (last, *above)] for at in columns)
    is_labelled = len(above) > 1 and unknown(last.cell(0)) and not unknown(above[0].cell(0))
    is_summed = (len(above) > 2 or bool(is_labelled)) and isclose(sizes[0], sum(sizes[1:]))
    is_counted = len(above) == sizes[0] < min(sizes[1:], default=0)
    return (is_summed or is_counted) and isclose(prices[0], sum(prices[1:]), rel_tol=1e-3)


def _should_have_size(entry: Entry) -> bool:
    """A row after the last size, with little but a figure, is a sum or a charge."""
    role, index = size_column(entry.table)
    cell = entry.text(index)
    if role == "prose":
        return bool(re.match(r"pipe .*\d", translate(cell)))
    has_more = any(size_in(entry.text(at)) for at in entry.places(*SIZES, "sdr", "wall", "rating"))
    return has_more or cell.startswith(("=", "#")) or (not cell and _sizes_follow(entry))


def _sizes_follow(entry: Entry) -> bool:
    later = (row for row in reversed(entry.table.rows) if row.line > entry.row.line)
    return any(size_in(row.cell(size_column(entry.table)[1])) for row in later)


def _is_fitting(entry: Entry) -> bool:
    """A valve or a bend, unless it is sold by length or is only part of a pipe's description."""
    is_prose, units = bool(entry.places("prose")), entry.places("unit")
    headings = [] if is_prose else map(entry.heading, entry.places("price"))
    texts = [*map(entry.text, units), *headings]
    if any(basis_in(text).per for text in texts):
        return False
    words = translate("; ".join(entry.remarks()))
    if named := re.findall(r"\b(?:fitting|pipe)\b", words):
        return named[0] == "fitting" or ("fitting" in named and bool(units))
    is_piece = is_prose and any(basis_in(text).is_piece for text in texts)
    others = (translate(row.cell(units[0])) for row in entry.table.rows) if is_piece else []
    return bool({"m", "ft"} & set(others)) and not re.search(r"plastic|\d (?:m|ft)\b", words)


def _repeats_header(entry: Entry) -> bool:
    """A second header that differs from the first would change what the rows below it mean."""
    texts = entry.row.texts()
    roles = {role_of(text) for text in texts if len(text) < 40}
    has_price = "price" in roles or any(labels_in(entry.text(at)) for at in entry.places("price"))
    if not has_price or not roles & set(SIZES) or entry.table.sheet.separator == " ":
        return False
    pairs = zip(texts, entry.table.headings, strict=False)
    is_same = all(plain(old).endswith(plain(new)) or old.startswith(new) for new, old in pairs)
    if not is_same and _sizes_follow(entry):
        offer = entry.stated.offer("only", lines=f"1-{entry.row.line - 1}")
        raise InputError(f"{entry.where} begins another table. Choose one table, as with {offer}.")
    return is_same


def _with_values_only(entries: list[Entry], heading: str, wanted: str) -> list[Entry]:
    """The entries, of which those without one of the wanted values are now left out."""
    values = {at: kind_of(entry, heading) for at, entry in enumerate(entries) if not entry.left_out}
    keys = {at: _key(value) for at, value in values.items()}
    chosen = []
    for one in map(_key, wanted.split("|")):
        equal = [at for at, key in keys.items() if one == key]
        chosen += equal or [at for at, key in keys.items() if one in key]
    if values and not chosen:
        cure = f"Choose from {listed(list(map(shown, dict.fromkeys(values.values()))))}."
        raise entries[0].ask(f"no row has {shown(wanted)} as its {shown(heading)}. {cure}")
    left = values.keys() - chosen
    return [e._replace(left_out="not chosen") if at in left else e for at, e in enumerate(entries)]


def kind_of(entry: Entry, heading: str) -> str:
    """An entry's words under a heading. "section" stands for the subheading over it."""
    if heading.lower() == "section" and "section" not in map(plain, entry.table.headings):
        return entry.around[0]
    if not (found := places(entry.table.headings, heading)):
        cure = f"Name one of {listed(list(map(shown, entry.table.headings)))}."
        raise InputError(f"{entry.table.path} has no column {shown(heading)}. {cure}")
    if not entry.text(index := found[0]):
        raise entry.fault(index, "is needed to choose rows. Fill it in.")
    return entry.text(index)


def _key(value: str) -> str:
    """Words and numbers, so that PN10 is pn 10 and no part of PN 100 or PN 10.5."""
    parts = re.findall(r"\d+(?:[.,]\d+)?|\D+", value)
    words = (part.replace(",", ".") if part[0].isdigit() else plain(part.lower()) for part in parts)
    return f" {' '.join(filter(None, words))} "


def agreed(entry: Entry, role: str, indices: list[int], read: Callable[[int], float]) -> float:
    """The value that all the columns of a role give. If they differ, the user must choose."""
    first, *others = map(read, indices)
    for index, other in zip(indices[1:], others, strict=True):
        if not isnan(other) and not isclose(first, other, rel_tol=0.03 if role in SIZES else 0.005):
            one, rival = (shown(entry.heading(at)) for at in (indices[0], index))
            cures = " or ".join(entry.offer_column(role, at) for at in indices[:4])
            raise entry.ask(f"both {one} and {rival} could be the {role}. Choose with {cures}.")
    return first


def figure(entry: Entry, index: int, one: Numeral | None) -> float:
    """The value of a number in a cell, or NaN. 1.250 may be a little over 1, or over a thousand."""
    values = set(one.readings.values()) if one else {nan}
    if any(abs(value) >= LARGEST for value in values):
        raise entry.fault(index, "is too large. Correct it.")
    if not one or len(values) == 1:
        return values.pop()
    if index not in entry.marks:
        stated = MARKS.get(entry.stated.units.get("decimal", ""))
        entry.marks[index] = stated or _decimal_mark(entry, index)
    if mark := entry.marks[index]:
        return one.readings[mark]
    ways = sorted(((one.readings[mark], name) for name, mark in MARKS.items()), reverse=True)
    cures = (f"If it is {value:.10g}, give {entry.offer_units(decimal=n)}." for value, n in ways)
    raise entry.fault(index, f"could have a thousands mark or a decimal mark. {' '.join(cures)}")


def _decimal_mark(entry: Entry, index: int) -> str | None:
    """The mark that the column shows; or else that of its trend, its currency or its table."""
    cells = [row.cell(index) for row in entry.table.rows]
    known = [one for c in cells if (one := price_in(c) or (size := size_in(c)) and size.figure)]
    usual = decimal_mark(entry.table, list(known))
    doubtful = [one.readings for one in known if len(set(one.readings.values())) > 1]
    grouping = {max(readings, key=readings.__getitem__) for readings in doubtful}
    if marks_shown(known) or not grouping:
        return usual
    if len(grouping) > 1:
        return None
    mark = grouping.pop()  # the decimal mark under which these are thousands
    large = [readings[mark] for readings in doubtful]
    whole = max((one.readings[mark] for one in known if one.readings not in doubtful), default=0)
    if len(known) > 2 and min(large) < 8 * whole < 64 * max(large):  # as 1,250 follows 860
        return mark
    texts = [entry.heading(index), known[0].currency, *entry.around]
    is_scaled = "times" in entry.stated.units or any(basis_in(text).times for text in texts)
    if is_scaled or index not in entry.places("price"):
        return usual
    if any("whole" in meanings(text) for text in texts):  # a currency that has no cents
        return mark
    is_english = all(w in ENGLISH for w in plain(texts[0]).split() if MEANINGS.get(w) == "price")
    if is_english and not re.search(r"(?i)€|EUR|R\$|BRL|peso", " ".join(texts)):
        is_grouped = mark == "." and len(known) > 2 and entry.table.sheet.separator != ";"
        return mark if is_grouped else usual
    return None if usual != mark and all(value % 10 == 0 for value in large) else usual
