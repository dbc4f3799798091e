"""The input workbook of JalTantra, a program that designs village schemes.

It has general data as labels with values, and then a section for each table. Its units are fixed:
m, mm, L/s and prices per metre. A demand is the mean of the whole day.
"""

import re
from math import nan
from typing import NamedTuple

from wdnlab.files.tables.columns import as_numeral
from wdnlab.files.tables.sheets import Row, Sheet, text_of
from wdnlab.files.tables.spelling import plain
from wdnlab.model import InputError, shown

SOURCE, HEAD = "source node id", "source head"
HOURS, ROUGHNESS = "number of supply hours", "default pipe roughness c"
LIMITS = {  # each with its key under [limits] in a problem.toml
    "minimum node pressure": "min_pressure_m",
    "maximum headloss per km": "max_headloss_m_km",
    "maximum water speed": "max_velocity_m_s",
}
FIGURES = HEAD, HOURS, ROUGHNESS, *LIMITS
NAMES = "network name", "organization name", "source node name", "source elevation"  # no effect
READ_LABELS = SOURCE, *FIGURES, *NAMES
LABELS = *READ_LABELS, "minimum headloss per km", "maximum pipe pressure"
KEY_WORDS = {  # of each label that may be left out
    HOURS: "hour",
    ROUGHNESS: "roughness",
    "minimum node pressure": "pressure",
    "maximum headloss per km": "loss",
    "maximum water speed": "speed",
}
SECTION = re.compile(r"(?:\w+ )+data|manual pumps")
PRICE_HEADINGS = {"diameter": "Inner diameter (mm)", "cost": "Cost per m"}
LABELS_WITHIN_ROWS = 40


class Workbook(NamedTuple):
    source: str
    where: str  # the row that names the source
    head_m: float
    peak_factor: float
    roughness: float  # NaN if it gives none
    limits: dict[str, float]
    tables: list[Sheet]  # of the nodes and the pipes
    prices: list[Sheet]
    not_applied: list[str]


def read_workbook(sheets: list[Sheet]) -> Workbook | None:
    """None if the sheets have no general data of JalTantra."""
    if not (first := next(filter(_has_general_data, sheets), None)):
        return None
    labelled, tables, prices, not_applied = _sorted_sections([first] if first.separator else sheets)
    others = (row for label, row in labelled.items() if label not in READ_LABELS)
    unused = [text_of(row.filled()[0]) for row in others if row.filled()[1] not in (0, "0", "0.0")]
    _check_labels(first, labelled)
    source = labelled[SOURCE]
    where = f"{first.where} {source.line}"
    if HEAD not in labelled:
        raise InputError(f"{where}: the source has no head. Fill in the row Source Head.")
    figures = {key: _figure(first, labelled[key]) for key in FIGURES if key in labelled}
    if not 0 < (hours := figures.get(HOURS, 24)) <= 24:
        place = f"{first.where} {labelled[HOURS].line}"
        raise InputError(f"{place}: a day cannot have {hours:g} hours of supply. Give 1 to 24.")
    limits = {key: figures[label] for label, key in LIMITS.items() if figures.get(label)}
    roughness = figures.get(ROUGHNESS, nan)
    return Workbook(
        source=text_of(source.filled()[1]),
        where=where,
        head_m=figures[HEAD],
        peak_factor=24 / hours,
        roughness=roughness,
        limits=limits,
        tables=tables,
        prices=[_as_price_list(part, roughness) for part in prices],
        not_applied=unused + not_applied,
    )


def _sorted_sections(
    sheets: list[Sheet],
) -> tuple[dict[str, Row], list[Sheet], list[Sheet], list[str]]:
    """The general rows by label, the network's tables, the prices, and the parts not applied."""
    tables, prices, not_applied = [], [], []
    labelled: dict[str, Row] = {}
    for sheet in sheets:
        for name, part in _sections(sheet):
            if _has_general_data(part):
                labelled = {_label(row): row for row in part.rows if len(row.filled()) > 1}
            elif "commercial" in plain(name):
                prices += [part] if _has_data(part) else []
            elif not re.search("esr|pump|valve", plain(name)):
                tables.append(part)
            elif _has_data(part):
                not_applied.append(name)
    return labelled, tables, prices, not_applied


def price_sheets(sheets: list[Sheet]) -> list[Sheet]:
    """The commercial pipes, if the sheets are JalTantra's; or else all the sheets."""
    workbook = read_workbook(sheets)
    return workbook.prices if workbook and workbook.prices else sheets


def _label(row: Row) -> str:
    """Without any unit in brackets."""
    label = plain(re.split(r"[(\[]", text_of(row.filled()[0]))[0].lower())
    return label.replace("head loss", "headloss")


def _has_general_data(sheet: Sheet) -> bool:
    rows = sheet.rows[:LABELS_WITHIN_ROWS]
    return any(len(row.filled()) > 1 and _label(row) == SOURCE for row in rows)


def _sections(sheet: Sheet) -> list[tuple[str, Sheet]]:
    """Each section with its name. The rows above the first have the name of the sheet."""
    sections: list[tuple[str, list[Row]]] = [(sheet.title, [])]
    for row in sheet.rows:
        if len(row.filled()) == 1 and SECTION.fullmatch(_label(row)):
            sections.append((row.text(), []))
        else:
            sections[-1][1].append(row)
    return [(name, sheet._replace(rows=rows)) for name, rows in sections if rows]


def _has_data(section: Sheet) -> bool:
    cells = [cell for row in section.rows for cell in row.filled()]
    return any(as_numeral(cell) or plain(str(cell)) in ("true", "yes") for cell in cells)


def _check_labels(sheet: Sheet, labelled: dict[str, Row]) -> None:
    """If a figure is missing, a row with another label may be meant for it."""
    for own, word in KEY_WORDS.items():
        like = [row for label, row in labelled.items() if word in label and label not in LABELS]
        if like and own not in labelled:
            raise InputError(
                f"{sheet.where} {like[0].line}: the label {shown(text_of(like[0].filled()[0]))} is "
                f"not understood. If it means {shown(own.title())}, write that. If not, "
                "remove the row."
            )


def _figure(sheet: Sheet, row: Row) -> float:
    label, cell = row.filled()[:2]
    one = as_numeral(cell)
    values = set(one.readings.values()) if one else set()
    units = {plain("".join(re.findall(r"[(\[].*", text_of(label)))), plain(one.unit if one else "")}
    if len(values) != 1 or not units <= {"", "m", "m per s", "m per km", "h", "hours"}:
        raise InputError(
            f"{sheet.where} {row.line}: {shown(text_of(cell))} cannot be read as the "
            f"{shown(text_of(label))}. Write a number such as 12.5, in JalTantra's own units: "
            "m, m/s, m/km or hours."
        )
    if min(values) < 0 and _label(row) != HEAD:
        raise InputError(f"{sheet.where} {row.line}: the figure must not be negative. Correct it.")
    return values.pop()


def _as_price_list(section: Sheet, roughness: float) -> Sheet:
    """With the units in its headings, and the default roughness in each row that has none."""
    header, *rows = section.rows
    headings = [PRICE_HEADINGS.get(plain(text), text) for text in header.texts()]
    places = [at for at, text in enumerate(headings) if plain(text).startswith("roughness")]
    filled = [Row(header.line, list(headings))]
    for row in rows:
        cells = [row.cell(at) for at in range(max(len(headings), len(row.cells)))]
        for at in places:
            if cells[at] == "" and roughness > 0 and len(row.filled()) > 1:
                cells[at] = roughness
        filled.append(Row(row.line, cells))
    return section._replace(rows=filled)
